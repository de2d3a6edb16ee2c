"""`feature=stft`: chroma from a short-time Fourier transform."""

import numpy as np
import torch
from torch import Tensor

from keynet.errors import require_count
from keynet.features.base import note_frequency
from keynet.features.spectral.chroma import Chroma
from keynet.features.spectral.fourier import Fourier
from keynet.registry import FEATURES


@FEATURES.register("stft")
class StftChroma(Chroma):
    """Waveforms (batch, samples) to chroma (batch, frames, bins).

    `window` is in samples at 11,025 Hz. The other arguments are those of `CqtChroma`.
    """

    takes_padding = True

    to_pitch: Tensor

    def __init__(
        self,
        window: int = 2048,
        hop: int = 1024,
        lowest_octave: int = 3,
        octaves: int = 4,
        bins: int = 12,
        tuned: bool = True,
        log: bool = False,
        normalize: bool = True,
        power: float = 1.0,
        trainable: bool = False,
    ) -> None:
        super().__init__(hop, bins, tuned, log, normalize, power)
        require_count(octaves=octaves)
        require_count(0, lowest_octave=lowest_octave)
        notes = 12 * (lowest_octave + 1) + (np.arange(36 * octaves) - 1) / 3
        centres = np.array([note_frequency(note) for note in notes])
        self.transform = Fourier(window, hop, 1.03 * centres[-1], trainable)
        frequencies = self.transform.frequencies
        # Triangles a third of a semitone wide, or one Fourier bin where that is wider.
        widths = np.maximum(centres * (2 ** (1 / 36) - 1), frequencies[1])
        weights = np.maximum(0, 1 - np.abs(frequencies[:, None] - centres) / widths)
        self.register_buffer("to_pitch", torch.tensor(weights, dtype=torch.float32), persistent=False)

    def spectrum(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        return self._raised(self.transform(waveform, samples)) @ self.to_pitch
