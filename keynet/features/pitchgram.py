"""`feature=pitchgram`: tuned, level-normalised, log-compressed CQT bins from C1 to B7, three a semitone.

The work is in four steps so that a long recording can go through in chunks. `transform`, `statistics` and `finish`
are local in time. Only `adapt` hears the whole piece, and it needs just a few numbers for each frame.
"""

import torch
from torch import Tensor

from keynet.features.base import SAMPLE_RATE, Feature
from keynet.features.spectral.constant_q import ConstantQ
from keynet.features.spectral.hum import HumFinder
from keynet.features.spectral.tuning import (
    centred,
    cents_of,
    correct_tuning,
    strongest_peaks,
    sub_bin_totals,
    tuning_vector,
)
from keynet.features.spectral.tuning_changes import find_sections, sum_in_section
from keynet.registry import FEATURES

_OCTAVES, _LOWEST_NOTE = 7, 24
_TUNING_FROM_BIN = 54  # F#2: below it are kick drums and bass slides
# A record halfway between two semitones was more often sped up than slowed down.
_FLATTEST_CENTS = -47
_SAME_TUNING_CENTS = 12  # the instruments of one song differ by up to this much
_SILENCE = 1e-9
_GAIN = 3.0
# The columns of the statistics. Those of a setting that is off are zero.
_VECTOR, _LEVEL, _PEAKS, _HUM = slice(2), 2, slice(3, 6), slice(6, 12)


@FEATURES.register("pitchgram")
class Pitchgram(Feature):
    """The input of `model=keynet` for audio: (batch, samples) to (batch, frames, 252).

    Args:
        hop: Samples from one frame to the next, at 11,025 Hz.
        trainable: Whether the kernels of the transform learn with the model.
        ignore_hum: Whether mains hum and line-up tones count as silence where nothing else sounds.
        follow_tuning: Whether each track of a mix gets its own tuning, and a wide vibrato that of its centre.
    """

    kind = "pitchgram"
    bins_per_octave = 36
    size = _OCTAVES * 36
    folded = False
    cache_dtype = torch.float16
    takes_padding = True

    tilt: Tensor
    to_vector_and_level: Tensor

    def __init__(
        self, hop: int = 2048, trainable: bool = False, ignore_hum: bool = False, follow_tuning: bool = False
    ) -> None:
        super().__init__()
        # This scale makes the longest kernel 256 samples, which tiles the hop.
        self.transform = ConstantQ(hop, _LOWEST_NOTE, _OCTAVES, filter_scale=0.92, trainable=trainable)
        self.frame_rate, self.follow_tuning = SAMPLE_RATE / hop, follow_tuning
        self.hum = HumFinder(self.frame_rate, _LOWEST_NOTE) if ignore_hum else None
        self.statistics_context = self.hum.context_frames if self.hum else 0  # frames to either side
        # 1.5 dB an octave evens out the bass-heavy spectrum of most records.
        tilt = 2 ** (torch.arange(self.size) / 36 / 4)
        vectors = tuning_vector(sub_bin_totals(tilt.diag()[:, None, _TUNING_FROM_BIN:]))
        self.register_buffer("tilt", tilt, persistent=False)
        self.register_buffer(
            "to_vector_and_level", torch.cat([vectors, tilt[:, None] / self.size], dim=1), persistent=False
        )

    def forward(self, waveform: Tensor, samples: Tensor | None = None) -> Tensor:
        return self.frames_and_tuning(waveform, samples)[0]

    def frames_and_tuning(self, waveform: Tensor, samples: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """(batch, frames, size), and each piece's (batch,) cents from A4 = 440 Hz, from -47 to 53."""
        magnitudes = self.transform(waveform, samples)
        corrections, cents = self.adapt(self.statistics(magnitudes))
        return self.finish(magnitudes, corrections), cents

    def statistics(self, magnitudes: Tensor) -> Tensor:
        """(batch, frames, size) to (batch, frames, 12)."""
        linear, fixed = magnitudes @ self.to_vector_and_level, magnitudes.detach()
        peaks, hum = torch.zeros_like(linear), torch.zeros_like(linear).repeat(1, 1, 2)
        if self.follow_tuning:
            peaks = strongest_peaks(fixed, linear[..., _LEVEL].detach())
        if self.hum:
            hum = self.hum.statistics(fixed)
        return torch.cat([linear, peaks, hum], dim=-1)

    def adapt(self, statistics: Tensor) -> tuple[Tensor, Tensor]:
        """From a whole piece's statistics to its corrections, and to its (batch,) tuning in cents.

        The corrections are (batch, frames, 3): the tuning, the level to divide by, and 1 for music or 0 for hum.
        """
        is_music = torch.ones_like(statistics[..., _LEVEL])
        if self.hum:
            is_music = is_music * ~self.hum(statistics[..., _HUM], statistics[..., _LEVEL].detach())
        statistics = statistics[..., : _HUM.start] * is_music[..., None]
        levels = statistics[..., _LEVEL]
        # Weighting each frame by its own level makes any amount of silence count for nothing.
        piece_level = levels.square().sum(1, keepdim=True) / (levels.sum(1, keepdim=True) + _SILENCE)
        # Partly by the frame's own level, so that soft passages are heard and silence stays silent.
        reference = 0.7 * levels + 0.3 * piece_level + _SILENCE
        if self.follow_tuning:
            sections = find_sections(statistics[..., _VECTOR].detach(), reference.detach(), self.frame_rate)
            own = self._cents(sum_in_section(statistics, sections))
            sounding_frames = sum_in_section((levels / reference)[..., None], sections)[..., 0]
            cents = own.gather(1, sounding_frames.argmax(1, keepdim=True))  # of the longest section
            frame_cents = torch.where((own - cents).abs() < _SAME_TUNING_CENTS, cents, own)
        else:
            cents = self._cents(statistics.sum(1, keepdim=True))
            frame_cents = cents.expand_as(levels)
        return torch.stack([frame_cents, reference, is_music], dim=-1), cents[:, 0]

    def finish(self, magnitudes: Tensor, corrections: Tensor) -> Tensor:
        """(batch, frames, size) magnitudes to frames, with the corrections of those same frames."""
        cents, reference, is_music = corrections.unbind(-1)
        tuned = correct_tuning(magnitudes * self.tilt, cents)
        return torch.log1p(tuned * (_GAIN * is_music / reference)[..., None])

    def _cents(self, sums: Tensor) -> Tensor:
        """The tuning of each stretch, from the sums of its statistics."""
        vectors = sums[..., _VECTOR]
        if self.follow_tuning:
            vectors = centred(vectors, sums[..., _PEAKS], sums[..., _LEVEL])
        cents = cents_of(vectors)
        return torch.where(cents < _FLATTEST_CENTS, cents + 100, cents)
