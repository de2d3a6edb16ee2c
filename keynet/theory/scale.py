"""Scales: a tonic with one of six modes. A scale belongs to the key with the same tonic and third."""

from dataclasses import dataclass

import numpy as np

from keynet.theory.key import Key

# Semitones above the tonic. "minor" is the natural minor, but also stands for the harmonic and melodic ones.
DEGREES = {
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "lydian": (0, 2, 4, 6, 7, 9, 11),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "phrygian": (0, 1, 3, 5, 7, 8, 10),
}
SCALE_NAMES = tuple(DEGREES)
_LETTERS = "CDEFGAB"


@dataclass(frozen=True)
class Scale:
    """A tonic with one of six modes. `str` gives a name such as "D dorian".

    Attributes:
        tonic: A pitch class, from 0 (C) to 11 (B).
        name: "major", "minor", "lydian", "dorian", "mixolydian" or "phrygian".
    """

    tonic: int
    name: str

    @property
    def index(self) -> int:
        """From 0 to 71. The scale's key has this index modulo 24."""
        return 12 * SCALE_NAMES.index(self.name) + self.tonic

    @property
    def key(self) -> Key:
        """The key with the same tonic and third."""
        return Key(self.tonic, "major" if 4 in DEGREES[self.name] else "minor")

    @property
    def is_modal(self) -> bool:
        return self.name not in ("major", "minor")

    def transpose(self, semitones: int) -> "Scale":
        return Scale((self.tonic + semitones) % 12, self.name)

    def __str__(self) -> str:
        return str(self.key).replace(self.key.mode, self.name)


SCALES = tuple(Scale(tonic, name) for name in SCALE_NAMES for tonic in range(12))


def spell_notes(tonic: str, scale_name: str) -> tuple[str, ...]:
    """The notes of a scale on a tonic such as "F#", each with a letter of its own."""
    first = _LETTERS.index(tonic[0])
    pitch = DEGREES["major"][first] + tonic[1:].count("#") - tonic[1:].count("b")
    notes = []
    for step, degree in enumerate(DEGREES[scale_name], first):
        sharps = (pitch + degree - DEGREES["major"][step % 7] + 6) % 12 - 6
        notes.append(_LETTERS[step % 7] + "#" * sharps + "b" * -sharps)
    return tuple(notes)


def scales_of(key: Key) -> tuple[Scale, ...]:
    """The three scales of a key, the plain one first."""
    return SCALES[key.index :: 24]


# Given a key, `model=keynet` tells five cases apart: its three scales, notes that fit several, and no third.
UNSETTLED, ROOT_ONLY = 3, 4
SCALE_CASES = 5


def likeliest_scale(key: Key, probabilities: np.ndarray) -> tuple[Scale | None, float]:
    """From the (5,) probabilities of a key's cases: its scale, or None if that is open, and its probability."""
    case = int(probabilities.argmax())
    return scales_of(key)[case] if case < UNSETTLED else None, float(probabilities[case])
