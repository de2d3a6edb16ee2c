import csv
import json
import statistics

import pytest
from omegaconf import OmegaConf

from keynet.runs import cli

pytestmark = pytest.mark.slow

MODEL = ("model=template", "model.trainable=true", "trainer.max_epochs=1", "batch_size=2", "workers=0")


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def figures_of(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_a_summary_has_the_mean_and_deviation_over_the_seeds_of_this_sweep_alone(run, recordings, tmp_path):
    data = ("dataset=manifest", f"dataset.path={recordings}", "output_dir=out", "split=all")
    for stale in ("out/2", "out/9"):
        (tmp_path / stale / ".hydra").mkdir(parents=True)
        (tmp_path / stale / ".hydra/overrides.yaml").write_text("- seed=7\n")
        (tmp_path / stale / "metrics.json").write_text('{"mirex": 1.0}')
    swept = ("model.profile=binary,bach", "seed=0,1", "model.learning_rate=5")
    status, text, _ = run(cli.train_main, "-m", *MODEL, *data, *swept)
    good, bad = rows_of(tmp_path / "out/summary.csv")
    scores = [figures_of(tmp_path / f"out/{number}")["mirex"] for number in (0, 1)]
    assert status == 1 and len(set(scores)) == 2
    assert (good["model.profile"], good["runs"], good["folders"]) == ("binary", "2", "0 1")
    assert float(good["mirex"]) == pytest.approx(statistics.mean(scores))
    assert float(good["mirex_std"]) == pytest.approx(abs(scores[0] - scores[1]) / 2**0.5)
    assert (bad["runs"], bad["failed"], bad["mirex"]) == ("0", "2", "")
    assert "some of the scored pieces are training pieces" in text


def test_optuna_maximises_the_figure_of_the_valid_pieces_whatever_is_scored(run, recordings, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    data = (
        "dataset=manifest",
        f"dataset.path={recordings}",
        "output_dir=out",
        "split=train",
        "objective=mirex",
    )
    search = ("hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "model.learning_rate=choice(0.001,5,-1)")
    _, text, errors = run(cli.train_main, "-m", *MODEL, *data, *search)
    assert errors.count("error: learning_rate is -1") == 1 and "Traceback" not in errors
    valid = {}
    for row in rows_of(tmp_path / "out/summary.csv"):
        if row["runs"] == "1":
            log = rows_of(tmp_path / "out" / row["folders"] / "logs/version_0/metrics.csv")
            valid[float(row["model.learning_rate"])] = float(log[0]["valid_mirex"])
    best = OmegaConf.load(tmp_path / "out/optimization_results.yaml")
    assert best.best_value == pytest.approx(max(valid.values())) != min(valid.values())
    assert valid[best.best_params["model.learning_rate"]] == max(valid.values())
    assert "optimistic" in text


def test_a_study_that_is_continued_keeps_every_trial_in_its_summary(run, recordings, tmp_path):
    optuna = pytest.importorskip("optuna")
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    search = ("-m", "hydra/sweeper=optuna", f"hydra.sweeper.storage='{storage}'", "hydra.sweeper.n_trials=1")
    data = ("dataset=manifest", f"dataset.path={recordings}", "model.learning_rate=interval(0.001,5)")
    for study, folder in [("mine", "out"), ("other", "out"), ("mine", "out"), ("mine", "elsewhere")]:
        named = (f"hydra.sweeper.study_name={study}", f"output_dir={folder}")
        assert run(cli.train_main, *search, *named, *MODEL, *data)[0] == 0
    trials = optuna.load_study("mine", storage).trials
    rows = {float(row["model.learning_rate"]): row for row in rows_of(tmp_path / "elsewhere/summary.csv")}
    assert len(trials) == len(rows) == 3
    for trial, folder in zip(trials, ("out/0", "out/part-3/0", "elsewhere/0"), strict=True):
        row = rows[trial.params["model.learning_rate"]]
        assert tmp_path / "elsewhere" / row["folders"] == tmp_path / folder
        assert float(row["accuracy"]) == trial.value == figures_of(tmp_path / folder)["accuracy"]


@pytest.mark.parametrize("storage", ["sqlite:///no/such/folder.db", "study.db"])
def test_a_storage_that_cannot_be_opened_gets_one_line(run, tmp_path, storage):
    pytest.importorskip("optuna")
    status, _, errors = run(cli.train_main, "-m", "hydra/sweeper=optuna", f"hydra.sweeper.storage={storage}")
    assert (status, errors.count("\n")) == (1, 1) and "cannot open hydra.sweeper.storage" in errors
    assert not list(tmp_path.iterdir())
