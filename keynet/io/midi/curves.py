"""What a channel's volume and pitch wheel, which may move at any time, do to its notes."""

from array import array

import numpy as np

# Shares of a note's length at which the wheel is read. They are uneven, so that no vibrato keeps in step.
_READINGS = np.sort(np.append(np.arange(15) * 0.618034 % 1, 1.0))
_HELD_SHARE, _HELD_CENTS = (
    0.6,
    5.0,
)  # a bend is held if it stays this near one value for this much of the note
_NEVER = 1e30  # seconds
_CENTRE_CENTS = 25.0
_NOTES_AT_ONCE = 2**14


class Curve:
    """A value that holds from each time on. Times are in seconds, and are set in order."""

    def __init__(self, value: float) -> None:
        self._times, self._values = array("d", [-_NEVER]), array("f", [value])

    def set(self, time: float, value: float) -> None:
        if time == self._times[-1]:
            self._times.pop()
            self._values.pop()
        if value != self._values[-1]:
            self._times.append(time)
            self._values.append(value)

    @property
    def times(self) -> np.ndarray:
        return np.asarray(self._times)

    @property
    def values(self) -> np.ndarray:
        return np.asarray(self._values)


def audible_parts(is_muted: Curve, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last moment at which each note is heard. For one that never is, the end comes first."""
    times, values = np.append(is_muted.times, _NEVER), is_muted.values > 0
    if not values.any():
        return start, end
    first, last = np.searchsorted(times, start, "right") - 1, np.searchsorted(times, end, "left") - 1
    last = np.maximum(last, first)
    return np.where(values[first], times[first + 1], start), np.where(values[last], times[last], end)


def held_bends(cents: Curve, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The cents by which each note is bent. A scoop, fall or vibrato that touches the written pitch gives 0."""
    times, values, bends = cents.times, cents.values, np.zeros(len(start), np.float32)
    for first in range(0, len(start) if values.any() else 0, _NOTES_AT_ONCE):
        some = slice(first, first + _NOTES_AT_ONCE)
        moments = start[some, None] + (end[some] - start[some])[:, None] * _READINGS
        read = values[np.searchsorted(times, moments, "right") - 1]
        middle = np.median(read, axis=1)
        is_held = (np.abs(read - middle[:, None]) <= _HELD_CENTS).mean(axis=1) >= _HELD_SHARE
        is_off_centre = (read.min(axis=1) > _CENTRE_CENTS) | (read.max(axis=1) < -_CENTRE_CENTS)
        bends[some] = np.select([is_held, is_off_centre], [middle, read.mean(axis=1)])
    return bends
