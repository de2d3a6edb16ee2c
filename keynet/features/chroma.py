"""Chroma from a spectrum with three bins a semitone: tune, compress, fold, normalise."""

import torch
from torch import Tensor

from keynet.errors import require_choice, require_count
from keynet.features.base import SAMPLE_RATE, Feature, fold_octaves
from keynet.features.tuning import correct_tuning, sub_bin_totals, tuning_cents

_SILENCE = 1e-12


class Chroma(Feature):
    """A subclass gives `spectrum`, whose bin 1 is a C. Bin 0 of the chroma is C, and silent frames are zero."""

    kind = "chroma"

    def __init__(self, hop: int, bins: int, tuned: bool, log: bool, normalize: bool) -> None:
        super().__init__()
        require_choice("feature.bins", bins, (12, 24))
        require_count(hop=hop)
        self.size = self.bins_per_octave = bins
        self.frame_rate = SAMPLE_RATE / hop
        self.tuned, self.log, self.normalize = tuned, log, normalize

    def spectrum(self, waveform: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, waveform: Tensor) -> Tensor:
        magnitudes = (self.spectrum(waveform) - _SILENCE).relu()
        if self.tuned:
            magnitudes = correct_tuning(magnitudes, tuning_cents(sub_bin_totals(magnitudes)))
        if self.log:
            magnitudes = torch.log1p(100 * magnitudes / (magnitudes.amax((1, 2), keepdim=True) + _SILENCE))
        flat, centre, sharp = fold_octaves(magnitudes, 36).unflatten(-1, (12, 3)).unbind(-1)
        chroma = centre
        if self.size == 24:
            chroma = torch.stack([centre, (sharp + flat.roll(-1, dims=-1)) / 2], dim=-1).flatten(-2)
        if self.normalize:
            # The floor keeps the hiss between notes from counting as much as the notes.
            peaks = chroma.amax(-1, keepdim=True)
            chroma = chroma / peaks.maximum(1e-2 * peaks.amax(1, keepdim=True) + _SILENCE)
        return chroma
