"""Figures on pieces that a model was trained on are refused, or said to be so."""

import shutil
from types import SimpleNamespace

import pytest
import torch

from keynet.errors import KeynetError
from keynet.models.checkpoint import read_checkpoint, write_checkpoint
from keynet.runs import evaluate
from keynet.runs.lightning_setup import trainer
from tests.recordings import quick_run, write_recordings
from tests.running import evaluate_in

pytestmark = pytest.mark.slow

MODEL = ("model=template", "model.trainable=true")
TONAL_TRAINING = 7


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)


@pytest.fixture(scope="module")
def saved(recordings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    quick_run(recordings, *MODEL, folder=folder)
    return folder


@pytest.fixture
def run(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "run")


@pytest.fixture
def moved(recordings, tmp_path):
    return shutil.copytree(recordings, tmp_path / "moved", copy_function=shutil.copy)


def edit(data, old, new):
    text = (data / "manifest.csv").read_text()
    assert old in text
    (data / "manifest.csv").write_text(text.replace(old, new))


def as_format_1(path):
    content = read_checkpoint(path)
    content["keynet"] = {name: own for name, own in content["keynet"].items() if name not in ("seen", "run")}
    write_checkpoint(path, content | {"keynet": content["keynet"] | {"format": 1}})


def test_moving_renaming_and_reordering_are_no_difference(run, moved):
    (moved / "3.wav").rename(moved / "three.wav")
    edit(moved, "3.wav", "three.wav")
    header, *rows = (moved / "manifest.csv").read_text().splitlines()
    (moved / "manifest.csv").write_text("\n".join([header, *reversed(rows)]))
    report = quick_run(moved, *MODEL, folder=run, resume=True, trainer__max_epochs=3, split_seed=5)[1]
    assert read_checkpoint(run / "last.ckpt")["epoch"] == 2
    assert "trained_on" not in report.figures()


@pytest.mark.parametrize(
    ("old", "new", "changes", "cause"),
    [
        ("0.wav,C major", "0.wav,D major", {}, r"training pieces: 1 with other labels \(such as 0.wav\)"),
        (",3,train", ",3,valid", {}, r"training pieces: 1 gone; held-out pieces: 1 new \(such as 3.wav\)"),
        ("", "", {"exclude": "group:9"}, "exclude was null and is group:9; held-out pieces: 1 gone"),
        ("", "", {"tonic_only": "group:2"}, "tonic_only was null.* 1 with other labels"),
        ("", "", {"folds": 2}, "folds was null and is 2; training pieces: 4 new"),
        ("", "", {"extra_dataset": {"name": "synthetic"}, "extra_per_epoch": 2}, "extra pieces: 216 new"),
    ],
)
def test_other_data_is_refused_by_name_before_any_work(run, moved, monkeypatch, old, new, changes, cause):
    edit(moved, old, new)
    monkeypatch.delattr("keynet.runs.train.run.fit")
    monkeypatch.delattr("keynet.runs.train.cross_validation.fit")
    with pytest.raises(KeynetError, match=f"last.ckpt: was saved by a run on other data: .*{cause}"):
        quick_run(moved, *MODEL, folder=run, resume=True, **changes)


def test_other_music_under_the_same_names_is_refused(run, tmp_path):
    with pytest.raises(KeynetError, match=r"training pieces: 8 new \(such as 0.wav\), 8 gone"):
        quick_run(write_recordings(tmp_path / "other", seed=1), *MODEL, folder=run, resume=True)


def test_another_split_and_other_unlabelled_music_are_refused(moved, tmp_path):
    edit(moved, ",split", ",part")
    quick_run(moved, *MODEL, folder=tmp_path / "first")
    with pytest.raises(KeynetError, match="split_seed was 0 and is 1; training pieces"):
        quick_run(moved, *MODEL, folder=tmp_path / "first", resume=True, split_seed=1)
    more = write_recordings(tmp_path / "more", seed=1)
    changes = {"init": f"{tmp_path}/first/model.ckpt", "unlabelled": str(more), "resume": True}
    for _ in range(2):
        quick_run(moved, *MODEL, folder=tmp_path / "next", **changes)
    (more / "4.wav").unlink()
    with pytest.raises(KeynetError, match="other data: unlabelled pieces: 1 gone"):
        quick_run(moved, *MODEL, folder=tmp_path / "next", **changes)


def test_a_checkpoint_with_no_fingerprints_is_held_against_what_it_does_record(run, moved):
    for name in ("last.ckpt", "model.ckpt"):
        as_format_1(run / name)
    assert trained_on(run / "model.ckpt", moved) == TONAL_TRAINING
    with pytest.raises(KeynetError, match="split_seed was 0 and is 1"):
        quick_run(moved, *MODEL, folder=run, resume=True, split_seed=1)
    quick_run(moved, *MODEL, folder=run, resume=True)
    edit(moved, ",3,train", ",3,valid")
    with pytest.raises(KeynetError, match="train pieces: 1 gone"):
        quick_run(moved, *MODEL, folder=run, resume=True)


def trained_on(checkpoint, data, *overrides):
    given = f"ckpt={checkpoint}", "dataset=manifest", f"dataset.path={data}", "split=all", *overrides
    report = evaluate_in(checkpoint.parent / "scored", *given)
    count = report.figures().get("trained_on", 0)
    assert (f"{count} of the scored pieces are training pieces" in report.text()) == bool(count)
    assert ("ece" in report.figures()) == (not count)
    return count


def test_a_checkpoint_knows_its_pieces_anywhere_and_through_init(run, moved, tmp_path):
    edit(moved, "train", "test")
    assert trained_on(run / "model.ckpt", moved, "detune=10") == TONAL_TRAINING
    other = write_recordings(tmp_path / "other", seed=1)
    assert trained_on(run / "model.ckpt", other) == 0
    quick_run(other, *MODEL, folder=tmp_path / "tuned", init=f"{run}/model.ckpt")
    assert trained_on(tmp_path / "tuned/model.ckpt", moved) == TONAL_TRAINING
    assert trained_on(tmp_path / "tuned/last.ckpt", other) == TONAL_TRAINING


def test_folds_count_what_init_was_trained_on_and_nothing_else(saved, recordings):
    assert "trained_on" not in quick_run(recordings, *MODEL, folds=2)[1].figures()
    report = quick_run(recordings, *MODEL, folds=2, init=f"{saved}/model.ckpt")[1]
    assert report.figures()["trained_on"] == TONAL_TRAINING


def test_an_accelerators_random_state_is_saved_and_restored(monkeypatch):
    generator, device = torch.Generator(), torch.device("cuda", 1)
    generators = {device: generator}
    stand_in = SimpleNamespace(
        get_rng_state=lambda own: generators[own].get_state(),
        set_rng_state=lambda state, own: generators[own].set_state(state),
    )
    monkeypatch.setattr(torch, "get_device_module", {"cuda": stand_in}.get)
    state = trainer.random_state(device)
    draws = torch.rand(3), torch.rand(3, generator=generator)
    trainer.restore_random_state(state, device)
    torch.testing.assert_close((torch.rand(3), torch.rand(3, generator=generator)), draws)
