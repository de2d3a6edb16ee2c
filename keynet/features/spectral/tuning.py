"""Tuning, from a spectrum with three bins a semitone, the middle one in tune at A4 = 440 Hz.

A solo voice with a wide vibrato lingers at its extremes, so the sub-bins point 50 cents away from its centre. The
centre of each frame's strongest peak does not. It is less exact, so it counts only where the two disagree about a solo.
"""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from keynet.features.spectral.framing import sliding_product

BINS_PER_SEMITONE = 3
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


def sub_bin_totals(magnitudes: Tensor) -> Tensor:
    """(batch, frames, bins) to (batch, 3): the flat, centre and sharp totals."""
    spectrum = magnitudes.sum(1)
    # The curvature keeps the peaks and drops the spectral slope, which would read as flat or sharp.
    peaks = 2 * spectrum[:, 3:-3] - spectrum[:, 2:-4] - spectrum[:, 4:-2]
    return peaks.unflatten(-1, (-1, BINS_PER_SEMITONE)).sum(1)


def tuning_vector(totals: Tensor) -> Tensor:
    """(..., 3) to (..., 2): the sub-bins as one vector. Its angle is the tuning, and a full turn is a semitone."""
    flat, centre, sharp = totals.unbind(-1)
    return torch.stack([centre - (sharp + flat) / 2, (sharp - flat) * math.sqrt(3) / 2], dim=-1)


def cents_of(vectors: Tensor) -> Tensor:
    """(..., 2) to (...,), from -50 to 50 cents."""
    return torch.atan2(vectors[..., 1], vectors[..., 0] + 1e-12) * 50 / math.pi


def tuning_cents(totals: Tensor) -> Tensor:
    """(batch, 3) to (batch,): the circular mean of the sub-bins, from -50 to 50 cents."""
    return cents_of(tuning_vector(totals))


def correct_tuning(magnitudes: Tensor, cents: Tensor) -> Tensor:
    """Slide (batch, frames, bins) down by (batch,) or (batch, frames) `cents`, interpolating between bins."""
    bins = magnitudes.shape[-1]
    offset = (cents * BINS_PER_SEMITONE / 100).reshape(len(cents), -1, 1)
    whole = offset.detach().floor()
    positions = torch.arange(bins, device=magnitudes.device) + 2 + whole.long()
    padded = functional.pad(magnitudes, (2, 2))
    below, above = (padded.gather(-1, (positions + step).expand_as(magnitudes)) for step in (0, 1))
    return below + (offset - whole) * (above - below)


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
