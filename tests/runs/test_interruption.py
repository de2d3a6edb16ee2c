"""A run that is killed halfway through writing a file, and then resumed, ends as one that was never stopped."""

import itertools
import multiprocessing
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import torch

from keynet.data.loading.feature_cache import FeatureCache
from keynet.models.checkpoint import load_model, read_checkpoint
from tests.running import train

pytestmark = pytest.mark.slow

PIECES = 24
DATA = ("feature=midi", "dataset.per_key=1", "dataset.atonal=0", "dataset.seconds=8", "workers=0")
EM = ("model=hmm", "model.iterations=3", *DATA)
GRADIENT = ("model=shift_invariant", "trainer.max_epochs=3", "batch_size=8", *DATA)


def train_until_killed(cache, folder, overrides, suffix, fatal_write):
    """Half of that write of a file with that `suffix` reaches the disk, and nothing can clean up."""
    os.environ["KEYNET_CACHE"] = str(cache)
    write, writes = Path.write_bytes, itertools.count(1)

    def write_or_die(path, content):
        if path.suffix != suffix or next(writes) < fatal_write:
            return write(path, content)
        write(path, content[: len(content) // 2])
        return os.kill(os.getpid(), signal.SIGKILL)

    Path.write_bytes = write_or_die
    train(folder, *overrides)


@pytest.fixture
def killed(tmp_path, monkeypatch):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["keynet.runs.jobs"])  # imported once for all the cases

    def run(overrides, suffix, fatal_write):
        reference = train(tmp_path / "whole", *overrides).figures()
        monkeypatch.setenv("KEYNET_CACHE", str(tmp_path / "cache"))
        arguments = (tmp_path / "cache", tmp_path / "run", overrides, suffix, fatal_write)
        process = processes.Process(target=train_until_killed, args=arguments, daemon=True)
        process.start()
        process.join(600)
        assert process.exitcode == -signal.SIGKILL
        return reference

    return run


def assert_resumes(folder, overrides, reference):
    assert train(folder / "run", *overrides, "resume=true").figures() == reference
    resumed, whole = (load_model(folder / name / "model.ckpt").state_dict() for name in ("run", "whole"))
    torch.testing.assert_close(resumed, whole, atol=0, rtol=0)


def test_killed_while_filling_the_cache(killed, tmp_path, monkeypatch):
    reference = killed(EM, ".npy", 6)
    entries = [np.load(path) for path in tmp_path.glob("cache/*/[!.]*.npy")]
    assert len(entries) == 5
    compute, computed = FeatureCache.compute, []
    monkeypatch.setattr(FeatureCache, "compute", lambda *arguments: computed.append(compute(*arguments)))
    assert_resumes(tmp_path, EM, reference)
    assert len(computed) == PIECES - 5


@pytest.mark.parametrize(
    ("overrides", "fatal_write"),
    [(EM, 2), (EM, 4), (GRADIENT, 1), (GRADIENT, 3), (GRADIENT, 4)],
    ids=["em", "em-at-model.ckpt", "first-epoch", "gradient", "gradient-at-model.ckpt"],
)
def test_killed_while_writing_a_checkpoint(killed, tmp_path, overrides, fatal_write):
    reference = killed(overrides, ".ckpt", fatal_write)
    saved = {path.name: read_checkpoint(path)["epoch"] for path in tmp_path.glob("run/[!.]*.ckpt")}
    assert saved == ({"last.ckpt": fatal_write - 2} if fatal_write > 1 else {})
    assert_resumes(tmp_path, overrides, reference)
