"""Local keys as a class for each tick of 0.1 s: to and from segments, and smoothing."""

from collections.abc import Iterable

import numpy as np

from keynet.theory.key import Segment, class_of_key, key_of_class

TICKS_PER_SECOND = 10
UNLABELLED = -1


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


def smoothest_path(log_probabilities: np.ndarray, smoothing: float) -> np.ndarray:
    """Viterbi over (ticks, classes), where each change of key costs `smoothing` nat-seconds of evidence."""
    if smoothing == 0:
        return log_probabilities.argmax(axis=1)
    floor = -smoothing * TICKS_PER_SECOND
    stays = np.empty(log_probabilities.shape, dtype=bool)
    leaders = np.empty(len(log_probabilities), dtype=int)
    totals = np.zeros(log_probabilities.shape[1])
    for tick, row in enumerate(log_probabilities):
        leaders[tick] = totals.argmax()
        totals -= totals[leaders[tick]]
        stays[tick] = totals >= floor
        totals = np.maximum(totals, floor) + row
    path = np.empty_like(leaders)
    state = totals.argmax()
    for tick in reversed(range(len(path))):
        path[tick] = state
        if not stays[tick, state]:
            state = leaders[tick]
    return path
