"""From a piece's frames to an example to learn from: cropping, a change of tempo, and transposition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor

from keynet.data.augment.waveform import semitones_of
from keynet.data.batching.batch import Example
from keynet.data.piece import Piece
from keynet.features.base import Feature
from keynet.theory import NO_KEY
from keynet.theory.tasks.timed import TimedTask, allowed_at, timed_task
from keynet.theory.timeline import UNLABELLED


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
        self,
        piece: Piece,
        index: int,
        frames: np.ndarray | Tensor,
        feature: Feature,
        seed: Sequence[int],
        tasks: Sequence[TimedTask] = (),
    ) -> Example:
        """It depends on `seed` and `index` alone, so it is the same in any process, on any device and on resuming.

        The labels are looked up at the times of the chosen frames, so no crop or stretch can part the two.
        """
        random = np.random.default_rng([*seed, index])
        chosen = self.choose_frames(len(frames), feature.frame_rate, random)
        if isinstance(frames, Tensor):
            taken = frames[torch.as_tensor(chosen, device=frames.device)]
        else:
            taken = torch.from_numpy(frames[chosen]).float()
        semitones = semitones_of(piece.source)
        if self.transpose:
            # Unfolded bins fall off the edge, so they move less far.
            semitones = int(random.integers(12) if feature.folded else random.integers(-4, 5))
            taken = feature.transpose(taken, semitones)
        label, times = piece.label and piece.label.transpose(semitones), feature.frame_times(chosen)
        timed = {
            task.name: allowed_at(task, piece.spans(task.name), times, semitones)
            for task in {timed_task("key"), *tasks}
        }
        local = np.where(timed["key"].sum(1) == 1, timed["key"].argmax(1), UNLABELLED)
        if label and not piece.spans("key"):  # it is taken to stay in its global key
            timed["key"][:] = label.mask()
        on_device = partial(torch.as_tensor, device=taken.device)
        return Example(
            taken,
            on_device(label.mask() if label else np.ones(NO_KEY + 1, dtype=bool)),
            on_device(local),
            index,
            UNLABELLED if label is None or label.scale_case is None else label.scale_case,
            {task.name: on_device(timed[task.name]) for task in tasks},
        )
