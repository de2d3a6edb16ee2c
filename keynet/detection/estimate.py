"""The answer for one piece."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from keynet.inference.analysis import Analysis, Timeline, softmax
from keynet.theory import KEYS, NO_KEY, Key, Segment
from keynet.theory.key import key_of_class
from keynet.theory.local_keys import COST_FACTORS, Sensitivity, decode_local_keys
from keynet.theory.notation import Notation
from keynet.theory.scale import ROOT_ONLY, likeliest_scale, spell_notes
from keynet.theory.timeline import runs, segments_of

# The fields of the JSON that hold one value each, in order.
FIELDS = (
    *("key", "camelot", "open_key", "confidence", "runner_up", "tonalness", "tuning_cents"),
    *("scale", "scale_confidence", "root_only", "runner_up_confidence", "mix_confidence", "notes"),
)
_SHARPEST_CENTS = 50.0
_MUCH_OF_TRACK = 0.2  # of the time that has a key


class TunedSegment(Segment):
    """A `Segment` with two more attributes. It unpacks to three values.

    Attributes:
        tuning_cents: Its own tuning, or None where there is no key.
        confidence: The probability that its `key` is right.
    """

    tuning_cents: float | None = None
    confidence: float | None = None


@dataclass(frozen=True)
class Estimate:
    """The key of a piece, and how sure it is.

    Attributes:
        key: The likeliest key, or None for no key.
        confidence: The probability that `key` is right, also where it is None.
        runner_up: The likeliest other key. None where there was too little sound to judge.
        tonalness: The probability that the piece has a key.
        tuning_cents: The offset from A4 = 440 Hz, from -50 to 50. None where there is no key.
        segments: With `local`, the local keys, which cover the piece. Each is a `Segment(start, end, key)` in
            seconds, and has its own `tuning_cents` and `confidence`.
        probabilities: Of each of the 24 keys, by name. The probability of no key is 1 minus their sum.
        scale: Such as "D dorian", on the tonic of `key`. None where the notes heard do not settle it, and for a
            model that tells no scales.
        scale_confidence: The probability that `scale` is right. None where `scale` is.
        root_only: Whether only the root was heard. The mode of `key` is then a convention.
    """

    key: Key | None
    confidence: float
    runner_up: Key | None
    tonalness: float
    tuning_cents: float | None
    segments: tuple[TunedSegment, ...] | None = None
    probabilities: dict[str, float] = field(default_factory=dict, repr=False, hash=False)
    scale: str | None = None
    scale_confidence: float | None = None
    root_only: bool = False

    @property
    def runner_up_confidence(self) -> float | None:
        """The probability that `runner_up` is right."""
        return self.probabilities.get(str(self.runner_up))

    @property
    def mix_confidence(self) -> float | None:
        """The probability that the true key is `key`, its relative or a fifth from it. None where there is no key."""
        if not (self.key and self.probabilities):
            return None
        return min(sum(self.probabilities[str(each)] for each in (self.key, *self.key.compatible)), 1.0)

    @property
    def notes(self) -> tuple[str, ...] | None:
        """Those of `scale` from the tonic up, or else those of the key. With `root_only`, just the root."""
        return _notes(self, Notation())

    @property
    def start_key(self) -> Key | None:
        """The first of the local keys, which a DJ mixes into. None without `local`."""
        return next((each.key for each in self.segments or () if each.key), None)

    @property
    def end_key(self) -> Key | None:
        """The last of the local keys, which a DJ mixes out of. None without `local`."""
        return next((each.key for each in reversed(self.segments or ()) if each.key), None)

    def to_dict(self, probabilities: bool = False) -> dict[str, Any]:
        """The fields that `keynet --json` prints, rounded as it does, without `path`.

        Args:
            probabilities: Whether to add those of all 24 keys.
        """
        return fields_of(self, Notation("long"), probabilities)


def fields_of(estimate: Estimate, notation: Notation, probabilities: bool = False) -> dict[str, Any]:
    """`Estimate.to_dict`, with the keys spelled in any notation."""

    def spell(key: Key | None) -> str | None:
        return notation.spell(key) if key else None

    key = estimate.key
    fields: dict[str, Any] = {
        "key": spell(key),
        "camelot": key and key.camelot,
        "open_key": key and key.open_key,
        "confidence": _rounded(estimate.confidence, 4),
        "runner_up": spell(estimate.runner_up),
        "tonalness": _rounded(estimate.tonalness, 4),
        "tuning_cents": _rounded(estimate.tuning_cents, 1),
        "scale": spell_scale(estimate, notation),
        "scale_confidence": _rounded(estimate.scale_confidence, 4),
        "root_only": estimate.root_only,
        "runner_up_confidence": _rounded(estimate.runner_up_confidence, 4),
        "mix_confidence": _rounded(estimate.mix_confidence, 4),
        "notes": list(notes) if (notes := _notes(estimate, notation)) else None,
    }
    if estimate.segments is not None:
        fields["segments"] = [
            {
                "start": segment.start,
                "end": segment.end,
                "key": spell(segment.key),
                "tuning_cents": _rounded(getattr(segment, "tuning_cents", None), 1),
                "confidence": _rounded(getattr(segment, "confidence", None), 4),
            }
            for segment in estimate.segments
        ]
        fields |= {"start_key": spell(estimate.start_key), "end_key": spell(estimate.end_key)}
    if probabilities:
        fields["probabilities"] = {spell(each): round(estimate.probabilities[str(each)], 4) for each in KEYS}
    return fields


def spell_scale(estimate: Estimate, notation: Notation) -> str | None:
    """The scale's name, with the accidentals of `notation`."""
    if not (estimate.key and estimate.scale):
        return None
    return f"{_spell_tonic(estimate.key, notation)} {estimate.scale.split()[1]}"


