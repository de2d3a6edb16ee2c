import subprocess
import sys

import numpy as np
import pytest
import soundfile

from benchmarks import accuracy, fast, key_changes, material, page, processes, splicing
from keynet import Estimate, Key, Segment
from keynet.detection.estimate import TunedSegment
from keynet.errors import KeynetError
from keynet.theory import NO_KEY
from tests.media import write_as
from tests.music import RATE, song


def test_only_what_is_between_the_markers_is_rewritten(tmp_path):
    path = tmp_path / "page.md"
    path.write_text("a\n<!-- one -->\nold\n<!-- /one -->\nb\n")
    page.rewrite(path, "one", "new")
    with pytest.raises(KeynetError, match="markers"):
        page.rewrite(path, "two", "other")
    assert path.read_text() == "a\n<!-- one -->\nnew\n<!-- /one -->\nb\n"


def test_each_machine_stands_once_with_the_parts_that_it_measured(tmp_path):
    path = tmp_path / "page.md"
    path.write_text("<!-- machines -->\n- Old: one, two\n- Older: three\n<!-- /machines -->\n")
    for part in ("one", "three", "one"):
        page.note_machine(path, part)
    old, new = path.read_text().splitlines()[1:-1]
    assert old == "- Old: two" and new.endswith(": three, one")


def test_the_peers_spellings_are_scored_and_a_failure_earns_nothing():
    scores = accuracy.score([10, 0, 0, NO_KEY, NO_KEY], ["Bb major", "F major", "A minor", "X", None])
    assert scores["accuracy"].tolist() == [1, 0, 0, 1, 0]
    assert scores["mirex"].tolist() == [1, 0.5, 0.3, 1, 0]


@pytest.mark.slow
def test_the_meter_sees_the_commands_own_memory_and_its_failure():
    small, large = (processes.meter([sys.executable, "-c", f"b'x' * {size}; print()"]) for size in (1, 10**8))
    assert large.megabytes - small.megabytes == pytest.approx(100, abs=15)
    assert 0 < small.cpu_seconds < large.cpu_seconds
    with pytest.raises(subprocess.CalledProcessError):
        processes.meter([sys.executable, "-c", "exit(3)"])


@pytest.mark.parametrize("title", material.FORMATS)
def test_a_track_is_transcoded_whole(tmp_path, title):
    file = material.transcoded(write_as(tmp_path, song()[:RATE], RATE, "ogg"), title, tmp_path)
    assert material.seconds_of(file) == pytest.approx(1, abs=0.1)
    assert file.suffix[1:].upper() == title.partition(",")[0]


@pytest.mark.slow
def test_fast_is_compared_with_the_full_answer(tmp_path):
    write_as(tmp_path, np.resize(song(), 45 * RATE), RATE, "wav", "long")
    write_as(tmp_path, song(), RATE, "wav", "short")
    assert "| 2 tracks, 100.0% |" in fast.measure([tmp_path])
    assert "\n| 2.0 | 1 | 0 |" in fast.sweep([tmp_path])


@pytest.mark.slow
def test_a_server_answers_on_the_track_and_outlives_a_bad_file(tmp_path):
    track = material.track(tmp_path, 12)
    assert (soundfile.info(track).channels, track.stat().st_size) == (2, pytest.approx(12 * 32_000, rel=0.02))
    with processes.serving("keynet") as ask:
        assert ask("keynet", tmp_path / "gone.mp3") is None
        assert ask("keynet", track)[0].endswith(("major", "minor"))
        assert ask("soundfile", track) and ask("PyAV", track)


def test_changes_of_key_are_scored_against_the_splices():
    key = Key(0, "major")
    tone = splicing.Music(np.sin(np.arange(100 * splicing.RATE) * 0.25), [Segment(0.0, 100.0, key)])
    samples, keys = splicing.with_bridge(tone, 0)
    (_, start, _), (_, end, moved), (_, duration, _) = keys
    pitch = np.abs(np.fft.rfft(samples[round(start * splicing.RATE) :][: 20 * splicing.RATE])).argmax()
    assert 12 * np.log2(pitch / 20 / splicing.RATE * 2 * np.pi / 0.25) == pytest.approx(moved.tonic, abs=0.01)

    edges = [0, start + 1, end + 3, duration - 5, duration]
    found = tuple(map(TunedSegment, edges, edges[1:], (key, moved, key, key.relative)))
    figures = key_changes.figures([keys], [Estimate(key, 1.0, None, 1.0, 0.0, found)])
    expected = [1 - 9 / duration, 1 - 20 / duration, 1, 0.5, 2, 60 / duration, 0, 0.75]
    assert list(figures.values()) == pytest.approx(expected, abs=0.005)
