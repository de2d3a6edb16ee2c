"""`match`: whether two tracks mix, and how to bring one to the other.

Two keys mix if they are the same, relatives, or a fifth apart in the same mode.
"""

import reprlib
from functools import cache
from operator import itemgetter, mul
from typing import NamedTuple

from keynet.detection.estimate import Estimate
from keynet.errors import KeynetError
from keynet.theory import KEYS, Key, parse_key

_in_order_of_keys = itemgetter(*map(str, KEYS))


class Match(NamedTuple):
    """How a track goes with a reference. Every field is None if either has no key, which is no clash.

    Attributes:
        fit: The probability that the two mix as they stand.
        shift_semitones: From -6 to 5: what brings the track to the reference's key, or to its relative.
        shift_cents: What then brings it to the reference's tuning.
        speed_percent: The change of speed that does both, as on a turntable.
    """

    fit: float | None = None
    shift_semitones: int | None = None
    shift_cents: float | None = None
    speed_percent: float | None = None


def match(reference: Estimate | Key | str, track: Estimate | Key | str) -> Match:
    """Tell how well `track` mixes with `reference`, from the probabilities of all their keys.

    Args:
        reference: What is playing: an estimate, or a key such as "Am" or "8A", which counts as certain and in tune.
        track: What might be played with it, in the same forms.

    Raises:
        KeynetError: For anything else.
    """
    return Matcher(reference).match(track)


class Matcher:
    """`match` for many tracks and one reference."""

    def __init__(self, reference: Estimate | Key | str) -> None:
        self._key, self._cents, probabilities = _unpacked(reference)
        # For each key of a track, the probability that the reference mixes with it.
        mixing = [sum(probabilities[each.index] for each in (key, *key.compatible)) for key in KEYS]
        self._mixing = {step: [mixing[key.transpose(step).index] for key in KEYS] for step in (-1, 0, 1)}

    def match(self, track: Estimate | Key | str) -> Match:
        key, track_cents, probabilities = _unpacked(track)
        if self._key is None or key is None:
            return Match()
        cents, semitones = self._cents - track_cents, _shift(key.index, self._key.index)
        # A major that is 48 cents sharp sounds like Bb major that is 48 cents flat.
        fit = sum(map(mul, probabilities, self._mixing[(cents < -50) - (cents > 50)]))
        return Match(min(fit, 1.0), semitones, cents, 100 * (2 ** ((semitones + cents / 100) / 12) - 1))


@cache
def _shift(track_index: int, reference_index: int) -> int:
    track, reference = KEYS[track_index], KEYS[reference_index]
    target = reference if reference.mode == track.mode else reference.relative
    return (target.tonic - track.tonic + 6) % 12 - 6


def _unpacked(given: object) -> tuple[Key | None, float, tuple[float, ...]]:
    """The key, its tuning in cents, and the probabilities of the 24 keys."""
    if isinstance(given, Estimate):
        if given.probabilities:
            return given.key, given.tuning_cents or 0.0, _in_order_of_keys(given.probabilities)
        key, cents, confidence = given.key, given.tuning_cents or 0.0, given.confidence
    elif isinstance(given, Key | str):
        key, cents, confidence = parse_key(given) if isinstance(given, str) else given, 0.0, 1.0
    else:
        raise KeynetError(f"cannot match {reprlib.repr(given)}; expected an Estimate or a key")
    return key, cents, tuple(confidence * (each == key) for each in KEYS)
