"""Pooling over the frames of padded batches."""

import torch
from torch import Tensor


def frame_mask(lengths: Tensor, frames: int) -> Tensor:
    """(batch, frames) bool: true where a frame is not padding."""
    return torch.arange(frames, device=lengths.device) < lengths[:, None]


def weighted_mean(frames: Tensor, weights: Tensor) -> Tensor:
    """(batch, frames, size) by (batch, frames) to (batch, size). All-zero weights give zeros."""
    weights = weights.to(frames.dtype)
    return (weights[:, None] @ frames)[:, 0] / weights.sum(1, keepdim=True).clamp(min=1e-12)


def mean_frame(frames: Tensor, lengths: Tensor) -> Tensor:
    return weighted_mean(frames, frame_mask(lengths, frames.shape[1]))
