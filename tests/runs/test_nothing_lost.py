"""Runs that are stopped or repeated, full disks, damaged caches, and settings with no effect."""

import io
import os
import signal
import sys
from contextlib import contextmanager

import pytest
import torch
from omegaconf import OmegaConf

from keynet.data.loading.datasets import FrameDataset
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.readers.synthetic import read_synthetic
from keynet.features.midi import NoteRoll
from keynet.models.checkpoint import load_model
from keynet.models.su.template import Template
from keynet.runs import cli
from tests.recordings import quick_run

pytestmark = pytest.mark.slow

MODEL = ("model=template", "model.trainable=true")


@pytest.fixture
def arguments(recordings):
    data = ("dataset=manifest", f"dataset.path={recordings}", "exclude=path:broken.wav", "workers=0")
    return (*MODEL, *data, "trainer.max_epochs=3", "output_dir=my run")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_killed_run_says_how_to_resume(run, arguments, recordings, tmp_path, monkeypatch, name, status):
    def kill_in_second_epoch(model, *_):
        if model.current_epoch == 1:
            os.kill(os.getpid(), getattr(signal, name))

    with monkeypatch.context() as patch:
        patch.setattr(Template, "on_train_batch_start", kill_in_second_epoch)
        ended, _, errors = run(cli.train_main, *arguments)
    assert (ended, errors.count("\n")) == (status, 1)
    assert f"stopped by {name}" in errors and errors.endswith("resume=true output_dir='my run'\n")
    assert run(cli.train_main, *arguments, "resume=true")[::2] == (0, "")
    whole = quick_run(recordings, *MODEL, exclude="path:broken.wav", trainer__max_epochs=3, batch_size=32)[0]
    assert torch.equal(load_model(tmp_path / "my run/model.ckpt").profiles, whole.profiles)


@pytest.mark.parametrize(
    "again", [{"seed": 1}, {"resume": True}, {"init": "model.ckpt"}, {"folds": 2}], ids=str
)
def test_a_folder_that_is_used_again_keeps_the_earlier_run(recordings, tmp_path, monkeypatch, caplog, again):
    monkeypatch.chdir(tmp_path)
    quick_run(recordings, *MODEL, folder=tmp_path, folds=again.get("folds"))
    files = [path for kind in ("*.ckpt", "*.json", "config.yaml") for path in tmp_path.rglob(kind)]
    before = {path.relative_to(tmp_path): path.read_bytes() for path in files}
    quick_run(recordings, *MODEL, folder=tmp_path, trainer__max_epochs=3, **again)
    assert {name: (tmp_path / "earlier-1" / name).read_bytes() for name in before} == before
    assert all(
        (tmp_path / name).read_bytes() != content
        for name, content in before.items()
        if name.suffix == ".ckpt"
    )
    assert caplog.text.count("kept in earlier-1") == 1


