"""A caller's samples, as an array, a tensor or a list, checked and turned into a block."""

import math
import reprlib
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from keynet.errors import KeynetError
from keynet.io.audio.samples.block import MAX_CHANNELS, MAX_RATE, MIN_RATE, Block

_USUAL_CHANNELS = 8
# More rows than that are taken for a microphone's blocks, unless each lasts this many seconds.
_LONGEST_BLOCK_IN_LIST, _LONGEST_BLOCK_IN_ARRAY = 5.0, 0.5
_ABOUT_BLOCKS = "join blocks with numpy.concatenate(blocks), or feed them to a keynet.Listener"


def checked_rate(rate: Any) -> float:
    if rate is None:
        raise KeynetError("an array of samples needs its sample_rate, such as sample_rate=44100")
    hertz = float(rate) if isinstance(rate, Real) or getattr(rate, "shape", None) == () else math.nan
    if not MIN_RATE <= hertz <= MAX_RATE:
        raise KeynetError(
            f"sample_rate is {reprlib.repr(rate)}; expected a number from {MIN_RATE} to {MAX_RATE} (Hz)"
        )
    return hertz


def recording_of(samples: Any, rate: float) -> Block:
    """A whole recording as one block. A list of the blocks of a recording is refused."""
    array = to_array(samples)
    is_list = isinstance(samples, Sequence)
    longest = rate * (_LONGEST_BLOCK_IN_LIST if is_list else _LONGEST_BLOCK_IN_ARRAY)
    has_short_rows = (
        array.ndim == 2 and _USUAL_CHANNELS < len(array) <= MAX_CHANNELS < array.shape[1] < longest
    )
    is_list_of_many = is_list and array.ndim == 2 and min(array.shape) > _USUAL_CHANNELS
    if has_short_rows or (is_list_of_many and array.shape[1] < longest) or (is_list and array.ndim == 3):
        raise KeynetError(
            f"the samples have shape {array.shape}, which looks like {len(array)} blocks and not like "
            f"channels; {_ABOUT_BLOCKS}"
        )
    return Block(channels_first(array), rate)


def to_array(samples: Any) -> np.ndarray:
    if hasattr(samples, "detach"):
        tensor = samples.detach().cpu()
        samples = (tensor.float() if tensor.is_floating_point() else tensor).numpy()  # NumPy has no bfloat16
    try:
        array = np.asarray(samples)
    except (TypeError, ValueError, RuntimeError) as error:
        raise KeynetError(
            f"the samples do not form an array; expected channels of equal length, or {_ABOUT_BLOCKS}"
        ) from error
    if array.dtype.kind not in "fiu":
        raise KeynetError(f"the samples are of type {str(array.dtype)[:40]}; expected integers or floats")
    # No recording has 64 bits: these are Python's integers, whose scale only the values can tell.
    if array.dtype.kind == "i" and array.itemsize == 8 and array.size:
        peak = max(int(array.max()), -int(array.min()) - 1)
        return array.astype(np.int16 if peak < 2**15 else np.int32 if peak < 2**31 else np.int64, copy=False)
    return array


def channels_first(array: np.ndarray) -> np.ndarray:
    """(channels, frames). The shorter axis holds the channels."""
    if array.ndim not in (1, 2) or (array.ndim == 2 and min(array.shape) > MAX_CHANNELS):
        raise KeynetError(
            f"the samples have shape {array.shape}; expected (frames,), (channels, frames) or "
            f"(frames, channels), with at most {MAX_CHANNELS} channels"
        )
    if array.ndim == 1 or not array.size:
        return array.reshape(1, -1)
    return array if array.shape[0] <= array.shape[1] else array.T
