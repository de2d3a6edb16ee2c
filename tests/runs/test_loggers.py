import csv
import sys

import pytest

from keynet.errors import KeynetError
from keynet.runs.train.run import train
from tests.recordings import quick_run, quick_settings

MODEL = ("model=template", "model.trainable=true")


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    quiet = {"WANDB_MODE": "offline", "WANDB_ERROR_REPORTING": "false", "MLFLOW_DISABLE_TELEMETRY": "true"}
    folders = {f"WANDB_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "CACHE", "DATA")}
    for name, value in (quiet | folders).items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "epochs"), [(MODEL, 2), (("model=hmm",), 2), (("model=dictionary",), 1)]
)
def test_each_epoch_logs_the_reports_figures_of_the_model_as_it_then_is(
    recordings, tmp_path, overrides, epochs
):
    figures = quick_run(recordings, *overrides, folder=tmp_path)[1].figures()
    with (tmp_path / "logs/version_0/metrics.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["valid_mirex"]]
    assert len({row["valid_loss"] for row in rows}) == len(rows) == epochs
    for name in ("accuracy", "mirex", "weighted", "mode_accuracy", "tonic_accuracy"):
        assert float(rows[-1][f"valid_{name}"]) == pytest.approx(figures[name])
    assert rows[-1]["held_out_accuracy"] == rows[-1]["valid_accuracy"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tensorboard", "wandb", "mlflow"])
def test_a_missing_package_is_named_before_any_work(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(KeynetError, match=f"^logger={name} needs {name}; install it with: .* {name}$"):
        train(quick_settings("nowhere", f"logger={name}"), None)


def test_a_loggers_bad_setting_is_one_line(recordings, tmp_path):
    with pytest.raises(KeynetError, match=r"logger=csv cannot start: .*colour"):
        quick_run(recordings, *MODEL, folder=tmp_path, logger__colour="red")


def test_tensorboard_reads_its_figures_back(recordings, tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    figures = quick_run(recordings, *MODEL, "logger=tensorboard", folder=tmp_path)[1].figures()
    _, last = events.EventAccumulator(str(tmp_path / "logs/version_0")).Reload().Scalars("valid_mirex")
    assert last.value == pytest.approx(figures["mirex"])


def test_mlflow_reads_its_figures_back(recordings, tmp_path):
    mlflow = pytest.importorskip("mlflow")
    figures = quick_run(recordings, *MODEL, "logger=mlflow", folder=tmp_path)[1].figures()
    client = mlflow.MlflowClient(f"sqlite:///{tmp_path}/logs/mlflow.db")
    (run,) = client.search_runs([client.get_experiment_by_name("keynet").experiment_id])
    _, last = client.get_metric_history(run.info.run_id, "valid_mirex")
    assert last.value == pytest.approx(figures["mirex"])
    assert (run.info.status, run.data.params["model/name"]) == ("FINISHED", "template")


def test_wandb_gets_a_run_for_each_training(recordings, tmp_path):
    pytest.importorskip("wandb")
    for name in ("first", "second"):
        quick_run(recordings, *MODEL, "logger=wandb", folder=tmp_path / name)
        (file,) = tmp_path.glob(f"{name}/logs/wandb/offline-run-*/*.wandb")
        assert file.read_bytes().count(b"valid_mirex") >= 2
