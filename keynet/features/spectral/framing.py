"""Strided filter banks as matrix products, which a CPU runs many times faster than one-channel convolutions."""

from typing import TypeVar

import torch
from torch import Tensor, nn
from torch.nn import functional

Count = TypeVar("Count", int, Tensor)
_RATE = 0.1  # so that a learning rate which suits a model's weights moves a kernel gently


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


class KernelBank(nn.Module):
    """`kernels` is (width, 2 * bins): real parts, then imaginary ones.

    What is learned is a change to them, as a share of each kernel's window. One learning rate then suits long and
    short kernels alike, and weight decay pulls toward the original transform.
    """

    kernels: Tensor

    def __init__(self, kernels: Tensor, trainable: bool) -> None:
        super().__init__()
        self.register_buffer("kernels", kernels, persistent=False)
        self.kernel_change = nn.Parameter(torch.zeros_like(kernels)) if trainable else None

    def current_kernels(self) -> Tensor:
        if self.kernel_change is None:
            return self.kernels
        window = self.kernels.unflatten(1, (2, -1)).square().sum(1).sqrt().repeat(1, 2)
        # The change sums to zero, so that a constant offset in the signal stays unheard.
        mean = (window * self.kernel_change).sum(0) / window.sum(0)
        return self.kernels + _RATE * window * (self.kernel_change - mean)
