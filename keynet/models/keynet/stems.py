"""The first layers of `model=keynet`: from pitches to features of the 12 pitch classes, at about two steps a second.

Register is told from the other pitches that sound, never from a fixed range, and a silent pitch adds nothing.
So a transposition that keeps the music within the bins rolls the output exactly.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.models.keynet.spectra import PARTIALS, PitchLayers, in_steps, loudness_of
from keynet.models.layers.circular import fold_octaves

REGISTER_CHANNELS = 4


def _lowest_and_highest(salience: Tensor) -> tuple[Tensor, Tensor]:
    """(..., pitches), from 0 up, to two like it: how far each pitch is the lowest that sounds, and the highest."""
    up_to = salience.cumsum(-1)
    present = 1 - (-salience).exp()
    return present * (salience - up_to).exp(), present * (up_to - up_to[..., -1:]).exp()


def with_outer_voices(notes: Tensor, salience: Tensor, loudness: Tensor) -> Tensor:
    """(batch, steps, pitches, ...) to pitch classes: of all the notes, then of the lowest and the highest."""
    salience = (salience - 2).sigmoid() * loudness
    lowest, highest = _lowest_and_highest(salience[..., 0])[0], _lowest_and_highest(salience[..., 1])[1]
    marked = notes[..., :REGISTER_CHANNELS] + 1
    outer = [4 * fold_octaves(marked * voice[..., None]) for voice in (lowest, highest)]
    return torch.cat([fold_octaves(notes * loudness), *outer], dim=-1)


class SpectrumStem(nn.Module):
    """A pitchgram's `step_spectra`, (batch, steps, pitches, 15), to (batch, steps, 12, channels)."""

    stride = 3

    def __init__(self, width: int) -> None:
        super().__init__()
        notes = 3 * width // 2
        self.channels = notes + 2 * REGISTER_CHANNELS
        self.pitches = PitchLayers(width // 2, PARTIALS, notes)
        self.salience = nn.Linear(notes, 2)

    def forward(self, spectra: Tensor) -> Tensor:
        notes = self.pitches(spectra)
        return with_outer_voices(notes, self.salience(notes), loudness_of(spectra))


class NoteStem(nn.Module):
    """A piano roll, (batch, frames, pitches), to (batch, steps, 12, channels). It has nothing to learn."""

    stride = 5
    channels = 8

    def forward(self, frames: Tensor) -> Tensor:
        sounding = frames.clamp(max=1)
        onsets = (sounding - functional.pad(sounding, (0, 0, 1, -1))).relu()
        lowest, highest = _lowest_and_highest(5 * sounding)
        layers = (sounding, lowest, highest, 2 * onsets, 2 * onsets * lowest)
        means = [in_steps(layer, self.stride).mean(2) for layer in layers]
        # Broken chords and waltz basses show their true bass only over a second or two.
        padded = functional.pad(means[0], (0, 0, 1, 1))  # max_pool1d exports for one length only
        held = padded[:, :-2].maximum(means[0]).maximum(padded[:, 2:])
        outer = [_lowest_and_highest(15 * means[0])[0], *_lowest_and_highest(15 * held)]
        return (fold_octaves(torch.stack([*means, *outer], dim=-1)) * 4).log1p()
