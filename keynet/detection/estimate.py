"""The answer for one piece."""

from dataclasses import dataclass

import numpy as np

from keynet.detection.analysis import Analysis, Timeline
from keynet.theory import KEYS, NO_KEY, Key, Segment
from keynet.theory.key import key_of_class
from keynet.theory.timeline import segments_of, smoothest_path


@dataclass(frozen=True)
class Estimate:
    key: Key | None  # None where there is no key
    confidence: float  # the probability that `key` is right
    runner_up: Key | None  # the likeliest other key; None where there was too little sound to judge
    tonalness: float  # the probability that the piece has a key
    tuning_cents: float | None  # from A4 = 440 Hz, -50 to 50; 0 for MIDI, and None where there is no key
    segments: tuple[Segment, ...] | None = None  # local keys that cover the piece, where they were asked for


def estimate_of(analysis: Analysis) -> Estimate:
    ranking = np.argsort(-analysis.probabilities, kind="stable").tolist()
    key = key_of_class(ranking[0])
    runner_up = next(KEYS[index] for index in ranking[1:] if index != NO_KEY)
    return Estimate(
        key,
        min(float(analysis.probabilities[ranking[0]]), 1.0),
        runner_up if analysis.is_judged else None,
        min(analysis.tonalness, 1.0),
        min(analysis.tuning_cents, 50.0) if key else None,
        _segments(analysis.timeline, analysis.duration) if analysis.timeline else None,
    )


def _segments(timeline: Timeline, duration: float) -> tuple[Segment, ...]:
    if not duration:
        return ()
    *earlier, last = segments_of(smoothest_path(timeline.log_probabilities, timeline.smoothing))
    # To the millisecond, as in a .lab file, and never so that the segment has no length.
    return (*earlier, last._replace(end=round(max(duration, last.start + 0.001), 3)))
