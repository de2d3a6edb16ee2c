"""`feature=cens`: chroma energy normalised statistics (Müller, Kurth and Clausen, 2005), on the tuned CQT."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import require_positive
from keynet.features.cqt import CqtChroma
from keynet.registry import FEATURES

_THRESHOLDS = (0.05, 0.1, 0.2, 0.4)


@FEATURES.register("cens")
class Cens(CqtChroma):
    """Chroma whose shares are quantised, smoothed and scaled to unit length.

    Args:
        smoothing: The length of the Hann window, in seconds.
        chroma_settings: Those of `CqtChroma`.
    """

    takes_padding = True

    window: Tensor

    def __init__(self, smoothing: float = 1.0, **chroma_settings: Any) -> None:
        super().__init__(**chroma_settings)
        require_positive(smoothing=smoothing)
        half = round(smoothing * self.frame_rate / 2)
        self.register_buffer(
            "window", torch.hann_window(2 * half + 3, periodic=False)[1:-1], persistent=False
        )

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        shares = functional.normalize(super().forward(waveform, samples), p=1, dim=-1)
        levels = torch.stack([shares > threshold for threshold in _THRESHOLDS]).to(shares.dtype).sum(0)
        # Steps have no gradient, so it passes straight through them.
        levels = levels + (shares - shares.detach())
        smoothed = functional.conv1d(levels.mT, self.window.expand(12, 1, -1), padding="same", groups=12).mT
        return functional.normalize(smoothed, dim=-1)
