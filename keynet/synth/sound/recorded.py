"""Drums, speech and rooms from real recordings, played at random speeds so that their pitch says nothing."""

from typing import Protocol

import numpy as np

from keynet.synth.score.band.grooves import TOMS
from keynet.synth.sound.dsp import add_at, at_level
from keynet.theory import Notes

# The kind of hit for each General MIDI drum, and its level in decibels. All others are "percussion".
_KIT = {
    **dict.fromkeys((35, 36), ("kick", 0)),
    **dict.fromkeys((37, 38, 39, 40), ("snare", -2)),
    **dict.fromkeys((42, 44, 46), ("hat", -10)),
    **dict.fromkeys((49, 51, 52, 55, 57, 59), ("cymbal", -12)),
    **dict.fromkeys(TOMS, ("tom", -3)),
}


class Recordings(Protocol):
    def draw(self, kind: str, random: np.random.Generator, sample_rate: int) -> np.ndarray:
        """One mono recording of a kind of hit, of "speech" or of a "room". Its peak is 1."""


def play_recorded_drums(
    notes: Notes, length: int, sample_rate: int, recordings: Recordings, rng: np.random.Generator
) -> np.ndarray:
    audio = np.zeros(length, np.float32)
    for sound in np.unique(notes.pitch).tolist():
        kind, decibels = _KIT.get(sound, ("percussion", -8))
        hit = _at_speed(recordings.draw(kind, rng, sample_rate), 2 ** rng.normal(0, 0.15))
        hit = hit[: int(rng.uniform(0.3, 1.5) * sample_rate)] * 10 ** (rng.normal(decibels, 3) / 20)
        hit *= np.linspace(4, 0, len(hit), dtype=np.float32).clip(max=1)
        same = notes.select(notes.pitch == sound)
        for start, velocity in zip(same.start, same.velocity.tolist(), strict=True):
            add_at(audio, hit * (velocity / 127) ** 1.6, round(start * sample_rate))
    return audio


def recorded_speech(
    length: int, sample_rate: int, recordings: Recordings, rng: np.random.Generator
) -> np.ndarray:
    """Phrases end to end, mostly slowed into a lower voice."""
    speed, phrases, missing = rng.uniform(0.65, 1.08), [], length
    while missing > 0:
        phrases.append(at_level(_at_speed(recordings.draw("speech", rng, sample_rate), speed)))
        missing -= len(phrases[-1])
    return np.concatenate(phrases)[:length]


def recorded_room(
    length: int, sample_rate: int, recordings: Recordings, rng: np.random.Generator
) -> np.ndarray:
    room = _at_speed(recordings.draw("room", rng, sample_rate), 2 ** rng.uniform(-0.5, 0.3))
    return at_level(np.resize(np.roll(room, rng.integers(len(room))), length))


def _at_speed(sound: np.ndarray, speed: float) -> np.ndarray:
    return np.interp(np.arange(0, len(sound), speed), np.arange(len(sound)), sound).astype(np.float32)
