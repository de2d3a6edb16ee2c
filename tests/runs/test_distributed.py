"""Two CPU processes on loopback against one. Starting them is slow, so one launch runs every case."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import soundfile
import torch

from keynet.compute import distributed
from keynet.data.batching.samplers import ShuffledBatches, batches_by_length
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.readers.synthetic import read_synthetic
from keynet.errors import KeynetError
from keynet.features.midi import NoteRoll
from keynet.models.checkpoint import load_model
from keynet.runs import evaluate
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.running import MODEL_NAMES, evaluate_in, train

PIECES = 21  # and one that is unreadable
DDP = ("trainer=ddp", "trainer.devices=2", "workers=0")
SHORT = ("trainer.max_epochs=2", "batch_size=7")  # 15 training pieces: the last batch leaves a process idle
RANDOM = {
    "allconv",
    "keynet",
    "probe",
    "shift_invariant",
    "skey",
}  # their dropout or shifts are drawn for each process's share
TRAININGS = {
    "folds": ("model=dictionary", "folds=3"),
    "by-gradient": ("model=template", "model.trainable=true"),
    "em-then-gradient": ("model=markov", "model.discriminative_epochs=1"),
    "learned-kernels": ("model=template", "feature.trainable=true"),
}
EVALUATIONS = {
    "pretrained": ("ckpt=pretrained", "split=all"),
    "local": ("ckpt=folds/model.ckpt", "local=true"),
}
FAILURES = {
    "bach": ("model=template", "model.profile=bach"),
    "diverged": ("model=shift_invariant", "model.learning_rate=1e30"),
    "last.ckpt": ("model=spc",),  # a folder is in its way, which only the first process meets
    "its 2 processes": ("model=spc", "trainer.devices=1", "trainer.strategy=auto"),
}


def write_dataset(folder):
    rows = ["path,group,key,split", "broken.wav,0,C,train"]
    (folder / "broken.wav").write_text("not audio")
    for number in range(PIECES):
        key = None if number % 7 == 3 else KEYS[number * 11 % 24]
        notes = compose(number, key, 11 + number % 3, "classical" if key else "atonal").notes
        soundfile.write(folder / f"{number}.wav", render(notes, 11_025), 11_025)
        (folder / f"{number}.lab").write_text(f"0 11 {key or 'X'}\n")
        rows.append(f"{number}.wav,{number},{key or 'X'},{'train' if number < 17 else 'valid'}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return "dataset=manifest", f"dataset.path={folder}"


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ddp")
    data = write_dataset(tmp_path_factory.mktemp("music"))
    (folder / "failed2/last.ckpt").mkdir(parents=True)
    commands = [
        *(
            ["train", *DDP, *SHORT, *data, *own, f"output_dir=failed{at}"]
            for at, own in enumerate(FAILURES.values())
        ),
        *(["train", *DDP, *SHORT, *data, *own, f"output_dir={name}"] for name, own in TRAININGS.items()),
        *(["evaluate", *DDP, *data, *own, f"output_dir={name}"] for name, own in EVALUATIONS.items()),
    ]
    (folder / "commands.json").write_text(json.dumps(commands))
    loopback = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0"}
    script = Path(__file__).with_name("in_turn.py")
    done = subprocess.run(
        [sys.executable, script, f"model={','.join(MODEL_NAMES)}", *DDP, *SHORT, *data, "-m"],
        cwd=folder,
        env=os.environ | loopback | {"KEYNET_CACHE": str(folder / "cache")},
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    notes = [json.loads((folder / f"notes{rank}.json").read_text()) for rank in range(2)]
    (sweep,) = folder.glob("outputs/*/*")
    for number, name in enumerate(MODEL_NAMES):
        (sweep / str(number)).rename(folder / name)
    return SimpleNamespace(folder=folder, data=data, notes=notes, errors=done.stderr.splitlines())


def results(folder):
    with (folder / "predictions.csv").open(encoding="utf-8-sig") as file:
        answers = [(row["path"], row["estimate"]) for row in csv.DictReader(file)]
    return answers, json.loads((folder / "metrics.json").read_text())


def assert_same_results(folder, reference):
    (answers, figures), (their_answers, their_figures) = results(folder), results(reference)
    assert figures["n"] > 0
    assert answers == their_answers
    assert figures == pytest.approx(their_figures, abs=1e-3)


# One test, as pytest-xdist would launch the processes again in each of its workers.
@pytest.mark.slow
def test_two_processes_do_what_one_does(launch, tmp_path, monkeypatch, subtests):
    monkeypatch.chdir(launch.folder)
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    for name, own in ({name: (f"model={name}",) for name in MODEL_NAMES} | TRAININGS).items():
        with subtests.test(name):
            if name in RANDOM:  # one process would learn other weights, so it scores these
                evaluate_in(tmp_path / name, f"ckpt={name}/model.ckpt")
                assert_same_results(launch.folder / name, tmp_path / name)
                continue
            train(tmp_path / name, *own, *SHORT, *launch.data, "workers=0")
            one, two = (load_model(base / name / "model.ckpt") for base in (tmp_path, launch.folder))
            assert_same_results(launch.folder / name, tmp_path / name)
            torch.testing.assert_close(two.state_dict(), one.state_dict(), atol=1e-3, rtol=1e-3)
    for name, own in EVALUATIONS.items():
        with subtests.test(name):
            evaluate_in(tmp_path / name, *own, *launch.data)
            assert_same_results(launch.folder / name, tmp_path / name)
    first, second = launch.notes
    with subtests.test("each piece counts once"):
        figures = results(launch.folder / "pretrained")[1]
        assert (figures["n"], figures["unreadable"]) == (PIECES, 1)
    with subtests.test("the processes end with the same weights"):
        assert first["weights"] == second["weights"]
    with subtests.test("they share the filling of the cache"):
        computed = first["computed"] + second["computed"]
        assert sorted(computed) == sorted(map(str, launch.folder.glob("cache/*/*.npy")))
        assert 0.4 < len(first["computed"]) / len(computed) < 0.6
    with subtests.test("an error is one line, and nothing else is on stderr"):
        errors = [line for line in launch.errors if not line.startswith("warning: skipped")]
        assert len(errors) == len(FAILURES), errors
        assert all(cause in line for cause, line in zip(FAILURES, errors, strict=True))
        assert first["statuses"] == [0, *[1] * len(FAILURES), *[0] * (len(TRAININGS) + len(EVALUATIONS))]


@pytest.mark.parametrize("processes", [2, 3, 8])
@pytest.mark.parametrize("pieces", [1, 7, 33])
def test_every_process_takes_every_step_and_each_piece_counts_once(processes, pieces, monkeypatch):
    monkeypatch.setattr(distributed, "world_size", lambda: processes)
    lengths = [900 * (1 + piece % 50) for piece in range(pieces)]
    for draws_of in (lambda: list(ShuffledBatches(pieces, 4, 0)), lambda: batches_by_length(lengths)):
        shares = []
        for rank in range(processes):
            monkeypatch.setattr(distributed, "rank", lambda rank=rank: rank)
            shares.append(draws_of())
        assert len(set(map(len, shares))) == 1
        counted = [index for share in shares for draw in share if draw.counted for index in draw.indices]
        assert sorted(counted) == list(range(pieces))


def test_a_cache_that_the_processes_do_not_share_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("KEYNET_CACHE", str(tmp_path))
    monkeypatch.setattr(distributed, "world_size", lambda: 2)  # the second one's share never arrives
    sources = [piece.source for piece in read_synthetic(per_key=1, seconds=5)[:2]]
    with pytest.raises(KeynetError, match="KEYNET_CACHE"):
        FeatureCache(NoteRoll(), {"name": "midi"}).fill(sources)


def test_a_strategy_that_would_lose_the_results_is_refused():
    with pytest.raises(KeynetError, match="ddp_spawn"):
        build_trainer({"strategy": "ddp_spawn"})


@pytest.mark.slow
@pytest.mark.skipif(torch.accelerator.is_available(), reason="there is a GPU")
def test_asking_for_a_missing_gpu_is_one_line():
    with pytest.raises(KeynetError, match=r"(?i)gpu"):
        train(None, "trainer=gpu")
