"""Tuning, from a spectrum with three bins a semitone, the middle one in tune at A4 = 440 Hz."""

import math

import torch
from torch import Tensor
from torch.nn import functional

BINS_PER_SEMITONE = 3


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
