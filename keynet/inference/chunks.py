"""Taking a stream of any length through a function that is local in time."""

from collections.abc import Iterable, Iterator

import numpy as np


def overlapping(
    blocks: Iterable[np.ndarray], unit: int, length: int, context: int
) -> Iterator[tuple[np.ndarray, slice]]:
    """Cut blocks, joined along their first axis, into windows of shape (units, unit, ...).

    Each comes with the slice that is its own: `length` units, between up to `context` units of its neighbours.
    The slices tile the stream, whose last unit is filled up with zeros.
    """
    held: list[np.ndarray] = []
    count = lead = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count > (needed := (lead + length + context) * unit):
            joined = np.concatenate(held) if len(held) > 1 else held[0]
            yield _in_units(joined[:needed], unit), slice(lead, lead + length)
            done = max(lead + length - context, 0)
            held, count, lead = [joined[done * unit :]], count - done * unit, lead + length - done
    if count:
        filling = np.zeros((-count % unit, *held[0].shape[1:]), held[0].dtype)
        yield _in_units(np.concatenate([*held, filling]), unit), slice(lead, None)


def _in_units(rows: np.ndarray, unit: int) -> np.ndarray:
    return rows.reshape(-1, unit, *rows.shape[1:])
