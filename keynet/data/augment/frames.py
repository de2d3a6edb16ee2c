"""From a piece's frames to an example to learn from: cropping, a change of tempo, and transposition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from keynet.data.batching.batch import Example
from keynet.data.piece import Piece
from keynet.features.base import Feature
from keynet.theory import NO_KEY
from keynet.theory.timeline import UNLABELLED, classes_at


@dataclass(frozen=True)
class Augmentation:
    transpose: bool = False
    crop: float | None = None  # seconds
    keep_ends: bool = False  # a crop joins the start, a random middle and the end of the piece
    stretch: float = 1.0  # the tempo changes by up to this factor, either way
    waveform_copies: int = 0

    def choose_frames(self, frames: int, frame_rate: float, random: np.random.Generator) -> np.ndarray:
        """The indices of the frames to train on."""
        chosen = np.arange(0, frames, self.stretch ** random.uniform(-1, 1)).astype(int).clip(max=frames - 1)
        wanted = len(chosen) if self.crop is None else max(1, round(self.crop * frame_rate))
        if len(chosen) <= wanted:
            return chosen
        end = wanted // 4 if self.keep_ends else 0
        start = random.integers(end, len(chosen) - wanted + end + 1)
        return np.concatenate(
            [chosen[:end], chosen[start : start + wanted - 2 * end], chosen[len(chosen) - end :]]
        )

    def example(
        self, piece: Piece, index: int, frames: np.ndarray | Tensor, feature: Feature, seed: Sequence[int]
    ) -> Example:
        """It depends on `seed` and `index` alone, so it is the same in any process, on any device and on resuming."""
        random = np.random.default_rng([*seed, index])
        chosen = self.choose_frames(len(frames), feature.frame_rate, random)
        if isinstance(frames, Tensor):
            taken = frames[torch.as_tensor(chosen, device=frames.device)]
        else:
            taken = torch.from_numpy(frames[chosen]).float()
        allowed = np.ones(NO_KEY + 1, dtype=bool) if piece.label is None else piece.label.mask()
        local = classes_at(piece.segments, feature.frame_times(chosen))
        scale_case = None if piece.label is None else piece.label.scale_case
        example = Example(
            taken,
            torch.as_tensor(allowed, device=taken.device),
            torch.as_tensor(local, device=taken.device),
            index,
            UNLABELLED if scale_case is None else scale_case,
        )
        if not self.transpose:
            return example
        # Unfolded bins fall off the edge, so they move less far.
        semitones = random.integers(12) if feature.folded else random.integers(-4, 5)
        return transpose(example, feature, int(semitones))


def transpose(example: Example, feature: Feature, semitones: int) -> Example:
    keys = example.allowed[:NO_KEY].view(2, 12).roll(semitones, dims=1).flatten()
    local = example.local
    moved = torch.where((local >= 0) & (local < NO_KEY), local // 12 * 12 + (local + semitones) % 12, local)
    allowed = torch.cat([keys, example.allowed[NO_KEY:]])
    return example._replace(frames=feature.transpose(example.frames, semitones), allowed=allowed, local=moved)
