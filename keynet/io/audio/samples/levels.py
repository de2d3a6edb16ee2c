"""Floating-point samples can have any value. Here single wild ones are dropped, and an absurd level is undone."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from keynet.io.audio.samples.block import Block

STRIDE = 61  # a sparse sample is enough to tell a level; a prime avoids locking on to a tone

_LARGEST_SAMPLE = 2.0**32  # leaves room for floats that were cast from integers unscaled
# A sample is wild if it is this many times louder than all but a few around it. Music and drums stay far below.
_WILD_RATIO = 32
_FEW, _FEW_SHARE = 16, 1 / 2000
_CONTEXT = 512  # a shorter block is judged together with the samples before it
_FAINTEST, _LOUDEST, _USUAL = 2.0**-20, 2.0**4, 2.0**-4  # median magnitudes


def is_sane(peak: float) -> bool:
    return peak <= _LARGEST_SAMPLE


def made_sane(samples: np.ndarray) -> np.ndarray:
    """Zero in place of NaN, infinite and absurd values."""
    return samples if is_sane(peak_of(samples)) else np.where(np.abs(samples) <= _LARGEST_SAMPLE, samples, 0)


class WildSampleFilter:
    """Takes the finite (frames,) blocks of one signal in order, and puts zero in place of each wild sample."""

    def __init__(self) -> None:
        self._before = np.zeros(0, np.float32)

    def __call__(self, samples: np.ndarray, peak: float) -> np.ndarray:
        """`peak` is that of `samples`, which the caller has found already."""
        context = samples if len(samples) >= _CONTEXT else np.append(self._before, samples)
        self._before = context[-_CONTEXT:].copy()
        few = max(_FEW, int(_FEW_SHARE * len(context)))
        # The sparse sample gives a lower bound, which settles almost every block.
        if len(context) < 4 * few or peak <= _WILD_RATIO * _nth_largest(context[::STRIDE], few):
            return samples
        return np.where(np.abs(samples) <= _WILD_RATIO * _nth_largest(context, few), samples, 0)


def at_usual_level(blocks: Iterable[Block], read_again: Callable[[], Iterable[Block]]) -> Iterator[Block]:
    """The blocks, scaled by one power of two if the whole recording is absurdly faint or loud.

    `read_again` gives the same blocks from the start. It is called only if the first sound has such a level.
    """
    exponent = None
    for block in blocks:
        if exponent is None and (level := _level(block)):
            exponent = 0 if _FAINTEST <= level <= _LOUDEST else _exponent_for(read_again())
        yield _scaled(block, exponent) if exponent else block


def _exponent_for(blocks: Iterable[Block]) -> int:
    loudest = 0.0
    for block in blocks:
        loudest = max(loudest, _level(block))
        if _FAINTEST <= loudest <= _LOUDEST:
            return 0
    return math.frexp(_USUAL)[1] - math.frexp(loudest)[1]


@np.errstate(over="ignore", invalid="ignore")
def _scaled(block: Block, exponent: int) -> Block:
    channels = np.asarray(block.channels)
    return block._replace(channels=np.ldexp(channels.astype(np.result_type(channels, np.float32)), exponent))


@np.errstate(invalid="ignore")
def _level(block: Block) -> float:
    """The median magnitude of what is not silence, or 0 where there are only a few such samples."""
    if block.channels[0].dtype.kind != "f":
        return _USUAL
    for stride in (STRIDE, 1):
        magnitudes = np.abs(np.concatenate([channel[::stride] for channel in block.channels]))
        magnitudes = magnitudes[(magnitudes > 0) & (magnitudes < np.inf)]
        if len(magnitudes) > _FEW:
            return _nth_largest(magnitudes, len(magnitudes) // 2)
    return 0.0


def _nth_largest(samples: np.ndarray, rank: int) -> float:
    return float(np.partition(np.abs(samples), -rank)[-rank]) if len(samples) >= rank else 0.0


def peak_of(samples: np.ndarray) -> float:
    """NaN if any sample is."""
    return max(float(samples.max(initial=0)), -float(samples.min(initial=0)))
