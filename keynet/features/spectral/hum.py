"""Finding mains hum and line-up tones, which are pitched but are not music.

Both are steady, and have their spectral peaks at known frequencies and nowhere else. 50 Hz is 35 cents above a G,
and 60 Hz lies halfway between Bb and B, so a bass pedal or a held chord does not match. Hum under music is left alone.
"""

from functools import reduce

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.features.base import note_frequency

_MAINS_HERTZ = (50, 60)
_HARMONICS = 32  # higher ones are too close together to make peaks
_LOW_HARMONICS, _LOW_SHARE = 4, 0.15  # of the energy of hum; an F or an E also lies on some higher harmonics
_LINE_UP_HERTZ = (400, 999, 440)  # 999 stands for both 997 and 1,000, and the last is also a note
_TOLERANCE_CENTS = 12
_PEAK_RATIO, _FLOOR_DISTANCE = 1.8, 3  # a peak is this many times the bins at that distance
_AVERAGED_SECONDS = 0.8  # so that hiss makes no peaks
_PURITY = 0.97  # the share of the energy of all peaks
_UNSTEADINESS = 0.2  # the standard deviation of the amplitude, as a share of its mean
_SHORTEST_SECONDS, _SHORTEST_A_SECONDS = 2.2, 6.0
_BLURRED_SECONDS = 0.75  # at either end, by the transform and the averaging
_OTHER_SOUND_SECONDS, _AUDIBLE = 3.0, 0.01


class HumFinder(nn.Module):
    """For constant-Q magnitudes with three bins a semitone, of which bin 1 is the MIDI note `lowest_note`."""

    bins: Tensor
    offsets: Tensor

    def __init__(self, frame_rate: float, lowest_note: int) -> None:
        super().__init__()
        self.frame_rate = frame_rate
        self.context_frames = self._frames(_AVERAGED_SECONDS / 2)
        hertz = np.append(np.outer(_MAINS_HERTZ, np.arange(1, _HARMONICS + 1)), _LINE_UP_HERTZ)
        places = 1 - _FLOOR_DISTANCE + 36 * np.log2(hertz / note_frequency(lowest_note))
        bins = np.floor(places) + np.arange(-1, 3)[:, None]  # (4, frequencies): of `peaks`, around each
        self.register_buffer("bins", torch.tensor(bins).long(), persistent=False)
        self.register_buffer("offsets", torch.tensor((bins - places) * 100 / 3).float(), persistent=False)

    def statistics(self, magnitudes: Tensor) -> Tensor:
        """(batch, frames, bins) to (batch, frames, 6): the energy of all peaks, of each hum and of each tone."""
        reach, frames = self.context_frames, magnitudes.shape[1]
        padded = functional.pad(magnitudes, (0, 0, reach, reach))
        spectrum = reduce(torch.add, (padded[:, start : start + frames] for start in range(2 * reach + 1)))
        floor = spectrum[..., : -2 * _FLOOR_DISTANCE] + spectrum[..., 2 * _FLOOR_DISTANCE :]
        relief = (spectrum[..., _FLOOR_DISTANCE:-_FLOOR_DISTANCE] - _PEAK_RATIO / 2 * floor).relu()
        peaks = relief * relief
        around = peaks.index_select(-1, self.bins.flatten()).unflatten(-1, self.bins.shape)
        energy = around.sum(-2)
        energy = energy * ((around * self.offsets).sum(-2).abs() < _TOLERANCE_CENTS * energy)
        harmonics = energy[..., : -len(_LINE_UP_HERTZ)].unflatten(-1, (-1, _HARMONICS))
        hums = harmonics.sum(-1)
        hums = hums * (harmonics[..., :_LOW_HARMONICS].sum(-1) > _LOW_SHARE * hums)
        return torch.cat([peaks.sum(-1, keepdim=True), hums, energy[..., -len(_LINE_UP_HERTZ) :]], dim=-1)

    def forward(self, statistics: Tensor, levels: Tensor) -> Tensor:
        """From a whole piece's statistics and its (batch, frames) levels: true where there is only hum or a tone."""
        statistics = statistics * (levels > 0)[..., None]  # the averaging spills into a batch's padding
        total = statistics[..., :1]
        is_hum = self._alone_and_steady(statistics[..., 1:-1], total, _SHORTEST_SECONDS)
        is_a = self._alone_and_steady(statistics[..., -1:], total, _SHORTEST_A_SECONDS)
        # A sine at 440 Hz is a tuning tone beside other sound. On its own, it is the note A.
        is_other = (levels > _AUDIBLE * levels.amax(1, keepdim=True)) & ~(is_hum | is_a)
        return is_hum | (is_a & (is_other.sum(1, keepdim=True) > self._frames(_OTHER_SOUND_SECONDS)))

    def _alone_and_steady(self, energies: Tensor, total: Tensor, seconds: float) -> Tensor:
        """(batch, frames): whether one of the (batch, frames, sounds) is so throughout `seconds` around a frame."""
        reach = self._frames(seconds / 2)
        energy, amplitude = _sum_nearby(energies, reach), _sum_nearby(energies.sqrt(), reach)
        is_steady = (2 * reach + 1) * energy < (1 + _UNSTEADINESS**2) * amplitude.square()
        centres = (is_steady & (energy > _PURITY * _sum_nearby(total, reach))).to(energy.dtype)
        return (
            _sum_nearby(centres.sum(-1, keepdim=True), reach + self._frames(_BLURRED_SECONDS))[..., 0] > 0.5
        )

    def _frames(self, seconds: float) -> int:
        return max(round(seconds * self.frame_rate), 1)


def _sum_nearby(values: Tensor, reach: int) -> Tensor:
    """(batch, frames, size) summed over `reach` frames to either side. A running sum would lose faint hum."""
    return functional.conv2d(values[:, None], values.new_ones(1, 1, 2 * reach + 1, 1), padding=(reach, 0))[
        :, 0
    ]
