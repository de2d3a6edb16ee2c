"""Local keys as a class for each tick of 0.1 s: to and from segments, and smoothing."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from keynet.theory.key import Segment, class_of_key, key_of_class

TICKS_PER_SECOND = 10
UNLABELLED = -1
_TICKS_AT_A_TIME = 256


def tick_times(duration: float) -> np.ndarray:
    """(ticks,) the start of each tick within `duration`, in seconds. There is at least one."""
    return np.arange(max(1, int(np.ceil(duration * TICKS_PER_SECOND - 1e-6)))) / TICKS_PER_SECOND


def classes_at(segments: Iterable[Segment], times: np.ndarray) -> np.ndarray:
    """The class in force at each of the ascending `times`, or UNLABELLED in a gap."""
    classes = np.full(len(times), UNLABELLED)
    for start, end, key in segments:
        first, last = np.searchsorted(times, (start, end))
        classes[first:last] = class_of_key(key)
    return classes


def runs(classes: np.ndarray) -> np.ndarray:
    """(runs, 2): the first tick of each stretch of one class, and the tick after its last."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(classes)) + 1, [len(classes)]])
    return np.stack([edges[:-1], edges[1:]], axis=1)


def segments_of(classes: np.ndarray) -> list[Segment]:
    """The local keys of (ticks,) classes. Unlabelled ticks leave a gap."""
    return [
        Segment(first / TICKS_PER_SECOND, last / TICKS_PER_SECOND, key_of_class(classes[first]))
        for first, last in runs(classes).tolist()
        if classes[first] != UNLABELLED
    ]


def resample_scores(scores: np.ndarray, score_times: np.ndarray, duration: float) -> np.ndarray:
    """Interpolate (frames, classes), given at `score_times`, to a row every 0.1 s."""
    times = tick_times(duration)
    return np.stack([np.interp(times, score_times, column).astype(np.float32) for column in scores.T], axis=1)


def smoothest_path(log_probabilities: np.ndarray, change_cost: float | np.ndarray) -> np.ndarray:
    """Viterbi over (ticks, classes). A change costs that many nat-seconds of evidence.

    The cost is one number, or a (classes, classes) table from one class to another.
    """
    if not np.any(change_cost):
        return log_probabilities.argmax(axis=1)
    costs, is_table = TICKS_PER_SECOND * np.asarray(change_cost, np.float64), np.ndim(change_cost) > 0
    totals = log_probabilities.astype(np.float64)  # of the best path that ends in each tick and class
    for previous, row in pairwise(totals):
        entering = (previous[:, None] - costs).max(axis=0) if is_table else previous.max() - costs
        row += np.maximum(previous, entering)
    path = np.full(len(totals), totals[-1].argmax())
    # Back through the ticks, many at a time, to the last one at which a change led to the present class.
    end = len(path) - 1
    while end:
        state, start = path[end], max(end - _TICKS_AT_A_TIME, 0)
        entering = totals[start:end] - (costs[:, state] if is_table else costs)
        changes = np.flatnonzero(entering.max(axis=1) > totals[start:end, state])
        origin = start + changes[-1] if len(changes) else start
        path[origin:end] = state
        if len(changes):
            path[origin] = entering[changes[-1]].argmax()
        end = origin
    return path
