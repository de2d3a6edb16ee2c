"""From parts written in bars to notes in seconds, with a band's unevenness."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from keynet.synth.score.composition import Role
from keynet.theory import Notes

_VELOCITIES = {Role.DRUMS: 92, Role.BASS: 96, Role.CHORDS: 78, Role.SECOND_CHORDS: 68, Role.PAD: 56,
               Role.LEAD: 96, Role.VOICE: 104, Role.BACKING_VOICE: 76}  # fmt: skip
VOICE_PROGRAM = 53
DRUM_KITS = (0, 0, 8, 16, 24, 25, 32, 40)


class Part(NamedTuple):
    role: Role
    program: int
    events: Sequence[tuple[float, float, int, float]]  # start, end, pitch, loudness from 0 to 1


class Clock(NamedTuple):
    bar_seconds: float
    swing: float = 0.5  # where in the beat its second eighth falls
    rubato: float = 0.0  # the most that the time runs ahead or behind, in bars
    landmarks: tuple[tuple[float, ...], tuple[float, ...]] | None = (
        None  # bars, and the seconds that they fall on
    )

    def seconds(self, bars: np.ndarray) -> np.ndarray:
        beat, within = np.divmod(bars * 4, 1)
        swung = (beat + np.interp(within, (0, 0.5, 1), (0, self.swing, 1))) / 4
        if self.landmarks:
            return np.interp(swung, *self.landmarks)
        return (swung + self.rubato * np.sin(swung * 1.4)) * self.bar_seconds


def perform(
    rng: np.random.Generator, parts: list[Part], clock: Clock, seconds: float, looseness: float = 0.006
) -> tuple[Notes, np.ndarray]:
    """The notes that begin within `seconds`, and their roles. `looseness` is the timing error in seconds."""
    counts = [len(part.events) for part in parts]
    start, end, pitch, loudness = (
        np.array([event for part in parts for event in part.events], float).reshape(-1, 4).T
    )
    roles = np.repeat([int(part.role) for part in parts], counts).astype(int)
    programs = np.repeat([part.program for part in parts], counts).astype(int)
    levels = np.repeat([_VELOCITIES[part.role] * rng.uniform(0.88, 1.12) for part in parts], counts)
    start = np.maximum(clock.seconds(start) + rng.normal(0, looseness, len(start)), 0)
    end = np.minimum(np.maximum(clock.seconds(end), start + 0.03), seconds)
    velocity = np.clip(levels * loudness + rng.normal(0, 5, len(start)), 15, 127).astype(int)
    notes = Notes(start, end, pitch.astype(int), velocity, programs, roles == Role.DRUMS)
    order = np.argsort(start, kind="stable")
    order = order[start[order] < seconds]
    return notes.select(order), roles[order]
