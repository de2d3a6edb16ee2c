"""A short-time Fourier transform on nnAudio's kernels, cut off above the frequencies that matter."""

import numpy as np
import torch
from torch import Tensor

from keynet.errors import require_positive
from keynet.features.base import SAMPLE_RATE
from keynet.features.spectral.framing import KernelBank, frame_count, safe_sqrt, sliding_product, zeroed_from


class Fourier(KernelBank):
    """(batch, samples) to magnitudes (batch, frames, bins) at `frequencies`, from 0 to `highest` Hz."""

    def __init__(self, window: int, hop: int, highest: float, trainable: bool = False) -> None:
        from nnAudio.utils import create_fourier_kernels

        require_positive(window=window, hop=hop, highest=highest)
        bins = min(int(highest * window / SAMPLE_RATE), window // 2) + 1
        sines, cosines, _, _, hann = create_fourier_kernels(
            window, freq_bins=bins, freq_scale="no", verbose=False
        )
        kernels = np.concatenate([cosines[:, 0], sines[:, 0]]) * hann / hann.sum()
        super().__init__(torch.tensor(kernels.T.copy(), dtype=torch.float32), trainable)
        self.hop = hop
        self.frequencies = np.arange(bins) * SAMPLE_RATE / window

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        """With the (batch,) `samples` of each padded piece, it has the frames that it has alone, and then zeros."""
        frames, kernels = frame_count(waveform.shape[-1], self.hop), self.current_kernels()
        parts = sliding_product(waveform, kernels, self.hop, len(kernels) // 2, frames)
        magnitudes = safe_sqrt(parts.square().unflatten(-1, (2, -1)).sum(-2))
        return magnitudes if samples is None else zeroed_from(frame_count(samples, self.hop), magnitudes)