def second_key(estimate: Estimate) -> tuple[Key, float] | None:
    """Where much of a piece is in other keys than its own: the longest of those, and its share of the keyed time."""
    seconds: dict[Key, float] = {}
    for start, end, key in estimate.segments or ():
        if key:
            seconds[key] = seconds.get(key, 0) + end - start
    others = {key: own / sum(seconds.values()) for key, own in seconds.items() if key != estimate.key}
    if estimate.key is None or sum(others.values()) < _MUCH_OF_TRACK:
        return None
    return max(others.items(), key=lambda other: other[1])


def _spell_tonic(key: Key, notation: Notation) -> str:
    return Notation("long", notation.accidentals).spell(key).split()[0]


def _notes(estimate: Estimate, notation: Notation) -> tuple[str, ...] | None:
    if not estimate.key:
        return None
    notes = spell_notes(
        _spell_tonic(estimate.key, notation), (estimate.scale or str(estimate.key)).split()[1]
    )
    return notes[:1] if estimate.root_only else notes


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # never -0.0


def estimate_of(
    analysis: Analysis, offset: float = 0.0, key_class: int | None = None, sensitivity: Sensitivity = "normal"
) -> Estimate:
    """The answer is the likeliest class, or else `key_class`. The segments begin at `offset` seconds."""
    probabilities = np.minimum(analysis.probabilities, 1.0).tolist()
    ranking = np.argsort(-analysis.probabilities, kind="stable").tolist()
    answer = ranking[0] if key_class is None else key_class
    key, confidence = key_of_class(answer), probabilities[answer]
    runner_up = next(KEYS[index] for index in ranking if index not in (answer, NO_KEY))
    scale, share, root_only = None, 0.0, False
    if key and analysis.scale_cases is not None:
        cases = analysis.scale_cases[key.index]
        scale, share = likeliest_scale(key, cases)
        root_only = bool(cases.argmax() == ROOT_ONLY)
    return Estimate(
        key,
        confidence,
        runner_up if analysis.has_enough_sound else None,
        min(analysis.tonalness, 1.0),
        min(analysis.tuning_cents, _SHARPEST_CENTS) if key else None,
        _segments(analysis, analysis.timeline, offset, sensitivity) if analysis.timeline else None,
        {str(each): probabilities[each.index] for each in KEYS},
        str(scale) if scale else None,
        confidence * min(share, 1.0) if scale else None,
        root_only,
    )


def _segments(
    analysis: Analysis, timeline: Timeline, offset: float, sensitivity: Sensitivity
) -> tuple[TunedSegment, ...]:
    if not analysis.duration:
        return ()
    scores, global_key = timeline.log_probabilities, int(analysis.probabilities.argmax())
    classes, change_cost = timeline.classes, COST_FACTORS[sensitivity] * timeline.change_cost
    if classes is None:
        classes = decode_local_keys(scores, change_cost, timeline.prices, global_key)
    is_in_one_key = np.isin(classes, (global_key, NO_KEY)).all()
    found = segments_of(classes)
    # To the millisecond, as in a .lab file, and never so that the segment has no length.
    found[-1] = found[-1]._replace(end=max(analysis.duration, found[-1].start + 0.001))
    segments = []
    for (start, end, key), (first, last) in zip(found, runs(classes).tolist(), strict=True):
        segments.append(TunedSegment(round(offset + start, 3), round(offset + end, 3), key))
        cents = analysis.tuning_cents
        if timeline.tuning_cents is not None:
            tunings, ticks = np.unique(timeline.tuning_cents[first:last], return_counts=True)
            cents = float(tunings[ticks.argmax()])
        segments[-1].tuning_cents = min(cents, _SHARPEST_CENTS) if key else None
        own = softmax(scores[first:last].mean(axis=0))
        known = analysis.probabilities if is_in_one_key and classes[first] == global_key else own
        segments[-1].confidence = min(float(known[classes[first]]), 1.0)
    return tuple(segments)
