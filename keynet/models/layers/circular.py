"""Circular correlation over pitch classes: transposing the input rolls the output."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


def rotations(vectors: Tensor) -> Tensor:
    """(..., bins) to (..., 12, bins): row `k` is the vector transposed down `k` semitones, so pitch class `k` leads."""
    bins = vectors.shape[-1]
    return torch.stack([vectors.roll(-shift * bins // 12, dims=-1) for shift in range(12)], dim=-2)


def circular_correlation(chroma: Tensor, profiles: Tensor) -> Tensor:
    """(..., bins) with (profiles, bins) to (..., profiles, 12): the dot product with each profile on each tonic."""
    return (rotations(chroma) @ profiles.T).transpose(-1, -2)


def standardize(vectors: Tensor) -> Tensor:
    """Zero mean and unit length along the last axis, so that dot products are Pearson correlations."""
    return functional.normalize(vectors - vectors.mean(-1, keepdim=True), dim=-1)


def fold_octaves(pitches: Tensor) -> Tensor:
    """(..., pitches, channels) to (..., 12, channels)."""
    return pitches.unflatten(-2, (-1, 12)).sum(-3)


def normalize_classes(features: Tensor) -> Tensor:
    """Layer normalisation of (..., 12, channels), over the pitch classes and the channels together."""
    return functional.layer_norm(features, features.shape[-2:])


class CircularLinear(nn.Module):
    """A learned circular correlation: (..., 12, inputs) to (..., 12, outputs), each tonic seeing all 12 classes."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(12, inputs, outputs) / (12 * inputs) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, features: Tensor) -> Tensor:
        if self.training:
            return self._by_hartley_transform(features)
        # One dense product with the circulant matrix is much faster than a convolution 12 wide.
        classes = torch.arange(12, device=self.weight.device)
        blocks = self.weight.index_select(0, (classes[:, None] - classes).flatten() % 12)
        matrix = blocks.unflatten(0, (12, 12)).transpose(1, 2).flatten(2).flatten(0, 1)
        return (features.flatten(-2) @ matrix).unflatten(-1, (12, -1)) + self.bias

    def _by_hartley_transform(self, features: Tensor) -> Tensor:
        """The same in a sixth of the products, which pays on a batch: each frequency mixes with its mirror only."""
        classes = torch.arange(12, device=self.weight.device, dtype=self.weight.dtype)
        angles = classes[:, None] * classes % 12 * (math.pi / 6)
        cos, sin = angles.cos(), angles.sin()
        inputs = features.shape[-1]
        by_class = features.reshape(-1, 12, inputs).transpose(0, 1).flatten(1)
        even, odd = ((wave @ self.weight.flatten(1)).view_as(self.weight) / 12 for wave in (cos, -sin))
        own, mirrored = ((wave @ by_class).view(12, -1, inputs) for wave in (cos + sin, cos - sin))
        spectrum = torch.baddbmm(own @ even, mirrored, odd)
        outputs = ((cos + sin) @ spectrum.flatten(1)).view_as(spectrum).transpose(0, 1)
        return (outputs + self.bias).reshape(*features.shape[:-1], -1)
