"""Chroma as a sequence of symbols: the strongest pitch class of each frame that sounds."""

import torch
from torch import Tensor

from keynet.models.layers.pooling import frame_mask

_TIE = 1e-4  # relative; covers the rounding of equally long notes


def sounding(frames: Tensor, lengths: Tensor) -> Tensor:
    """(batch, frames) bool: true where a frame is neither silent nor padding."""
    return frame_mask(lengths, frames.shape[1]) & (frames.amax(-1) > 0)


def drop_silence(frames: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """The sounding frames moved to the front, with zeros after them, and their (batch,) number."""
    kept = sounding(frames, lengths)
    order = torch.argsort((~kept).byte(), dim=1, stable=True)
    return (frames * kept[..., None]).gather(1, order[..., None].expand_as(frames)), kept.sum(1)


def strongest_bin(frames: Tensor) -> Tensor:
    """(..., bins) to one-hot vectors like it, and zeros for silence.

    Equal peaks, as in a chord of a score, share the frame: to take the first would favour C in every key.
    """
    peaks = (frames > (1 - _TIE) * frames.amax(-1, keepdim=True)).to(frames.dtype)
    return peaks / peaks.sum(-1, keepdim=True).clamp(min=1)
