"""`feature=pitchgram`: tuned, level-normalised, log-compressed CQT bins from C1 to B7, three a semitone.

The work is in four steps so that a long recording can go through in chunks. `transform`, `statistics` and `finish`
are local in time. Only `adapt` hears the whole piece, and it needs just a few numbers for each frame.
"""

import torch
from torch import Tensor

from keynet.features.base import SAMPLE_RATE, Feature
from keynet.features.constant_q import ConstantQ
from keynet.features.tuning import correct_tuning, sub_bin_totals, tuning_cents
from keynet.registry import FEATURES

_OCTAVES, _LOWEST_NOTE = 7, 24
_TUNING_FROM_BIN = 54  # F#2: below it are kick drums and bass slides
# A record halfway between two semitones was more often sped up than slowed down.
_FLATTEST_CENTS = -47
_SILENCE = 1e-9
_GAIN = 3.0


@FEATURES.register("pitchgram")
class Pitchgram(Feature):
    kind = "pitchgram"
    bins_per_octave = 36
    size = _OCTAVES * 36
    folded = False
    cache_dtype = torch.float16
    takes_padding = True

    tilt: Tensor

    def __init__(self, hop: int = 2048, trainable: bool = False) -> None:
        super().__init__()
        # This scale makes the longest kernel 256 samples, which tiles the hop.
        self.transform = ConstantQ(hop, _LOWEST_NOTE, _OCTAVES, filter_scale=0.92, trainable=trainable)
        self.frame_rate = SAMPLE_RATE / hop
        self.statistics_context = 0
        # 1.5 dB an octave evens out the bass-heavy spectrum of most records.
        self.register_buffer("tilt", 2 ** (torch.arange(self.size) / 36 / 4), persistent=False)

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        return self.frames_and_tuning(waveform, samples)[0]

    def frames_and_tuning(self, waveform: Tensor, samples: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """(batch, frames, size), and each piece's (batch,) cents from A4 = 440 Hz, from -47 to 53."""
        magnitudes = self.transform(waveform, samples)
        corrections, cents = self.adapt(self.statistics(magnitudes))
        return self.finish(magnitudes, corrections), cents

    def statistics(self, magnitudes: Tensor) -> Tensor:
        totals = sub_bin_totals((magnitudes * self.tilt)[..., _TUNING_FROM_BIN:].flatten(0, 1)[:, None])
        return torch.cat([totals.view(len(magnitudes), -1, 3), self._levels(magnitudes)], dim=-1)

    def adapt(self, statistics: Tensor) -> tuple[Tensor, Tensor]:
        levels = statistics[..., 3]
        cents = tuning_cents(statistics[..., :3].sum(1))
        cents = torch.where(cents < _FLATTEST_CENTS, cents + 100, cents)
        piece_level = levels.square().sum(1, keepdim=True) / (levels.sum(1, keepdim=True) + _SILENCE)
        reference = 0.7 * levels + 0.3 * piece_level + _SILENCE
        return torch.stack([cents[:, None].expand_as(levels), reference, torch.ones_like(levels)], -1), cents

    def finish(self, magnitudes: Tensor, corrections: Tensor) -> Tensor:
        cents, reference, is_music = corrections.unbind(-1)
        tuned = correct_tuning(magnitudes * self.tilt, cents)
        return torch.log1p(tuned * (_GAIN * is_music / reference)[..., None])

    def _levels(self, magnitudes: Tensor) -> Tensor:
        return magnitudes @ self.tilt[:, None] / self.size
