import os
import sys

import numpy as np
import pytest
import torch

import keynet
from keynet.inference.chunks import overlapping
from keynet.inference.sound import Sound
from tests.command import running
from tests.media import cut_off, write_as
from tests.music import KEY, OTHER_KEY, RATE, song


@pytest.mark.slow
def test_a_file_gives_what_the_command_prints(library):
    path = library / "changing.flac"
    record, estimate = running.answers("--local", path)["changing"], keynet.detect(path, local=True)
    assert (str(estimate.key), str(estimate.runner_up)) == (record["key"], record["runner_up"])
    assert estimate.confidence == pytest.approx(record["confidence"], abs=1e-4)
    assert [segment.key for segment in estimate.segments] == [KEY, OTHER_KEY]
    assert keynet.detect(str(path)) == keynet.detect(os.fsencode(path))
    assert keynet.detect(path).segments is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(np.float64),
        lambda x: np.stack([x, x]),
        lambda x: np.stack([x, -x], axis=1),
        lambda x: (x * 2**15).astype(np.int16),
        lambda x: (np.stack([x, x], axis=1) * 2**31).astype(np.int32),
        lambda x: (x * 2**15).astype(int).tolist(),
        lambda x: torch.tensor(x, requires_grad=True),
        lambda x: torch.tensor(x * 2**15).short()[None],
    ],
)
def test_arrays_in_any_layout_and_type(library, convert):
    estimate = keynet.detect(convert(song()), sample_rate=RATE)
    assert estimate.key == KEY
    assert estimate.confidence == pytest.approx(keynet.detect(library / "song.wav").confidence, abs=0.005)


@pytest.mark.parametrize("length", [0, 1, round(0.12 * RATE)])
def test_a_short_array_has_no_key(length):
    estimate = keynet.detect(song()[:length], RATE, local=True)
    assert (estimate.key, estimate.confidence, estimate.tonalness) == (None, 1, 0)
    assert [(segment.key, segment.end > 0) for segment in estimate.segments] == [(None, True)] * bool(length)


def test_errors_and_warnings(tmp_path, caplog, capfd):
    with pytest.raises(keynet.KeynetError, match="needs its sample_rate"):
        keynet.detect(song())
    with pytest.raises(keynet.KeynetError, match="reads MIDI notes"):
        keynet.detect(song(), RATE, model="pretrained-midi")
    with pytest.raises(keynet.UnreadableFileError, match=r"missing\.mp3: no such file"):
        keynet.detect(tmp_path / "missing.mp3")
    assert keynet.detect(cut_off(write_as(tmp_path, song(KEY, KEY), RATE, "wav"))).key == KEY
    assert "wav.wav: the file is cut off" in caplog.text and capfd.readouterr().out == ""


@pytest.mark.slow
def test_detection_loads_no_training_library(library):
    script = """
import sys, keynet
assert "numpy" not in sys.modules
from keynet.command.cli import main
sys.argv[1:] = ["-f", "song.wav"]
main()
print(keynet.detect("song.wav", local=True).key.short, keynet.detect("notes.mid").key.short)
import soundfile
samples, rate = soundfile.read("song.wav")
print(keynet.Listener(rate, model="open").feed(samples).key.short)
heavy = {"torch", "lightning", "hydra", "onnx", "scipy", "sklearn", "matplotlib", "mutagen"}
print(*heavy & set(sys.modules))
"""
    assert running.keynet("-c", script, program=sys.executable, cwd=library).stdout == "F#m\nF#m Eb\nF#m\n\n"


def test_the_public_names():
    assert all(getattr(keynet, name).__name__ == name and name in dir(keynet) for name in keynet.__all__)
    assert not hasattr(keynet, "detects")


def in_random_blocks(values, random):
    return np.split(values, np.sort(random.integers(len(values) + 1, size=random.integers(12))))


@pytest.mark.slow
def test_windows_tile_the_stream_and_have_their_context():
    random = np.random.default_rng(0)
    for _ in range(300):
        total, unit, length, context = random.integers((1, 1, 1, 0), (200, 5, 9, 12))
        values = np.arange(1, total + 1)
        units = np.pad(values, (0, -total % unit)).reshape(-1, unit)
        done = 0
        for window, own in overlapping(in_random_blocks(values, random), unit, length, context):
            end = done + len(window[own])
            np.testing.assert_array_equal(window[own], units[done:end])
            np.testing.assert_array_equal(window, units[max(done - context, 0) : end + context])
            done = end
        assert done == len(units)


def test_silence_is_cut_to_the_sample_wherever_the_blocks_end():
    random, rate = np.random.default_rng(0), 1000
    for _ in range(200):
        music = random.uniform(0.1, 1, 1500) * (-1) ** np.arange(1500)
        before, after = (
            random.integers(100, 4000, 2) if random.random() < 0.7 else random.integers(100, size=2)
        )
        padded = np.pad(music, (before, after))
        sound = Sound(in_random_blocks(padded, random), rate)
        heard = np.concatenate(list(sound))[: sound.length]
        np.testing.assert_array_equal(heard, music if before >= 100 else padded)
        assert (sound.before, sound.after) == ((before, after) if before >= 100 else (0, 0))
