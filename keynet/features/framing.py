"""Strided filter banks as matrix products, which a CPU runs many times faster than one-channel convolutions."""

from typing import TypeVar

import torch
from torch import Tensor
from torch.nn import functional

Count = TypeVar("Count", int, Tensor)


def sliding_product(signal: Tensor, kernels: Tensor, stride: int, lead: int, count: int) -> Tensor:
    """(batch, samples) by (width, filters) to (batch, count, filters).

    Window `i` starts at sample `i * stride - lead`, and the signal is zero outside its ends.
    """
    width = kernels.shape[0]
    parts = -(-width // stride)
    length = (count + parts - 1) * stride
    blocks = functional.pad(signal, (lead, length - lead - signal.shape[-1])).unflatten(-1, (-1, stride))
    windows = torch.cat(
        [blocks[:, part : part + count, : width - part * stride] for part in range(parts)], -1
    )
    return windows @ kernels


def frame_count(samples: Count, hop: int) -> Count:
    """How many frames of `hop` samples cover `samples`."""
    return (samples + hop - 1) // hop


def zeroed_from(ends: Tensor, sequences: Tensor) -> Tensor:
    """(batch, steps, ...) `sequences`, each with zeros from its own of the (batch,) `ends` on."""
    inside = torch.arange(sequences.shape[1], device=sequences.device) < ends[:, None]
    return sequences * inside.view(*inside.shape, *[1] * (sequences.ndim - 2))


def safe_sqrt(power: Tensor) -> Tensor:
    """A square root whose gradient is finite in silence."""
    return (power + 1e-30).sqrt()
