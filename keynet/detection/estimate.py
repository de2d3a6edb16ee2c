"""The answer for one piece."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from keynet.inference.analysis import Analysis, Timeline
from keynet.theory import KEYS, NO_KEY, Key, Segment
from keynet.theory.key import key_of_class
from keynet.theory.local_keys import path_around
from keynet.theory.timeline import segments_of, smoothest_path


@dataclass(frozen=True)
class Estimate:
    key: Key | None  # None where there is no key
    confidence: float  # the probability that `key` is right
    runner_up: Key | None  # the likeliest other key; None where there was too little sound to judge
    tonalness: float  # the probability that the piece has a key
    tuning_cents: float | None  # from A4 = 440 Hz, -50 to 50; 0 for MIDI, and None where there is no key
    segments: tuple[Segment, ...] | None = None  # local keys that cover the piece, where they were asked for
    # Of each of the 24 keys, by name. What they lack of 1 is the probability of no key.
    probabilities: dict[str, float] = field(default_factory=dict, repr=False, hash=False)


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
        _segments(analysis.timeline, analysis.duration, ranking[0]) if analysis.timeline else None,
        {str(each): min(float(analysis.probabilities[each.index]), 1.0) for each in KEYS},
    )


def _segments(timeline: Timeline, duration: float, home: int) -> tuple[Segment, ...]:
    if not duration:
        return ()
    find_path = partial(path_around, home) if timeline.keeps_home else smoothest_path
    *earlier, last = segments_of(find_path(timeline.log_probabilities, timeline.smoothing))
    # To the millisecond, as in a .lab file, and never so that the segment has no length.
    return (*earlier, last._replace(end=round(max(duration, last.start + 0.001), 3)))
