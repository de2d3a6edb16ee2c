"""`model=allconv`: Korzeniowski and Widmer, "Genre-agnostic key classification with convolutional neural networks".

Nine convolutions and a mean over time and pitch. Nothing in it is equivariant, so it learns each key from
pitch-shifted snippets. Departures: its quarter tones come from keynet's pitchgram and not from a filtered STFT, a
pitch shift slides them and leaves the audio alone, and it learns by Adam. The paper's network can tell one pitch from
another only by the edges of its input, which takes long to learn, so by default the first layer has a gain for each
pitch class.
"""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.layers.pooling import frame_mask, mean_frame
from keynet.models.learning.optimizer import fading_adamw
from keynet.registry import MODELS
from keynet.theory import NO_KEY

_LOWEST, _SEMITONES = 12, 60  # C2 to B6, in a pitchgram that starts at C1
_SHIFTS = (-4, 7)
_WIDTHS = (1, 1, 2, 2, 4, 4, 8, 8)  # times `width`
_KERNELS = (5, 3, 3, 3, 3, 3, 3, 3, 1)
_POOLED_AFTER = (1, 3, 5)
_DROPPED_AFTER = (1, 3, 5, 6, 7)


@MODELS.register("allconv")
class AllConv(TonalityModel):
    """The first layers have `width` feature maps, and `dropout` is the share of whole maps that are dropped.

    Without `pitch_gains`, the network is the paper's.
    """

    feature_kinds = ("pitchgram",)

    def __init__(
        self,
        feature: Feature,
        width: int = 8,
        dropout: float = 0.0,
        pitch_gains: bool = True,
        pitch_shift: bool = True,
        learning_rate: float = 0.005,
    ) -> None:
        super().__init__(feature)
        require_count(width=width)
        require_positive(learning_rate=learning_rate)
        if not 0 <= dropout < 1:
            raise KeynetError(f"model.dropout is {dropout}; expected a number from 0 to below 1")
        self.dropout, self.pitch_shift, self.learning_rate = dropout, pitch_shift, learning_rate
        channels = pairwise([1, *(width * each for each in _WIDTHS), NO_KEY])
        self.layers = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2, bias=False),
                nn.BatchNorm2d(outputs),
                nn.ELU(),
            )
            for (inputs, outputs), kernel in zip(channels, _KERNELS, strict=True)
        )
        self.gains = nn.Parameter(torch.randn(width, 1, 24)) if pitch_gains else None

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        return self._scores(quarter_tones(frames, torch.zeros_like(lengths)), lengths)

    def loss(self, batch: Batch) -> Tensor:
        shifts = torch.randint_like(batch.lengths, _SHIFTS[0], _SHIFTS[1] + 1) * self.pitch_shift
        scores = self._scores(quarter_tones(batch.frames, shifts), batch.lengths)
        # The scores go back to the piece's own key, where its label is.
        tonics = (torch.arange(12, device=shifts.device) + shifts[:, None, None]) % 12
        scores = scores.gather(2, tonics.expand_as(scores)).flatten(1)
        return self.key_loss(scores, self.allowed_classes(batch.allowed)).mean()

    def configure_optimizers(self) -> Any:
        return fading_adamw(self.parameters(), self.learning_rate, self.trainer.estimated_stepping_batches)

    def _scores(self, spectrogram: Tensor, lengths: Tensor) -> Tensor:
        """(batch, frames, bins) to (batch, 2, 12). Padding is zeroed before each layer, so it changes nothing."""
        maps = functional.pad(spectrogram, (0, 0, 0, -spectrogram.shape[1] % 2 ** len(_POOLED_AFTER)))[
            :, None
        ]
        for index, layer in enumerate(self.layers):
            maps = maps * frame_mask(lengths, maps.shape[2])[:, None, :, None]
            maps = layer(maps).contiguous(memory_format=torch.channels_last)  # the faster layout
            if index == 0 and self.gains is not None:
                maps = maps * self.gains.repeat(1, 1, _SEMITONES // 12)
            if index in _POOLED_AFTER:
                maps, lengths = functional.max_pool2d(maps, 2), (lengths + 1) // 2
            if index in _DROPPED_AFTER:
                maps = functional.dropout2d(maps, self.dropout, self.training)
        return mean_frame(maps.mean(3).mT, lengths).unflatten(1, (2, 12))


def quarter_tones(pitchgram: Tensor, shifts: Tensor) -> Tensor:
    """(batch, frames, 252) to (batch, frames, 120): C2 to B6 of each piece, played (batch,) `shifts` higher."""
    flat, centre, sharp = pitchgram.unflatten(-1, (-1, 3)).unbind(-1)
    bins = torch.stack([centre, (sharp + flat.roll(-1, dims=-1)) / 2], dim=-1).flatten(-2)
    chosen = torch.arange(2 * _SEMITONES, device=shifts.device) + 2 * (_LOWEST - shifts[:, None, None])
    return bins.gather(2, chosen.expand(-1, bins.shape[1], -1))
