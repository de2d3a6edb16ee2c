"""The shipped models on real recordings. recordings/README.md has the credits, and how each key is known."""

from pathlib import Path

import pytest
import soundfile

import keynet
from keynet.theory import parse_key

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parent / "recordings"
KEYS = {"mendelssohn": "E minor", "ave_maria": "C major", "blue_danube": "D major", "guitar": "E minor"}


@pytest.mark.parametrize("model", [None, "open"])
@pytest.mark.parametrize("name", KEYS)
def test_a_recording_has_its_key(name, model):
    assert str(keynet.detect(FOLDER / f"{name}.opus", model=model).key) == KEYS[name]


@pytest.mark.parametrize("semitones", [-2, 1])
@pytest.mark.parametrize("name", KEYS)
def test_its_key_follows_the_speed_of_playing(name, semitones):
    samples, rate = soundfile.read(FOLDER / f"{name}.opus")
    estimate = keynet.detect(samples, round(rate * 2 ** (semitones / 12)))
    assert estimate.key == parse_key(KEYS[name]).transpose(semitones)
