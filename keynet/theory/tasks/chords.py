"""Chords in Harte's syntax, in the vocabulary of McFee and Bello (2017): 14 qualities on 12 roots, and no chord.

A label counts as the class with its notes, less the bass and any ninth, eleventh or thirteenth; or else as its
triad. One with neither, such as `C:5`, teaches only its root. The figures are mir_eval's, on the labels as written.
"""

from collections.abc import Collection
from functools import cache

import mir_eval

from keynet.errors import KeynetError
from keynet.registry import TASKS
from keynet.theory.key import TONIC_NAMES
from keynet.theory.tasks.timed import TimedTask

_TRIADS = ("maj", "min", "dim", "aug", "sus2", "sus4")
_QUALITIES = (*_TRIADS, "7", "maj7", "min7", "maj6", "min6", "dim7", "hdim7", "minmaj7")
_NO_CHORD = 12 * len(_QUALITIES)
_FIGURES = {"root": mir_eval.chord.root, "majmin": mir_eval.chord.majmin, "sevenths": mir_eval.chord.sevenths}


@TASKS.register("chords")
class Chords(TimedTask):
    classes = (*(f"{root}:{quality}" for quality in _QUALITIES for root in TONIC_NAMES), "N")

    def parse(self, text: str) -> int | None:
        allowed = _allowed(text)
        return allowed[0] if len(allowed) == 1 else None

    def allowed(self, text: str) -> Collection[int]:
        return _allowed(text)

    def transpose(self, index: int, semitones: int) -> int:
        return index if index == _NO_CHORD else index // 12 * 12 + (index + semitones) % 12

    def figures(self, reference: str, estimate: str) -> dict[str, float]:
        credits = {name: float(compare([reference], [estimate])[0]) for name, compare in _FIGURES.items()}
        return {name: credit for name, credit in credits.items() if credit >= 0}


@cache
def _allowed(text: str) -> range:
    try:
        mir_eval.chord.encode(text)
        root, notes, _ = mir_eval.chord.encode(text.partition("/")[0])
    except mir_eval.chord.InvalidChordException:
        raise KeynetError("expected Harte's syntax, such as A:min7, or N for no chord") from None
    if root < 0:
        return range(_NO_CHORD, _NO_CHORD + (text == "N"))
    for qualities, compared in ((_QUALITIES, 12), (_TRIADS, 8)):
        for at, quality in enumerate(qualities):
            own = mir_eval.chord.QUALITIES[quality]
            if list(notes[:compared]) == own[:compared] and sum(own[:compared]) >= 3:
                return range(12 * at + root, 12 * at + root + 1)
    return range(root, _NO_CHORD, 12)
