import csv
import json

import pytest
import torch
from torch import nn

from keynet.errors import KeynetError
from keynet.models.base import FrameModel
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model
from keynet.registry import MODELS
from keynet.runs import evaluate
from tests.running import evaluate_in, train
from tests.timed_pieces import write_songs

pytestmark = pytest.mark.slow

TAGGER = ("model=tagger", "model.width=8", "model.dilations=[4]", "batch_size=2", "trainer.max_epochs=8")
LINEAR = ("model=probe", "~model.target", "~model.hidden", "~model.dropout", "trainer.max_epochs=2")


@MODELS.register("by_frame")
class ByFrame(FrameModel):
    def __init__(self, feature, learning_rate, classes=24):
        super().__init__(feature)
        self.linear, self.learning_rate = nn.Linear(24, classes), learning_rate

    def frame_scores(self, frames, lengths):
        return {"key": self.linear(frames)}


@MODELS.register("own_loss")
class OwnLoss(ByFrame):
    def loss(self, batch):
        return 7 + 0 * self.linear.weight.sum()


@pytest.fixture
def songs(tmp_path):
    return write_songs(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)


def last_epoch(folder):
    with (folder / "logs/version_0/metrics.csv").open() as file:
        row = [row for row in csv.DictReader(file) if row["valid_loss"]][-1]
    return {name: float(value) for name, value in row.items() if value}


def test_three_tasks_are_learned_from_pieces_that_each_lack_one(tmp_path, songs):
    manifest = (tmp_path / "manifest.csv").read_text().splitlines()
    for song in range(30):
        if song % 3:
            (tmp_path / f"{song}.{('lab', 'chords.lab')[song % 3 - 1]}").unlink()
        if song % 3 == 1:
            manifest[song + 1] = f"{song}.npy,,train"
    (tmp_path / "manifest.csv").write_text("\n".join(manifest))
    out = tmp_path / "out"
    report = train(out, *TAGGER, *songs, "model.tasks=[key,chords,pitch]", "augment.transpose=false")
    figures = report.figures()
    assert min(figures[name] for name in ("accuracy", "chords_majmin", "pitch_accuracy")) > 0.85
    assert figures["accuracy"] > figures["repeated_accuracy"] and figures["changing_key"] == 4
    assert "have no label" not in report.text()
    assert evaluate_in(out / "again", f"ckpt={out}/model.ckpt").figures() == pytest.approx(figures)
    assert (out / "again/estimates/0.pitch.lab").read_text().split()[2] == "180"
    assert {path.name for path in out.glob("again/*timeline.png")} == {
        *("timeline.png", "chords_timeline.png", "pitch_timeline.png")
    }
    whole = evaluate_in(out / "whole", f"ckpt={out}/model.ckpt", "local=false").figures()
    assert whole["accuracy"] == figures["global_accuracy"] and "steps" not in whole


def test_a_model_needs_no_key_and_validation_logs_what_the_report_has(tmp_path, songs, undrawn):
    out, watch = tmp_path / "out", ("callbacks=best", "callbacks.best.monitor=valid_chords_majmin")
    epochs = ("trainer.max_epochs=2", "trainer.check_val_every_n_epoch=2")
    figures = train(out, *TAGGER, *songs, "model.tasks=[chords]", "smoothing=0.1", *watch, *epochs).figures()
    assert figures["accuracy"] == figures["chords_accuracy"] > 0.5 and "mirex" not in figures
    for name in ("accuracy", "chords_majmin", "chords_boundary_f"):
        assert last_epoch(out)[f"valid_{name}"] == pytest.approx(figures[name])
    with pytest.raises(KeynetError, match="tells chords only"):
        evaluate_in(out / "whole", f"ckpt={out}/model.ckpt", "local=false")


def test_valid_loss_is_the_models_own(tmp_path, songs):
    train(tmp_path / "out", *LINEAR, *songs, "model.name=own_loss", "smoothing=0")
    assert last_epoch(tmp_path / "out")["valid_loss"] == 7


def test_a_pooled_model_is_validated_over_time_with_local(tmp_path, songs):
    settings = ("model=probe", "trainer.max_epochs=2", "local=true", "window=4", "smoothing=0")
    figures = train(tmp_path / "out", *settings, *songs).figures()
    for name in ("mirex", "overseg", "global_mirex"):
        assert last_epoch(tmp_path / "out")[f"valid_{name}"] == pytest.approx(figures[name])


def test_smoothing_is_fitted_on_other_pieces_and_each_side_keeps_its_own(tmp_path, songs, undrawn):
    common = ("model=template", *songs, "window=1")
    raw = train(tmp_path / "raw", *common, "local=true", "smoothing=0").figures()
    train(tmp_path / "fitted", *common)
    model = load_model(tmp_path / "fitted/model.ckpt")
    assert model.smoothing > 0 and model.window == 1 and len(model.seen_pieces.smoothed) == 20
    scored = (f"ckpt={tmp_path}/fitted/model.ckpt", "local=true")
    evaluate_in(tmp_path / "a", *scored, f"against={tmp_path}/raw/model.ckpt", "figure=accuracy")
    figures = json.loads((tmp_path / "a/metrics.json").read_text())
    assert figures["difference"]["accuracy"] == pytest.approx(figures["accuracy"] - raw["accuracy"])
    assert figures["difference"]["accuracy"] > 0.3 and "chose_smoothing" not in figures
    assert (figures["smoothing"], figures["against_smoothing"]) == (model.smoothing, 0)
    assert figures["against_trained_on"] == 0
    assert evaluate_in(tmp_path / "b", *scored, "split=all").figures()["chose_smoothing"] == 20
    assert "never fitted" in train(None, *common, "local=true", "split=all").text()
    assert train(None, *common, "local=true", "folds=2").figures()["accuracy"] > raw["accuracy"] + 0.3


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ([*TAGGER, "model.tasks=[key,bass]"], "the task 'bass' is neither keynet's own nor registered"),
        ([*TAGGER, "model.tasks=[]"], "one or more different names"),
        ([*TAGGER, "model.tasks=[key,chords]"], r"none of the 20 training .* \(STEM.chords.lab"),
        ([*TAGGER, "smoothing={chords:1}"], "a task in smoothing"),
        ([*LINEAR, "model.name=by_frame", "+model.classes=12"], r"gives \(20, 180, 12\) for 'key'.* 24\)"),
        ([*LINEAR, "model.name=own_loss", "label_smoothing=0.1"], "does not call key_loss"),
        (["model=template", "related_credit=0.1"], "learns keys from labels by gradient"),
    ],
)
def test_what_has_no_meaning_is_refused(tmp_path, songs, overrides, cause):
    for path in tmp_path.glob("*.chords.lab"):
        path.unlink()
    with pytest.raises(KeynetError, match=cause):
        train(None, *overrides, *songs)


def test_transposing_the_music_transposes_the_taggers_answers():
    feature = {"name": "precomputed", "frame_rate": 5, "size": 24, "chromas": 2}
    model = build_model({"name": "tagger", "tasks": ["key", "chords"]}, feature).eval()
    frames, lengths = torch.rand(1, 50, 24), torch.tensor([50])
    low, high = (model.frame_scores(model.feature.transpose(frames, shift), lengths) for shift in (0, 5))
    for task in model.timed_tasks:
        moved = [task.transpose(index, 5) for index in range(model.class_count(task))]
        torch.testing.assert_close(high[task.name][..., moved], low[task.name], atol=1e-4, rtol=0)
