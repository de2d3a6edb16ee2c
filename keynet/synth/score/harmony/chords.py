"""Chords as Roman numerals, in semitones above the tonic.

Degrees count along the major scale in both modes, so the relative major is `bIII`. After a slash
comes the key's degree in the bass: `V/7` is a first inversion.
"""

import re
from functools import cache
from typing import NamedTuple

_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII")
_DEGREES = (0, 2, 4, 5, 7, 9, 11)
_ACCIDENTALS = {"": 0, "b": -1, "#": 1}
_SYMBOL = re.compile(r"([b#]?)([IV]+|[iv]+)([^/]*)(?:/([b#]?)([1-7]))?")
_ADDED = {
    "": (),
    "6": (9,),
    "7": (10,),
    "M7": (11,),
    "9": (10, 2),
    "add9": (2,),
    "7b9": (10, 1),
    "7#9": (10, 3),
}
_WHOLE = {"o": (3, 6), "o7": (3, 6, 9), "h7": (3, 6, 10), "+": (4, 8), "sus": (5, 7), "7sus": (5, 7, 10)}


class Chord(NamedTuple):
    root: int
    intervals: tuple[int, ...]  # above the root: the third, the fifth, then any added notes
    bass: int

    @property
    def tones(self) -> tuple[int, ...]:
        return (self.root, *((self.root + interval) % 12 for interval in self.intervals))


@cache
def parse_chord(symbol: str) -> Chord:
    match = _SYMBOL.fullmatch(symbol)
    assert match, symbol
    accidental, numeral, suffix, bass_accidental, bass_degree = match.groups()
    root = (_DEGREES[_NUMERALS.index(numeral.upper())] + _ACCIDENTALS[accidental]) % 12
    intervals = _WHOLE.get(suffix) or (4 if numeral.isupper() else 3, 7, *_ADDED[suffix])
    bass = (_DEGREES[int(bass_degree) - 1] + _ACCIDENTALS[bass_accidental]) % 12 if bass_degree else root
    return Chord(root, intervals, bass)


def place(pitch_class: int, lowest: int) -> int:
    """The pitch of that class in the octave from `lowest` up."""
    return lowest + (pitch_class - lowest) % 12
