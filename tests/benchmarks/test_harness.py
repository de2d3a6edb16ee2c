import subprocess
import sys

import pytest
import soundfile

from benchmarks import accuracy, material, page, processes
from keynet.errors import KeynetError
from keynet.theory import NO_KEY


def test_a_target_is_missed_on_the_wrong_side_of_its_limit():
    cases = [(1.5, False), (1.7, False), (1.5, True), (1.7, True)]
    verdicts = [page.Target("", value, 1.6, is_floor).row()[-1] for value, is_floor in cases]
    assert verdicts == ["met", "**missed**", "**missed**", "met"]


def test_only_what_is_between_the_markers_is_rewritten(tmp_path):
    path = tmp_path / "page.md"
    path.write_text("a\n<!-- one -->\nold\n<!-- /one -->\nb\n")
    page.rewrite(path, "one", "new")
    with pytest.raises(KeynetError, match="markers"):
        page.rewrite(path, "two", "other")
    assert path.read_text() == "a\n<!-- one -->\nnew\n<!-- /one -->\nb\n"


def test_the_peers_spellings_are_scored_and_a_failure_earns_nothing():
    scores = accuracy.score([10, 0, 0, NO_KEY, NO_KEY], ["Bb major", "F major", "A minor", "X", None])
    assert scores["accuracy"].tolist() == [1, 0, 0, 1, 0]
    assert scores["mirex"].tolist() == [1, 0.5, 0.3, 1, 0]


def test_the_meter_sees_the_commands_own_memory_and_its_failure():
    small, large = (processes.meter([sys.executable, "-c", f"b'x' * {size}; print()"]) for size in (1, 10**8))
    assert large.megabytes - small.megabytes == pytest.approx(100, abs=15)
    assert len(large.arrivals) == 1
    with pytest.raises(subprocess.CalledProcessError):
        processes.meter([sys.executable, "-c", "exit(3)"])


def test_a_server_answers_on_the_track_and_outlives_a_bad_file(tmp_path):
    track = material.track(tmp_path, 12)
    assert (soundfile.info(track).channels, track.stat().st_size) == (2, pytest.approx(12 * 32_000, rel=0.02))
    with processes.serving("keynet") as ask:
        assert ask("keynet", tmp_path / "gone.mp3") is None
        assert ask("keynet", track)[0].endswith(("major", "minor"))
        assert ask("soundfile", track) and ask("PyAV", track)
