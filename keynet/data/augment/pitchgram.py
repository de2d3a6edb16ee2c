"""Random changes to a training batch that leave its keys as they are."""

import math
from dataclasses import replace

import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.theory.timeline import UNLABELLED

_EQ_POINTS = 9
_KEYLESS_CLUTTER = 0.15  # drums under more sound like real hip-hop, which has a key
_SHORT_SECONDS = (2.0, 12.0)
_LOWEST_HERTZ = 32.7  # of a pitchgram


def long_and_short(batch: Batch, frame_rate: float, chance: float) -> list[tuple[Batch, bool]]:
    """The batch in up to two parts, each with whether it was cut.

    A random share of the pieces is cut to its first seconds, as loops and samples are short. Pieces that are short
    already join them, which saves their padding.
    """
    shortest, longest = _SHORT_SECONDS
    cut = math.ceil(shortest * (longest / shortest) ** torch.rand(()).item() ** 0.7 * frame_rate)
    is_short = (torch.rand(len(batch.lengths)) < chance) | (batch.lengths.cpu() <= longest * frame_rate)
    parts = []
    for chosen, frames in ((~is_short, batch.frames.shape[1]), (is_short, cut)):
        if chosen.any():
            rows = chosen.nonzero()[:, 0].to(batch.lengths.device)
            part = replace(
                batch,
                frames=batch.frames[rows, :frames],
                lengths=batch.lengths[rows].clamp(max=frames),
                allowed=batch.allowed[rows],
                local=batch.local[rows, :frames],
                pieces=batch.pieces[rows],
                scale_cases=_scale_cases(batch, rows, frames),
            )
            parts.append((part, chosen is is_short))
    return parts


def _scale_cases(batch: Batch, rows: Tensor, frames: int) -> Tensor | None:
    """A piece that loses much of its length may lose the notes that settle its scale."""
    if batch.scale_cases is None:
        return None
    return batch.scale_cases[rows].masked_fill(batch.lengths[rows] > 1.5 * frames, UNLABELLED)


def augment_pitchgram(pitchgram: Tensor, strength: float, keyless: Tensor) -> Tensor:
    """Another EQ, contrast and tuning error for each of the (batch, frames, bins), and clutter from another.

    `keyless` is (batch,): the pieces with no key.
    """
    batch, _, bins = pitchgram.shape

    def normal(*shape: int) -> Tensor:
        return strength * pitchgram.new_empty(batch, 1, *shape).normal_()

    magnitudes = (pitchgram * (0.1 * normal(1)).exp()).expm1()
    level = magnitudes.mean(-1, keepdim=True)
    drift = (0.15 * normal(1)).clamp(-0.5, 0.5)
    flat, sharp = functional.pad(magnitudes, (-1, 1)), functional.pad(magnitudes, (1, -1))
    magnitudes = magnitudes.lerp(torch.where(drift > 0, sharp, flat), drift.abs())
    loudness = (strength * torch.empty_like(drift).log_normal_(-2.0, 1.3)).clamp(max=1.5)
    loudness = torch.where(keyless[:, None, None], _KEYLESS_CLUTTER * loudness, loudness)
    magnitudes = magnitudes + loudness * _scrambled(magnitudes.roll(1, dims=0)) * (level > 0.01)
    curve = functional.interpolate(0.4 * normal(_EQ_POINTS), bins, mode="linear", align_corners=True)
    magnitudes = magnitudes * curve.exp()
    return (magnitudes * (level / (magnitudes.mean(-1, keepdim=True) + 1e-6))).log1p()


def narrow_band(pitchgram: Tensor) -> Tensor:
    """Each of the (batch, frames, bins) without its bass and top, as on a telephone or a small speaker."""
    batch, _, bins = pitchgram.shape

    def uniform(low: float, high: float) -> Tensor:
        return pitchgram.new_empty(batch, 1, 1).uniform_(low, high)

    hertz = _LOWEST_HERTZ * 2 ** (torch.arange(bins, device=pitchgram.device) / 36)
    order = uniform(3, 10)
    gain = (
        1 + (uniform(220, 380) / hertz) ** (2 * order) + (hertz / uniform(3000, 5000)) ** (2 * order)
    ).rsqrt()
    magnitudes = pitchgram.expm1()
    narrow = magnitudes * gain
    narrow = narrow * (magnitudes.mean(-1, keepdim=True) / (narrow.mean(-1, keepdim=True) + 1e-6))
    return narrow.log1p()


def _scrambled(magnitudes: Tensor) -> Tensor:
    """Each frame moved by its own interval: the drums, rhythm and timbre of a piece, with no key left in it."""
    batch, frames, bins = magnitudes.shape
    device = magnitudes.device
    semitones = torch.randint(12, (batch, frames, 1), device=device)
    out_of_tune = torch.randint(3, (batch, frames, 1), device=device) * torch.randint(
        2, (batch, 1, 1), device=device
    )
    sources = torch.arange(bins, device=device) + 3 * semitones + out_of_tune
    return functional.pad(magnitudes, (18, 18)).gather(-1, sources)
