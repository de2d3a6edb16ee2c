"""Duan's alignment of chroma vectors to one unknown tonic, and correlation with the profiles that it yields."""

from torch import Tensor
from torch.nn import functional

from keynet.models.layers.circular import circular_correlation, rotations
from keynet.theory.scale import DEGREES

ALIGNMENTS = ("least_correlated", "same_tonic", "relative", "unaligned")

_RELATIVE_MINOR = 9  # semitones above the major tonic


def align(chroma: Tensor) -> Tensor:
    """Transpose each of (vectors, bins) to match the running mean of those before it, in two passes (eq. 4, 5).

    The second pass goes on from the first one's sum. To the letter, eq. 5 would forget it after one vector.
    """
    candidates = rotations(chroma)
    aligned = chroma.clone()
    total = chroma.new_zeros(chroma.shape[1:])
    for _ in range(2):
        for index, shifts in enumerate(candidates):
            aligned[index] = shifts[(shifts @ total).argmax()]
            total += aligned[index]
    return aligned


def align_modes(major: Tensor, minor: Tensor, alignment: str) -> tuple[Tensor, Tensor]:
    """Align the (excerpts, bins) chroma of each mode, then place minor against major in one of the `ALIGNMENTS`."""
    if alignment == "unaligned":
        return major, minor
    major, minor = _tonic_first(align(major)), _tonic_first(align(minor))
    shifts = rotations(minor)
    if alignment == "least_correlated":
        return major, shifts[:, (shifts.mean(0) @ major.mean(0)).argmin()]
    return major, shifts[:, -_RELATIVE_MINOR if alignment == "relative" else 0]


def _tonic_first(aligned: Tensor) -> Tensor:
    """Transpose (excerpts, bins) as one, so that the strongest pitch class leads: the paper takes it for the tonic."""
    shifts = rotations(aligned)
    return shifts[:, shifts[..., 0].mean(0).argmax()]


def diatonic_mask(profiles: Tensor) -> Tensor:
    """(..., bins) to a mask like it: the notes of the diatonic scale that holds most of each profile's weight."""
    bins = profiles.shape[-1]
    scales = rotations(profiles.new_tensor([12 * index / bins in DEGREES["major"] for index in range(bins)]))
    return scales[(profiles @ scales.T).argmax(-1)]


def shifted_cosines(chroma: Tensor, profiles: Tensor) -> Tensor:
    """(..., bins) with (profiles, bins) to (..., profiles, 12): the cosine with each profile at each shift (eq. 7)."""
    return circular_correlation(functional.normalize(chroma, dim=-1), functional.normalize(profiles, dim=-1))
