"""Lowering the sample rate with a short filter, for a listener that needs only the lower 77% of the new band.

It is the filter with which the constant-Q transform halves its own rate: flat within 0.01 dB up to 0.385 of the
new rate, and 60 dB down wherever a sound would fold onto that. As matrix products, it takes under half of soxr's time.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_REACH = 8  # new samples to either side
_KAISER_BETA = 6.0
_GROUP = 16  # new samples from one window; more would multiply mostly zeros
_LONGEST_PERIOD = 441  # new samples until the two rates are in step again
_ONE_THREAD = 2**18  # OpenBLAS starts threads for a product of more multiplications
_STEEPEST = 36  # 384 kHz to 11,025 Hz


class _Plan(NamedTuple):
    taken: int  # old samples in a period
    given: int  # new samples in a period
    lead: int  # old samples that the first window starts before its period
    groups: list[tuple[int, int, np.ndarray]]  # a window's start, its first new sample, and (width, samples)
    rows: int  # periods in one product


def can_decimate(source_rate: float, sample_rate: int) -> bool:
    ratio = Fraction(source_rate) / sample_rate
    return 2 <= ratio <= _STEEPEST and ratio.denominator <= _LONGEST_PERIOD


def decimate(blocks: Iterable[np.ndarray], source_rate: float, sample_rate: int) -> Iterator[np.ndarray]:
    """(frames,) float32 blocks, with no delay. Where the blocks end makes no difference."""
    plan = _plan(Fraction(source_rate) / sample_rate)
    batch, overlap = plan.rows * plan.taken, plan.taken
    held, taken, given = np.zeros(plan.lead, np.float32), 0, 0
    for block in blocks:
        taken += len(block)
        parts = []
        # Only the batches that reach back into the last block are copied together.
        across = -(-len(held) // batch)
        if len(block) >= across * batch + overlap:
            start = across * batch - len(held)
            parts.append(_filter(np.concatenate([held, block[: start + overlap]]), across, plan))
            held = block[start:]
        else:
            held = np.concatenate([held, block])
        if (batches := (len(held) - overlap) // batch) > 0:
            parts.append(_filter(held, batches, plan))
            held = held[batches * batch :]
        held = held.copy()  # a view would keep the whole block
        if parts:
            yield (samples := np.concatenate(parts))
            given += len(samples)
    batches = len(held) // batch + 1
    rest = _filter(np.pad(held, (0, batches * batch + overlap - len(held))), batches, plan)
    yield rest[: int(taken * plan.given / plan.taken + 0.5) - given]


def _filter(samples: np.ndarray, batches: int, plan: _Plan) -> np.ndarray:
    result = np.empty((batches, plan.rows, plan.given), np.float32)
    length = batches * plan.rows * plan.taken
    for start, first, kernels in plan.groups:
        # A period is no shorter than a window, so the windows are a view that BLAS takes without a copy.
        windows = samples[start : start + length].reshape(batches, plan.rows, plan.taken)[..., : len(kernels)]
        np.matmul(windows, kernels, out=result[..., first : first + kernels.shape[1]])
    return result.ravel()


@lru_cache(maxsize=8)
def _plan(ratio: Fraction) -> _Plan:
    repeats = -(-(_GROUP + 2 * _REACH) // ratio.denominator)
    taken, given = repeats * ratio.numerator, repeats * ratio.denominator
    step, lead = float(ratio), int(_REACH * ratio)
    groups = []
    for first in range(0, given, _GROUP):
        centres = np.arange(first, min(first + _GROUP, given)) * step
        places = np.arange(
            int(np.floor(centres[0] - _REACH * step)) + 1, np.ceil(centres[-1] + _REACH * step)
        )
        distances = (places[:, None] - centres) / step
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distances / _REACH) ** 2, 0)))
        kernels = np.sinc(distances) * window * (np.abs(distances) < _REACH)
        groups.append((int(places[0]) + lead, first, (kernels / kernels.sum(axis=0)).astype(np.float32)))
    return _Plan(taken, given, lead, groups, min(_ONE_THREAD // max(k.size for *_, k in groups), 64))
