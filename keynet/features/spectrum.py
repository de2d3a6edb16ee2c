"""`feature=spectrum`: the amplitude spectrum, neither tuned nor folded, as İzmirli uses it."""

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import KeynetError, require_positive
from keynet.features.base import SAMPLE_RATE, Feature
from keynet.features.spectral.fourier import Fourier
from keynet.registry import FEATURES

_SILENCE = 1e-12


@FEATURES.register("spectrum")
class Spectrum(Feature):
    """The Fourier bins from `lowest` to `highest` Hz, scaled to a peak of 1 in each piece.

    `window` and `hop` are in samples at 11,025 Hz.
    """

    kind = "spectrum"
    folded = False
    cache_dtype = torch.float16
    takes_padding = True

    def __init__(
        self, window: int = 2048, hop: int = 2048, lowest: float = 55.0, highest: float = 2000.0
    ) -> None:
        super().__init__()
        require_positive(lowest=lowest)
        self.transform = Fourier(window, hop, highest)
        self.first_bin = int((self.transform.frequencies < lowest).sum())
        self.size = len(self.transform.frequencies) - self.first_bin
        if self.size < 2:
            raise KeynetError(f"the spectrum from {lowest} to {highest} Hz has fewer than two bins")
        self.frame_rate = SAMPLE_RATE / hop

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        magnitudes = (self.transform(waveform, samples)[..., self.first_bin :] - _SILENCE).relu()
        return magnitudes / (magnitudes.amax((1, 2), keepdim=True) + _SILENCE)

    def transpose(self, frames: Tensor, semitones: int) -> Tensor:
        """The bins are evenly spaced in hertz, so a transposition stretches them."""
        bins = torch.arange(self.size, device=frames.device) + self.first_bin
        sources = (bins * 2 ** (-semitones / 12) - self.first_bin + 1).clamp(0, self.size + 1)
        padded = functional.pad(frames, (1, 2))
        below = sources.long()
        return padded[..., below].lerp(padded[..., below + 1], sources.frac().to(frames.dtype))
