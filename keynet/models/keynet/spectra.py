"""Layers that work on a pitchgram's mean over some time: over one step, or over the whole piece.

A faint, steady note is lost in any one frame under drums and speech, but it stands out of such a mean.
As in the stems, a silent pitch adds nothing and no layer knows a fixed range.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.models.layers.circular import CircularLinear, fold_octaves, normalize_classes

_CHANNELS = 15  # five views of a pitch's three bins
_PEAK_REACH = 3  # bins to either side
# In semitones: the pitch, its neighbours, its overtones, and the notes whose overtone it may be.
PARTIALS = (0, -1, 1, 12, 19, 24, 28, -12, -19)
_WIDER_PARTIALS = (*PARTIALS, -2, 2, -7, 7, -24)
_TRAITS = 16
_BASS_PITCHES = 24  # C1 to B2
_NO_BASS, _SOME_BASS = 0.1, 0.25  # their level, as a share of that of all the pitches


def in_steps(frames: Tensor, stride: int) -> Tensor:
    """(batch, frames, ...) to (batch, steps, stride, ...). The frames are a multiple of `stride`."""
    return frames.unflatten(1, (-1, stride))


def step_spectra(frames: Tensor, stride: int) -> Tensor:
    """(batch, frames, 3 * pitches) to (batch, steps, pitches, 15): level, power, relief, peaks, and peaks that last."""
    bins = frames.shape[-1]
    padded = functional.pad(frames, (_PEAK_REACH, _PEAK_REACH))
    around = padded[..., :bins]
    for start in range(1, 2 * _PEAK_REACH + 1):
        around = around + padded[..., start : start + bins]
    relief = 4 * (frames - around / (2 * _PEAK_REACH + 1)).maximum(-frames)
    peaks = relief.relu()
    lasting = 1.5 * peaks.minimum(functional.pad(peaks, (0, 0, 1, -1)))
    views = (frames, frames * frames / 2, relief, peaks, lasting)
    return torch.cat([in_steps(view, stride).mean(2).unflatten(-1, (-1, 3)) for view in views], dim=-1)


def loudness_of(spectra: Tensor) -> Tensor:
    """(..., pitches, 15) to (..., pitches, 1): the level of the bin that is in tune."""
    return spectra[..., 1:2]


def lack_of_bass(spectrum: Tensor) -> Tensor:
    """(batch, pitches, 15) to (batch,): 1 for a telephone's band, and 0 for nearly all music as it was recorded."""
    levels = loudness_of(spectrum)[..., 0]
    bass = levels[:, :_BASS_PITCHES].mean(1) / (levels.mean(1) + 1e-6)
    return ((_SOME_BASS - bass) / (_SOME_BASS - _NO_BASS)).clamp(0, 1)


class PitchLayers(nn.Module):
    """(..., pitches, 15) to (..., pitches, width): each pitch, beside those `taps` semitones away."""

    def __init__(self, traits: int, taps: Sequence[int], width: int) -> None:
        super().__init__()
        self.taps = taps
        self.alone = nn.Linear(_CHANNELS, traits, bias=False)
        self.together = nn.Linear(traits * len(taps) + 3, width)

    def forward(self, spectra: Tensor) -> Tensor:
        pitches, reach = spectra.shape[-2], max(map(abs, self.taps))
        padded = functional.pad(self.alone(spectra).relu(), (0, 0, reach, reach))
        heard = [padded[..., reach + tap : reach + tap + pitches, :] for tap in self.taps]
        below = loudness_of(spectra)[..., 0].cumsum(-1)
        share = below / (below[..., -1:] + 0.1)
        register = 3 * torch.stack([share, (-6 * share).exp(), (-below / 20).exp()], dim=-1)
        return self.together(torch.cat([*heard, register], dim=-1)).relu()


class SpectrumHead(nn.Module):
    """A piece's mean spectrum, (batch, pitches, 15), to (batch, 12, 3) major, minor and keyless scores."""

    def __init__(self, width: int, outputs: int = 3) -> None:
        super().__init__()
        self.pitches = PitchLayers(_TRAITS, _WIDER_PARTIALS, width)
        self.notes = nn.Linear(width, width)
        self.entry, self.block = CircularLinear(width, width), CircularLinear(width, width)
        self.exit = nn.Linear(width, outputs)

    def forward(self, spectrum: Tensor) -> Tensor:
        notes = self.notes(self.pitches(spectrum)).relu() * (2 * loudness_of(spectrum)).tanh()
        hidden = self.entry(normalize_classes(fold_octaves(notes))).relu()
        return self.exit(hidden + self.block(hidden).relu())
