"""The tuning of a solo voice with a wide vibrato.

Such a voice lingers at the extremes of its vibrato, so the sub-bins point 50 cents away from its centre. The centre
of each frame's strongest peak does not. It is less exact, so it counts only where the two disagree about a solo.
"""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from keynet.features.framing import sliding_product
from keynet.features.tuning import BINS_PER_SEMITONE

_FROM_BIN = 45  # a flat bin, low enough for a wide peak on F#2
_PEAK_BINS = 19  # wide enough for a vibrato to make one peak
_SOLO_SHARE = 0.18  # of the magnitudes, in the strongest peak
_AGREEMENT_CENTS = 18
_TINY = 1e-30
# One period of a cosine, at each place in a block of bins. Such a product is far faster than a convolution.
_BLOCK_BINS = 21
_DISTANCES = np.arange(_BLOCK_BINS + _PEAK_BINS - 1)[:, None] - np.arange(_BLOCK_BINS) - _PEAK_BINS // 2
_KERNELS = torch.tensor(
    np.cos(2 * np.pi * _DISTANCES / _PEAK_BINS) * (abs(_DISTANCES) < _PEAK_BINS / 2)
).float()


def strongest_peaks(magnitudes: Tensor, levels: Tensor) -> Tensor:
    """From a pitchgram's (batch, frames, bins) magnitudes and (batch, frames) levels to (batch, frames, 3).

    These are the peak's tuning as a vector, and that vector's length: the peak's share of the frame's level.
    """
    reach = _PEAK_BINS // 2
    heard = magnitudes[..., _FROM_BIN:].flatten(0, 1)
    blocks = (heard.shape[1] - 2 * reach) // _BLOCK_BINS
    peaks = sliding_product(heard, _KERNELS.to(heard), _BLOCK_BINS, 0, blocks)
    peaks = peaks.reshape(*levels.shape, blocks * _BLOCK_BINS)
    top = peaks[..., 1:-1].argmax(-1, keepdim=True) + 1
    below, height, above = (peaks.gather(-1, top + step)[..., 0] for step in (-1, 0, 1))
    slope, curvature = (above - below) / 2, 2 * height - below - above
    centre = top[..., 0] + reach + slope / (curvature.maximum(slope.abs()) + _TINY)
    angle = (centre - 1) * (2 * math.pi / BINS_PER_SEMITONE)
    length = levels * height.relu() / (magnitudes.sum(-1) + _TINY)
    return torch.stack([length * angle.cos(), length * angle.sin(), length], dim=-1)


def centred(vectors: Tensor, peaks: Tensor, levels: Tensor) -> Tensor:
    """The better (..., 2) vector of a stretch, from its sums of vectors, of `strongest_peaks` and of levels."""
    cosine = (functional.normalize(vectors, dim=-1) * functional.normalize(peaks[..., :2], dim=-1)).sum(-1)
    is_vibrato = (peaks[..., 2] > _SOLO_SHARE * levels) & (cosine < math.cos(_AGREEMENT_CENTS * math.pi / 50))
    return torch.where(is_vibrato[..., None], peaks[..., :2], vectors)
