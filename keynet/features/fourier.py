"""A short-time Fourier transform on nnAudio's kernels, cut off above the frequencies that matter."""

import numpy as np
import torch
from torch import Tensor, nn

from keynet.errors import require_positive
from keynet.features.base import SAMPLE_RATE
from keynet.features.framing import frame_count, safe_sqrt, sliding_product


class Fourier(nn.Module):
    """(batch, samples) to magnitudes (batch, frames, bins) at `frequencies`, from 0 to `highest` Hz."""

    kernels: Tensor

    def __init__(self, window: int, hop: int, highest: float) -> None:
        from nnAudio.utils import create_fourier_kernels

        super().__init__()
        require_positive(window=window, hop=hop, highest=highest)
        self.hop = hop
        bins = min(int(highest * window / SAMPLE_RATE), window // 2) + 1
        self.frequencies = np.arange(bins) * SAMPLE_RATE / window
        sines, cosines, _, _, hann = create_fourier_kernels(
            window, freq_bins=bins, freq_scale="no", verbose=False
        )
        kernels = np.concatenate([cosines[:, 0], sines[:, 0]]) * hann / hann.sum()
        self.register_buffer("kernels", torch.tensor(kernels.T.copy(), dtype=torch.float32), persistent=False)

    def forward(self, waveform: Tensor) -> Tensor:
        frames = frame_count(waveform.shape[-1], self.hop)
        parts = sliding_product(waveform, self.kernels, self.hop, len(self.kernels) // 2, frames)
        return safe_sqrt(parts.square().unflatten(-1, (2, -1)).sum(-2))
