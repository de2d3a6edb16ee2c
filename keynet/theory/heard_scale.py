"""The rule that gives a scale to notes whose key is known."""

from dataclasses import replace

import numpy as np

from keynet.theory.key import Key
from keynet.theory.label import Label
from keynet.theory.notes import Notes
from keynet.theory.scale import DEGREES, scales_of

_AUDIBLE = 0.006  # of the time that all notes sound
_STRAY = 0.3  # a mode must leave out this much less of the notes than the plain scale does


def label_by_notes(key: Key, notes: Notes) -> Label:
    """`key`, with the scale that the notes settle, or with what they lack to settle it.

    Music is modal only where it keeps to the mode. With blue notes or a leading note, it is plain major or minor.
    """
    notes = notes.pitched()
    seconds = np.bincount((notes.pitch - key.tonic) % 12, notes.end - notes.start, 12)
    shares = seconds / max(seconds.sum(), 1e-9)
    if 1 - shares[[0, 7]].sum() < _AUDIBLE:
        return replace(Label.of_key(key), lacks="third")
    scales = scales_of(key)
    outside = np.array([1 - shares[list(DEGREES[scale.name])].sum() for scale in scales])
    best, second = outside.argsort()[:2]
    if outside[second] < _AUDIBLE:
        return replace(Label.of_key(key), lacks="degree")
    is_clear = outside[best] < _STRAY * outside[0] and outside[second] - outside[best] > _AUDIBLE / 2
    return Label.of_scale(scales[best if is_clear else 0])