@contextmanager
def files_of_at_most(size):
    """The system then refuses a write halfway, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_failed_write_is_one_line_with_its_cause(run, arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("KEYNET_CACHE", str(tmp_path / "cache"))
    for other, what in (((), "to the feature cache"), (("cache=false",), "the checkpoint")):
        with files_of_at_most(8000):
            status, _, errors = run(cli.train_main, *arguments[2:], "model=keynet", *other)
        assert (status, errors.count("\n")) == (1, 1)
        assert f"cannot write {what}: file too large" in errors
    assert not list(tmp_path.rglob(".keynet-*"))


def test_any_damage_to_a_cache_entry_is_noticed(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("KEYNET_CACHE", str(tmp_path))
    pieces, cache = read_synthetic(per_key=1, seconds=5)[:2], FeatureCache(NoteRoll(), {"name": "midi"})
    FrameDataset(pieces, cache)
    entry, other = (cache.path(piece.source) for piece in pieces)
    whole = entry.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 97)]
    assert not caplog.text
    for damaged in (*flipped, whole[:200] + bytes(len(whole) - 200), whole + b"0", other.read_bytes()):
        entry.write_bytes(damaged)
        FrameDataset(pieces, cache)
        assert entry.read_bytes() == whole
    assert "damaged entries" in caplog.text


def test_output_that_cp1252_lacks_is_escaped(run, arguments, monkeypatch):
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run(cli.train_main, *arguments, "output_dir=Dvořák")[0] == 0
    assert rb"Dvo\u0159" in output.buffer.getvalue()


def test_settings_with_no_effect_are_named_and_the_logged_config_is_what_ran(run, arguments, tmp_path):
    ignored = ("+lerning_rate=0.5", "+augment.corp=3", "feature=cqt", "feature.hop=512", "scheduler=cosine")
    referred = ("+epochs=1", "trainer.max_epochs=${epochs}")
    status, _, errors = run(
        cli.train_main, *arguments[2:], "model=keynet", "init=pretrained-open", *ignored, *referred
    )
    assert (status, errors.count("\n")) == (0, 4), errors
    assert "nothing reads the setting lerning_rate; did you mean model.learning_rate?" in errors
    assert "augment.corp; did you mean augment.crop?" in errors
    assert "feature=cqt feature.hop=512 has no effect" in errors and "recipe of its own" in errors
    ran = load_model(tmp_path / "my run/model.ckpt").config
    for name in ("config.yaml", ".hydra/config.yaml", "logs/version_0/hparams.yaml"):
        config = OmegaConf.load(tmp_path / "my run" / name)
        assert (config.feature, config.model, config.scheduler) == (ran["feature"], ran["model"], None)
        assert config.feature.name == "pitchgram"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("sweep", [(), ("-m",)])
def test_no_file_in_the_folder_is_lost_to_any_later_run(run, arguments, tmp_path, sweep):
    folder = tmp_path / "my run" / ("0" if sweep else "")
    folder.mkdir(parents=True)
    for name in ("config.yaml", "metrics.json", "predictions.csv", "confusion.png", "../summary.csv"):
        (folder / name).write_text(f"my own {name}")
    evaluation = (f"ckpt={folder / 'model.ckpt'}", *arguments[2:6], "output_dir=my run", "split=all")
    for main, own in [
        (cli.train_main, arguments),
        (cli.evaluate_main, evaluation),
        (cli.train_main, (*arguments, "seed=abc")),
        (cli.train_main, (*arguments, "seed=1")),
    ]:
        before = contents(tmp_path)
        status, _, errors = run(main, *sweep, *own)
        after = set(contents(tmp_path).values())
        assert [path for path, content in before.items() if content and content not in after] == []
        assert (status, "kept" in errors) == (1, bool(sweep)) if "seed=abc" in own else "kept" in errors


@pytest.mark.parametrize("sweep", [(), ("-m",)])
def test_an_evaluation_that_is_repeated_changes_nothing(run, arguments, tmp_path, sweep):
    evaluation = (*sweep, "ckpt=pretrained", *arguments[2:6], "output_dir=out", "split=all")
    first = run(cli.evaluate_main, *evaluation)
    before = contents(tmp_path)
    assert run(cli.evaluate_main, *evaluation)[::2] == first[::2] == (0, "")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("main", "given"),
    [
        (cli.train_main, "dataset=manifest dataset.path=out/predictions.csv"),
        (cli.evaluate_main, "predictions=link.csv"),
        (cli.evaluate_main, "ckpt=pretrained against=out/../out/predictions.csv:mine"),
    ],
)
def test_an_output_that_is_an_input_is_refused(run, tmp_path, main, given):
    (tmp_path / "out").mkdir()
    (table := tmp_path / "out/predictions.csv").write_text("path,key\n")
    (tmp_path / "link.csv").hardlink_to(table)
    status, _, errors = run(main, *given.split(), "output_dir=out")
    assert (status, errors.count("\n")) == (1, 1) and "predictions.csv: it is also an input" in errors
    assert table.read_text() == "path,key\n"


def test_a_model_that_another_run_saved_meanwhile_is_kept(recordings, tmp_path, monkeypatch):
    monkeypatch.setattr(Template, "on_fit_end", lambda _: (tmp_path / "model.ckpt").write_text("theirs"))
    quick_run(recordings, *MODEL, folder=tmp_path)
    assert (tmp_path / "model.old-1.ckpt").read_text() == "theirs"
    assert isinstance(load_model(tmp_path / "model.ckpt"), Template)
