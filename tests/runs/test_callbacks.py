"""The groups `callbacks`, `optimizer` and `scheduler`."""

import csv

import pytest
import torch
from lightning import Callback

from keynet.errors import KeynetError
from keynet.models.checkpoint import load_model, read_checkpoint
from keynet.runs import evaluate
from keynet.runs.train import cross_validation
from tests.recordings import quick_run
from tests.running import evaluate_in

pytestmark = pytest.mark.slow

MODEL = ("model=template", "model.trainable=true", "calibrate=false")
# At this rate the validation loss soon rises again.
ERRATIC = (*MODEL, "model.learning_rate=0.5", "trainer.max_epochs=8")
TONAL_VALID = 3


class Recorder(Callback):
    def __init__(self, path):
        self.path, self.epochs = path, []

    def on_train_epoch_end(self, trainer, model):
        self.epochs.append({"rate": trainer.optimizers[0].param_groups[0]["lr"], **model.state_dict()})
        self.epochs[-1] = {name: torch.as_tensor(own).clone() for name, own in self.epochs[-1].items()}
        torch.save(self.epochs, self.path)


def recorder(folder):
    return {"_target_": f"{__name__}.Recorder", "path": str(folder / "epochs.pt")}


def logged(folder, name):
    with (folder / "logs/version_0/metrics.csv").open() as file:
        return [float(row[name]) for row in csv.DictReader(file) if row[name]]


def test_the_best_epoch_is_saved_and_its_figures_are_called_optimistic(recordings, tmp_path, monkeypatch):
    groups = (*ERRATIC, "callbacks=[best,early_stopping,lr_monitor]", "callbacks.early_stopping.patience=2")
    report = quick_run(recordings, *groups, folder=tmp_path, trainer__callbacks=[recorder(tmp_path)])[1]
    losses, epochs = logged(tmp_path, "valid_loss"), torch.load(tmp_path / "epochs.pt")
    best = losses.index(min(losses))
    assert len(losses) == best + 3 < 8
    assert logged(tmp_path, "lr-Adam") == [0.5] * len(losses)
    assert torch.equal(load_model(tmp_path / "model.ckpt").profiles, epochs[best]["profiles"])
    assert f"that of epoch {best}" in report.text() and "optimistic" in report.text()

    resumed = quick_run(recordings, *groups, folder=tmp_path, resume=True)[0]
    assert read_checkpoint(tmp_path / "last.ckpt")["epoch"] == best + 2
    assert torch.equal(resumed.profiles, epochs[best]["profiles"])
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    assert evaluate_in(tmp_path / "e", f"ckpt={tmp_path}/model.ckpt").figures()["chose_epoch"] == TONAL_VALID
    assert (
        "chose_epoch"
        not in evaluate_in(tmp_path / "e", f"ckpt={tmp_path}/model.ckpt", "split=train").figures()
    )


def test_an_accuracy_is_maximised_without_being_told(recordings, tmp_path):
    groups = (*ERRATIC, "callbacks=best", "callbacks.best.monitor=valid_mirex")
    report = quick_run(recordings, *groups, folder=tmp_path)[1]
    scores = logged(tmp_path, "valid_mirex")
    assert report.figures()["mirex"] == pytest.approx(max(scores)) != min(scores)


def test_a_fold_never_chooses_its_own_epoch(recordings, monkeypatch):
    plans, fit = [], cross_validation.fit
    monkeypatch.setattr(cross_validation, "fit", lambda *given: plans.append(given[2]) or fit(*given))
    report = quick_run(recordings, *MODEL, "callbacks=[best,lr_monitor]", folds=2, valid_fraction=0.4)[1]
    assert "chose_epoch" not in report.figures()
    assert len(plans) == 2
    for fold, plan in enumerate(plans, 1):
        assert plan.valid and str(fold) not in {piece.columns["fold"] for piece in (*plan.train, *plan.valid)}


def test_lightnings_own_checkpoints_load_as_ours(recordings, tmp_path):
    saving = {"_target_": "lightning.pytorch.callbacks.ModelCheckpoint", "monitor": "valid_loss"}
    report = quick_run(recordings, *MODEL, folder=tmp_path, callbacks={"mine": saving})[1]
    (path,) = tmp_path.glob("logs/version_0/checkpoints/*.ckpt")
    assert load_model(path).seen_pieces.selected
    assert "chose_epoch" not in report.figures()


@pytest.mark.parametrize(
    ("groups", "rates"),
    [
        ((*MODEL, "scheduler=linear"), [0.0075, 0.005, 0.0025, 0]),
        ((*MODEL, "scheduler=cosine", "optimizer=sgd", "optimizer.lr=1"), [0.85355, 0.5, 0.14645, 0]),
        (("model=markov", "model.discriminative_epochs=3", "scheduler=linear"), [0.01, 0.01, 0.0075, 0.005]),
    ],
    ids=["linear", "cosine", "after-counting"],
)
def test_a_scheduler_sets_the_rate_of_each_epoch(recordings, tmp_path, groups, rates):
    """The recorder sees the next epoch's rate, but for a model that steps its own optimiser."""
    quick_run(recordings, *groups, "trainer.max_epochs=4", callbacks={"mine": recorder(tmp_path)})
    assert [float(each["rate"]) for each in torch.load(tmp_path / "epochs.pt")] == pytest.approx(
        rates, abs=1e-5
    )


def test_weight_decay_shrinks_the_weights_and_a_resumed_run_must_keep_it(recordings, tmp_path):
    plain = quick_run(recordings, *MODEL, folder=tmp_path)[0].profiles
    decayed = ("optimizer=adamw", "optimizer.weight_decay=10", "scheduler=plateau")
    model, report = quick_run(recordings, *MODEL, *decayed)
    assert model.profiles.norm() < 0.8 * plain.norm()
    assert "optimistic" in report.text()
    with pytest.raises(KeynetError, match=r"optimizer.weight_decay was 0.0 and is 10"):
        quick_run(recordings, *MODEL, *decayed, folder=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"callbacks": {"mine": {"_target_": "nowhere.Callback"}}}, "callbacks.mine: cannot build nowhere"),
        ({"callbacks": {"mine": {"_target_": "pathlib.Path"}}}, "not a Lightning Callback"),
        ({"callbacks": {"mine": 3}}, "expected a class"),
        (
            {
                "callbacks__best": {
                    "_target_": "lightning.pytorch.callbacks.EarlyStopping",
                    "monitor": "val_loss",
                }
            },
            "valid_loss",
        ),
        ({"optimizer__colour": "red"}, "optimizer: cannot build torch.optim.Adam: .*colour"),
        (
            {"scheduler": {"_target_": "torch.optim.lr_scheduler.LinearLR", "total_iters": -1}},
            "total_iters is -1",
        ),
    ],
)
def test_a_mistake_is_named_on_one_line(recordings, changes, cause):
    with pytest.raises(KeynetError, match=cause) as raised:
        quick_run(recordings, *MODEL, "callbacks=best", **changes)
    assert "\n" not in str(raised.value)
