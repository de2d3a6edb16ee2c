"""Workers that are ended with no chance to clean up, as all are on Windows."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from keynet.command import workers
from keynet.command.results import FileResult
from keynet.io.atomic import replacing
from keynet.library.finding import Track

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")


def tag_for_ever(track):
    path = Path(track.path)
    if path.name == "quick":
        while not any(path.parent.glob(".keynet-*")):
            time.sleep(0.01)
        return [FileResult(track)]
    with replacing(path):
        if path.name == "fatal":
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(120)
    return [FileResult(track)]


def test_a_worker_that_dies_leaves_no_copy(tmp_path):
    settled = FileResult(Track("playlist"), errors=["unreadable"])
    tasks = [Track(str(tmp_path / "fatal")), settled]
    (died,), (kept,) = workers.map_in_order(tag_for_ever, tasks, 2)
    assert "died" in died.errors[0] and kept == settled and not any(tmp_path.iterdir())


def test_a_worker_that_is_ended_at_once_leaves_no_copy(tmp_path, monkeypatch):
    process = multiprocessing.process.BaseProcess
    monkeypatch.setattr(process, "terminate", process.kill)
    tasks = [Track(str(tmp_path / name)) for name in ("quick", "slow")]
    with closing(workers.map_in_order(tag_for_ever, tasks, 2)) as results:
        next(results)
        assert any(tmp_path.iterdir())
    assert not any(tmp_path.iterdir())
