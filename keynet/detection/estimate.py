"""The answer for one piece."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from keynet.inference.analysis import Analysis, Timeline
from keynet.theory import KEYS, NO_KEY, Key, Segment
from keynet.theory.key import key_of_class
from keynet.theory.local_keys import path_around
from keynet.theory.notation import Notation
from keynet.theory.scale import ROOT_ONLY, likeliest_scale
from keynet.theory.timeline import runs, segments_of, smoothest_path

# The fields of the JSON that hold one value each, in order.
FIELDS = (
    *("key", "camelot", "open_key", "confidence", "runner_up", "tonalness", "tuning_cents"),
    *("scale", "scale_confidence", "root_only"),
)
_SHARPEST_CENTS = 50.0


class TunedSegment(Segment):
    """A `Segment` that also has `tuning_cents`, which is None where there is no key. It unpacks to three values."""

    tuning_cents: float | None = None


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
            seconds, and has its own `tuning_cents`.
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
    }
    if estimate.segments is not None:
        fields["segments"] = [
            {
                "start": segment.start,
                "end": segment.end,
                "key": spell(segment.key),
                "tuning_cents": _rounded(getattr(segment, "tuning_cents", None), 1),
            }
            for segment in estimate.segments
        ]
    if probabilities:
        fields["probabilities"] = {spell(each): round(estimate.probabilities[str(each)], 4) for each in KEYS}
    return fields


def spell_scale(estimate: Estimate, notation: Notation) -> str | None:
    """The scale's name, with the accidentals of `notation`."""
    if not (estimate.key and estimate.scale):
        return None
    tonic = Notation("long", notation.accidentals).spell(estimate.key).split()[0]
    return f"{tonic} {estimate.scale.split()[1]}"


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # never -0.0


def estimate_of(analysis: Analysis, offset: float = 0.0, key_class: int | None = None) -> Estimate:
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
        _segments(analysis, analysis.timeline, offset) if analysis.timeline else None,
        {str(each): probabilities[each.index] for each in KEYS},
        str(scale) if scale else None,
        confidence * min(share, 1.0) if scale else None,
        root_only,
    )


def _segments(analysis: Analysis, timeline: Timeline, offset: float) -> tuple[TunedSegment, ...]:
    if not analysis.duration:
        return ()
    classes = _local_classes(timeline)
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
    return tuple(segments)


def _local_classes(timeline: Timeline) -> np.ndarray:
    """(ticks,)"""
    scores, sections = timeline.log_probabilities, timeline.sections
    if not sections:
        return smoothest_path(scores, timeline.smoothing)
    spans = pairwise([*(section.first_tick for section in sections), len(scores)])
    return np.concatenate(
        [
            path_around(section.key_class, scores[first:last], section.smoothing)
            for section, (first, last) in zip(sections, spans, strict=True)
            if first < last
        ]
    )
