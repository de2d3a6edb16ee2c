"""`feature=pitch_profile`, from Tanprasert, "Audio key identification using neural networks on pitch profile".

A CQT from C3 to C8, in decibels, with each frame scaled to unit length. The frames are kept, so that a model can
weight the sections of a piece; `tonic_mlp` does the paper's last step, which averages and scales them. The paper
names no zero for its decibels: ours is `dynamic_range` below the strongest bin of the piece.
"""

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import require_choice, require_positive
from keynet.features.base import SAMPLE_RATE, Feature, fold_octaves
from keynet.features.spectral.constant_q import ConstantQ
from keynet.registry import FEATURES
from keynet.theory.scale import DEGREES

VARIANTS = ("quarter_tones", "tuned", "consonant")

_C3 = 48
_OCTAVES = 5
_HOP = 688  # five of the paper's frames of 12.4 ms
_SUB_BINS = 10
_SILENCE = 1e-12


@FEATURES.register("pitch_profile")
class PitchProfile(Feature):
    """Waveforms (batch, samples) to chroma (batch, frames, 24 or 12), about 16 frames a second.

    Args:
        variant: "quarter_tones" (24 bins, not tuned), "tuned" (12 bins), or "consonant" (tuned and filtered).
        dynamic_range: Decibels below the piece's strongest bin that still count.
    """

    kind = "chroma"
    takes_padding = True

    outside_scales: Tensor  # (12 scales, 12 pitch classes)

    def __init__(self, variant: str = "quarter_tones", dynamic_range: float = 50.0) -> None:
        super().__init__()
        require_choice("feature.variant", variant, VARIANTS)
        require_positive(dynamic_range=dynamic_range)
        self.variant, self.dynamic_range = variant, dynamic_range
        self.size = self.bins_per_octave = 24 if variant == "quarter_tones" else 12
        self.frame_rate = SAMPLE_RATE / _HOP
        self.transform = ConstantQ(_HOP, _C3, _OCTAVES, 2 if variant == "quarter_tones" else _SUB_BINS)
        outside = [[(note - tonic) % 12 not in DEGREES["major"] for note in range(12)] for tonic in range(12)]
        self.register_buffer("outside_scales", torch.tensor(outside), persistent=False)

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        magnitudes = (self.transform(waveform, samples) - _SILENCE).relu()
        floor = 10 ** (-self.dynamic_range / 20) * magnitudes.amax((1, 2), keepdim=True) + _SILENCE
        # Scaling each frame makes the base of the logarithm immaterial.
        levels = functional.normalize((magnitudes / floor).clamp(min=1).log(), dim=-1)
        if self.variant == "quarter_tones":
            # The transform starts a quarter tone below C.
            return fold_octaves(levels, 24).roll(-1, dims=-1) / _OCTAVES
        pitches = _strongest_sub_bin(levels.unflatten(-1, (-1, _SUB_BINS)))
        if self.variant == "consonant":
            pitches = self.keep_consonant(pitches)
        return fold_octaves(pitches, 12) / _OCTAVES

    def keep_consonant(self, pitches: Tensor) -> Tensor:
        """Keep the strongest of (..., semitones from a C) for as long as they fit one diatonic scale; zero the rest."""
        classes = pitches.unflatten(-1, (-1, 12)).amax(-2)
        # A scale fits down to its strongest foreign note, so the weakest of those notes is the limit.
        first_misfit = (classes[..., None, :] * self.outside_scales).amax(-1).amin(-1, keepdim=True)
        return pitches * (pitches > first_misfit)


def _strongest_sub_bin(levels: Tensor) -> Tensor:
    """(batch, frames, semitones, sub-bins) to (batch, frames, semitones), at each piece's own tuning."""
    strongest = levels.sum((1, 2), keepdim=True).argmax(-1, keepdim=True)
    return levels.take_along_dim(strongest, dim=-1)[..., 0]
