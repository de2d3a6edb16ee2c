"""`feature=midi`: how much of each frame each pitch sounds. It reads notes alone, never a key signature."""

import math

import torch
from torch import Tensor

from keynet.errors import require_positive
from keynet.features.base import Feature
from keynet.registry import FEATURES

_LOWEST_NOTE = 12
_OCTAVES = 8


@FEATURES.register("midi")
class NoteRoll(Feature):
    """Notes (batch, notes, 3) to frames (batch, frames, size).

    Args:
        frame_rate: Frames a second.
        fold: True gives chroma. False gives a piano roll from C0 to B7, with notes beyond it moved in by
            octaves.
    """

    reads_notes = True

    def __init__(self, frame_rate: float = 10.0, fold: bool = True) -> None:
        super().__init__()
        require_positive(frame_rate=frame_rate)
        self.frame_rate, self.folded = frame_rate, fold
        self.kind = "chroma" if fold else "piano_roll"
        self.size = 12 if fold else 12 * _OCTAVES
        self.cache_dtype = torch.float32 if fold else torch.float16

    def forward(self, notes: Tensor, frames: int | None = None) -> Tensor:
        """(batch, notes, 3) start, end and pitch to (batch, frames, size). Pad a batch with notes of no length.

        By default there are as many `frames` as the notes need.
        """
        if frames is None:
            frames = max(1, math.ceil(notes[..., 1].max().item() * self.frame_rate)) if notes.numel() else 1
        pitch = notes[..., 2].long() - _LOWEST_NOTE
        octave = (pitch // 12).clamp(0, self.size // 12 - 1)
        bins = (12 * octave + pitch % 12)[..., None]
        edges = (notes[..., :2] * self.frame_rate + 0.5).clamp(min=0).minimum(notes.new_ones(()) * frames)
        whole = edges.detach().floor()
        cells = (whole.long() * self.size + bins).flatten(1)
        signs = torch.stack([torch.ones_like(edges[..., 0]), -torch.ones_like(edges[..., 1])], dim=-1)
        empty = notes.new_zeros(len(notes), (frames + 1) * self.size)
        # Whole frames are counted apart from the fractions, so that no rounding error builds up in the running sum.
        changes = empty.scatter_add(1, cells, signs.flatten(1)).unflatten(1, (-1, self.size))
        fractions = empty.scatter_add(1, cells, (signs * (edges - whole)).flatten(1)).unflatten(
            1, (-1, self.size)
        )
        return (changes.cumsum(1) - fractions)[:, :frames].relu()
