"""Random changes to a training batch that leave its keys as they are."""

import torch
from torch import Tensor
from torch.nn import functional

_EQ_POINTS = 9
_SHORT_CHANCE = 0.1
_SHORT_SECONDS = (4.0, 12.0)


def cut_some_short(frames: Tensor, frame_rate: float) -> Tensor:
    """Silence all but the first seconds of a few of the (batch, frames, size), as loops and samples are short."""
    kept = frames.new_empty(len(frames), 1).uniform_(*_SHORT_SECONDS) * frame_rate
    whole = torch.rand_like(kept) > _SHORT_CHANCE
    return frames * (whole | (torch.arange(frames.shape[1], device=frames.device) < kept))[..., None]


def remaster(pitchgram: Tensor, strength: float) -> Tensor:
    """Another EQ, contrast and tuning error for each of the (batch, frames, bins), and some of another's sound."""
    batch, _, bins = pitchgram.shape

    def normal(*shape: int) -> Tensor:
        return strength * pitchgram.new_empty(batch, 1, *shape).normal_()

    magnitudes = (pitchgram * (0.1 * normal(1)).exp()).expm1()
    level = magnitudes.mean(-1, keepdim=True)
    drift = (0.15 * normal(1)).clamp(-0.5, 0.5)
    flat, sharp = functional.pad(magnitudes, (-1, 1)), functional.pad(magnitudes, (1, -1))
    magnitudes = magnitudes.lerp(torch.where(drift > 0, sharp, flat), drift.abs())
    # The pitches of the other piece are smeared over five semitones, which leaves its drums and its rhythm.
    smeared = functional.avg_pool1d(magnitudes.roll(1, dims=0), 15, 3, 6).repeat_interleave(3, dim=-1)
    grain = 0.3 + 1.4 * torch.rand_like(magnitudes)
    magnitudes = magnitudes + 0.4 * normal(1).relu() * smeared * grain
    curve = functional.interpolate(0.4 * normal(_EQ_POINTS), bins, mode="linear", align_corners=True)
    magnitudes = magnitudes * curve.exp()
    return (magnitudes * (level / (magnitudes.mean(-1, keepdim=True) + 1e-6))).log1p()
