"""Chroma from a spectrum with three bins a semitone: tune, compress, fold, normalise."""

import torch
from torch import Tensor

from keynet.errors import KeynetError, require_choice, require_count
from keynet.features.base import SAMPLE_RATE, Feature, fold_octaves
from keynet.features.spectral.tuning import correct_tuning, sub_bin_totals, tuning_cents

_SILENCE = 1e-12
_HIGHEST_POWER = 4  # soft music would underflow beyond it


class Chroma(Feature):
    """A subclass gives `spectrum`, whose bin 1 is a C. Bin 0 of the chroma is C, and silent frames are zero.

    The magnitudes are raised to `power` before any are added up: 2 is the power spectrum.
    """

    kind = "chroma"

    def __init__(
        self, hop: int, bins: int, tuned: bool, log: bool, normalize: bool, power: float = 1.0
    ) -> None:
        super().__init__()
        require_choice("feature.bins", bins, (12, 24))
        require_count(hop=hop)
        if not 0 < power <= _HIGHEST_POWER:
            raise KeynetError(
                f"feature.power is {power!r}; expected a number above 0, up to {_HIGHEST_POWER}"
            )
        self._exponent = power
        self.size = self.bins_per_octave = bins
        self.frame_rate = SAMPLE_RATE / hop
        self.tuned, self.log, self.normalize = tuned, log, normalize

    def spectrum(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        raise NotImplementedError

    def _raised(self, magnitudes: Tensor) -> Tensor:
        if self._exponent == 1:
            return magnitudes
        return magnitudes.clamp(min=_SILENCE) ** self._exponent * (magnitudes > _SILENCE)

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        spectrum = self.spectrum(waveform) if samples is None else self.spectrum(waveform, samples)
        silence = max(_SILENCE**self._exponent, 1e-30)
        magnitudes = (spectrum - silence).relu()
        if self.tuned:
            magnitudes = correct_tuning(magnitudes, tuning_cents(sub_bin_totals(magnitudes)))
        if self.log:
            magnitudes = torch.log1p(100 * magnitudes / (magnitudes.amax((1, 2), keepdim=True) + silence))
        flat, centre, sharp = fold_octaves(magnitudes, 36).unflatten(-1, (12, 3)).unbind(-1)
        chroma = centre
        if self.size == 24:
            chroma = torch.stack([centre, (sharp + flat.roll(-1, dims=-1)) / 2], dim=-1).flatten(-2)
        if self.normalize:
            # The floor keeps the hiss between notes from counting as much as the notes.
            peaks = chroma.amax(-1, keepdim=True)
            chroma = chroma / peaks.maximum(1e-2**self._exponent * peaks.amax(1, keepdim=True) + silence)
        return chroma
