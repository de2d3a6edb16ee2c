"""`model=tagger`: a small convolutional network that labels each frame of chroma, for any set of timed tasks.

Each pitch class has its own features, and all twelve share their weights, so transposing the music transposes
the answers.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.errors import KeynetError, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.base import FrameModel
from keynet.models.layers.circular import CircularLinear, normalize_classes
from keynet.models.layers.pooling import frame_mask
from keynet.models.learning.optimizer import MuonWithAdam, fading
from keynet.registry import MODELS
from keynet.theory.tasks import TimedTask

_STEM_REACH = 2  # frames to either side
_USUAL_INPUT = 0.7
_CONTEXT_SECONDS, _CONTEXT_WIDTH = (4.0, 16.0, 64.0), 8


@MODELS.register("tagger")
class Tagger(FrameModel):
    """Blocks that hear a few frames, then the means over longer stretches, and a linear layer for each task.

    Args:
        feature: Chroma, with any number of bins, and one or more vectors side by side.
        tasks: The names of registered tasks.
        width: Features for each pitch class.
        dilations: For each block, how many frames away it looks.
        learning_rate: At the start. It falls to 0.
    """

    def __init__(
        self,
        feature: Feature,
        tasks: Sequence[str] = ("key",),
        width: int = 16,
        dilations: Sequence[int] = (1, 3, 6),
        learning_rate: float = 0.02,
    ) -> None:
        super().__init__(feature)
        require_count(width=width, dilations=min(dilations, default=1))
        require_positive(learning_rate=learning_rate)
        self.tasks, self.learning_rate = tuple(tasks), learning_rate
        self.stem = CircularLinear((2 * _STEM_REACH + 1) * feature.size // 12, width)
        self.blocks = nn.ModuleList(_Block(width, dilation) for dilation in dilations)
        self.summary = nn.Linear(width, _CONTEXT_WIDTH)
        self.context = CircularLinear(len(_CONTEXT_SECONDS) * _CONTEXT_WIDTH, width)
        self.heads = nn.ModuleList(_Head(width, task, self.class_count(task)) for task in self.timed_tasks)

    def frame_scores(self, frames: Tensor, lengths: Tensor) -> dict[str, Tensor]:
        is_music = frame_mask(lengths, frames.shape[1])[..., None, None]
        by_class = frames.unflatten(2, (self.feature.chromas, 12, -1)).transpose(2, 3).flatten(3) * is_music
        halves = [round(seconds * self.feature.frame_rate / 2) for seconds in _CONTEXT_SECONDS]
        # Any feature's scale will do, while a quiet frame stays quieter than those around it.
        level = _means(by_class.abs().mean((2, 3), keepdim=True), lengths, halves[-1:])
        by_class = (torch.asinh(by_class / (level + 1e-6)) - _USUAL_INPUT) * is_music
        around = _shifted(by_class, range(-_STEM_REACH, _STEM_REACH + 1))
        hidden = functional.relu(self.stem(torch.cat(around, dim=-1)))
        for block in self.blocks:
            hidden = hidden + block(normalize_classes(hidden) * is_music)
        summary = functional.relu(self.summary(normalize_classes(hidden))) * is_music
        hidden = normalize_classes(hidden + functional.relu(self.context(_means(summary, lengths, halves))))
        return {name: head(hidden) for name, head in zip(self.tasks, self.heads, strict=True)}

    def configure_optimizers(self) -> Any:
        optimizer = MuonWithAdam(self.parameters(), self.learning_rate, weight_decay=0.05)
        return fading(optimizer, self.trainer.estimated_stepping_batches)


class _Block(nn.Module):
    def __init__(self, width: int, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.over_time, self.over_pitch = nn.Linear(3 * width, width), CircularLinear(width, width)

    def forward(self, hidden: Tensor) -> Tensor:
        around = torch.cat(_shifted(hidden, (-self.dilation, 0, self.dilation)), dim=-1)
        return self.over_pitch(functional.relu(self.over_time(around)))


class _Head(nn.Module):
    """(..., 12, width) to (..., classes). Classes that transpose into each other share their weights."""

    spread: Tensor

    def __init__(self, width: int, task: TimedTask, classes: int) -> None:
        super().__init__()
        cycles = _cycles(task, classes)
        self.is_tied = cycles is not None
        self.linear = nn.Linear(width, len(cycles)) if cycles else nn.Linear(12 * width, classes)
        if cycles:
            # A class that is the same on several roots, such as "no chord", takes the mean of their scores.
            members = functional.one_hot(torch.tensor(cycles).T.flatten(), classes).float()
            self.register_buffer("spread", members / members.sum(0), persistent=False)

    def forward(self, hidden: Tensor) -> Tensor:
        if self.is_tied:
            return self.linear(hidden).flatten(-2) @ self.spread
        return self.linear(hidden.flatten(-2))


def _cycles(task: TimedTask, classes: int) -> list[list[int]] | None:
    """Each family of classes, 0 to 11 semitones up. None if the task's do not come round in an octave."""
    cycles: list[Any] = []
    try:
        for index in range(classes):
            if not any(index in cycle for cycle in cycles):
                cycles.append([task.transpose(index, semitones) for semitones in range(12)])
                if None in cycles[-1] or task.transpose(cycles[-1][-1], 1) != index:
                    return None
    except KeynetError:  # it has no `transpose`
        return None
    return cycles if {index for cycle in cycles for index in cycle} == set(range(classes)) else None


def _shifted(hidden: Tensor, offsets: Sequence[int]) -> list[Tensor]:
    """(batch, frames, 12, width), as it is that many frames later, with zeros past the ends."""
    reach = max(offsets)
    padded = functional.pad(hidden, (0, 0, 0, 0, reach, reach))
    return [padded.narrow(1, reach + offset, hidden.shape[1]) for offset in offsets]


def _means(hidden: Tensor, lengths: Tensor, halves: Sequence[int]) -> Tensor:
    """(batch, frames, 12, width) to its means over that many frames to either side, joined along the last axis."""
    frames = torch.arange(hidden.shape[1], device=hidden.device)
    wide = hidden.to(torch.promote_types(hidden.dtype, torch.float32))  # half precision cannot hold the sums
    sums = functional.pad(wide.cumsum(1), (0, 0, 0, 0, 1, 0))
    means = []
    for half in halves:
        first, last = (frames - half).clamp(min=0), (frames + half + 1).clamp(max=hidden.shape[1])
        counts = (last.minimum(lengths[:, None]) - first).clamp(min=1)
        means.append((sums.index_select(1, last) - sums.index_select(1, first)) / counts[..., None, None])
    return torch.cat(means, dim=-1).to(hidden.dtype)
