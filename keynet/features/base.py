"""What every feature offers to the cache, the augmentation and the models."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.errors import KeynetError

SAMPLE_RATE = 11_025
PITCHED_KINDS = ("chroma", "pitchgram", "piano_roll")


class Feature(nn.Module):
    """Maps waveforms (batch, samples), or notes (batch, notes, 3), to frames (batch, frames, size).

    A subclass gives `forward`, `kind`, `frame_rate` and `size`. Fixed kernels belong in buffers with
    `persistent=False`, which follow the module to its device and stay out of checkpoints.

    Attributes:
        kind: What the frames are, such as "chroma" or "embedding". A model lists the kinds that it takes.
        frame_rate: Frames a second.
        first_centre: The time in seconds on which frame 0 is centred.
        size: The length of a frame.
        bins_per_octave: How many of a frame's values make an octave.
        chromas: How many chroma vectors lie side by side in a frame. Each is transposed by itself.
        layer_count: How many layers of an encoder lie side by side in a frame.
        folded: Whether the bins are pitch classes, so that a transposition wraps round.
        reads_notes: Whether `forward` takes notes (start and end in seconds, MIDI pitch) in place of audio.
        read_frames: For stored frames, what reads a file's (frames, columns), which `forward` then takes.
        sample_rate: Of the waveforms, in Hz.
        cache_dtype: The precision of the frames in the feature cache.
    """

    kind: str
    frame_rate: float
    first_centre = 0.0
    size: int
    bins_per_octave = 12
    chromas = 1
    layer_count = 1
    folded = True
    reads_notes = False
    read_frames: Callable[[Path], Tensor] | None = None
    sample_rate = SAMPLE_RATE
    cache_dtype = torch.float32
    # Whether `forward` also takes the (batch,) samples of each padded piece. It is not inherited: see `batching`.
    takes_padding = False

    @property
    def is_pitched(self) -> bool:
        """Whether a frame's values stand for pitches, so that frames can be transposed.

        That holds for keynet's kinds of pitches, and for a class that sets `bins_per_octave`, `folded` or
        `transpose`. A subclass may also set it to true or false.
        """
        own = [self, *type(self).__mro__[: type(self).__mro__.index(Feature)]]
        describes_pitches = any({"bins_per_octave", "folded", "transpose"} & set(vars(each)) for each in own)
        return self.kind != "embedding" and (describes_pitches or self.kind in PITCHED_KINDS)

    def frame_times(self, indices: np.ndarray) -> np.ndarray:
        """The times in seconds on which the frames of those indices are centred."""
        return self.first_centre + indices / self.frame_rate

    def transpose(self, frames: Tensor, semitones: int) -> Tensor:
        """(..., size) frames as they would be for the same music `semitones` higher."""
        if not self.is_pitched:
            raise KeynetError(f"{self.kind} frames are not pitches, so they cannot be transposed")
        shift = semitones * self.bins_per_octave // 12
        if not self.folded:
            return functional.pad(frames, (shift, -shift))
        return frames.unflatten(-1, (self.chromas, -1)).roll(shift, dims=-1).flatten(-2)

    def resolve(self, settings: dict[str, Any], files: Sequence[Path]) -> dict[str, Any]:
        """Fill in what the settings leave open, such as the size of stored frames.

        Args:
            settings: Those that this feature was built from.
            files: The dataset's files. There are none when a checkpoint is loaded.

        Returns:
            The settings that a checkpoint stores and that key the feature cache.
        """
        return settings


def fold_octaves(frames: Tensor, bins_per_octave: int) -> Tensor:
    """(..., octaves * bins_per_octave) to (..., bins_per_octave), by summing."""
    return frames.unflatten(-1, (-1, bins_per_octave)).sum(-2)


def note_frequency(midi_number: float) -> float:
    """In Hz, with A4 (69) at 440."""
    return 440.0 * 2 ** ((midi_number - 69) / 12)
