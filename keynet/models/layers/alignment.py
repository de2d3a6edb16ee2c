"""Duan's alignment of chroma vectors to one unknown tonic, and correlation with the profiles that it yields."""

from torch import Tensor
from torch.nn import functional

from keynet.models.layers.circular import circular_correlation, rotations
from keynet.theory.profiles import SCALES


def align(chroma: Tensor) -> Tensor:
    """Transpose each of (vectors, bins) to match the running mean of those before it, in two passes (eq. 4, 5)."""
    candidates = rotations(chroma)
    aligned = chroma.clone()
    reference = chroma[0]
    for _ in range(2):
        total = reference.clone()
        for index, shifts in enumerate(candidates):
            aligned[index] = shifts[(shifts @ total).argmax()]
            total += aligned[index]
        reference = aligned.mean(0)
    return aligned


def diatonic_mask(profiles: Tensor) -> Tensor:
    """(..., bins) to a mask like it: the notes of the diatonic scale that holds most of each profile's weight."""
    bins = profiles.shape[-1]
    scale = profiles.new_zeros(bins)
    scale[[degree * bins // 12 for degree in SCALES[0]]] = 1
    scales = rotations(scale)
    return scales[(profiles @ scales.T).argmax(-1)]


def shifted_cosines(chroma: Tensor, profiles: Tensor, masks: Tensor) -> Tensor:
    """(..., bins) with (profiles, bins) to (..., profiles, 12): cosines over the masked elements, at each shift."""
    products = circular_correlation(chroma, functional.normalize(profiles * masks, dim=-1))
    return products / circular_correlation(chroma.square(), masks).clamp(min=1e-12).sqrt()
