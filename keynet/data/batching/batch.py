"""Pieces as tensors: one example, and a padded batch of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from keynet.theory import NO_KEY
from keynet.theory.scale import UNSETTLED
from keynet.theory.timeline import UNLABELLED


class Example(NamedTuple):
    frames: Tensor  # (frames, size)
    allowed: Tensor  # (25,) bool: the keys that the label allows, then "no key"; all true with no label
    local: Tensor  # (frames,) the class of each frame, or UNLABELLED
    piece: int  # position in its dataset
    scale_case: int = UNLABELLED  # `Label.scale_case`
    timed: Mapping[str, Tensor] = {}  # by task, (frames, classes) bool


@dataclass
class Batch:
    """Pieces of any lengths, as a model's `loss` gets them.

    Attributes:
        frames: (batch, frames, size), padded with zeros.
        lengths: (batch,) the number of frames of each piece.
        allowed: (batch, 25) bool: the keys that each label allows, then "no key".
        local: (batch, frames) the index of each frame's local key, 24 for no key, or -1 where it has no label.
        timed: For each task of a `FrameModel`, (batch, frames, classes) bool: the classes that each frame's label
            allows. Padding and a frame with no label allow none. The key has 25 classes, and the piece's label
            stands in where it has no local keys.
    """

    frames: Tensor
    lengths: Tensor
    allowed: Tensor
    local: Tensor
    pieces: Tensor  # (batch,)
    counted: bool = True  # false for a stand-in that only keeps a process in step with the others
    scale_cases: Tensor | None = None  # (batch,) `Label.scale_case`, or UNLABELLED
    timed: Mapping[str, Tensor] = field(default_factory=dict)

    @classmethod
    def collate(cls, examples: list[Example], counted: bool = True) -> "Batch":
        frames, allowed, local, pieces, scale_cases, timed = zip(*examples, strict=True)
        device = frames[0].device
        return cls(
            pad_sequence(list(frames), batch_first=True),
            torch.tensor([len(piece) for piece in frames], device=device),
            torch.stack(allowed),
            pad_sequence(list(local), batch_first=True, padding_value=UNLABELLED),
            torch.tensor(pieces, device=device),
            counted,
            torch.tensor(scale_cases, device=device),
            {task: pad_sequence([own[task] for own in timed], batch_first=True) for task in timed[0]},
        )

    def rows(self, rows: Tensor) -> "Batch":
        """The pieces that `rows` picks, by their indices or as a (batch,) mask."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        picked: dict[str, Any] = {name: own[rows] for name, own in values.items() if isinstance(own, Tensor)}
        return replace(self, **picked, timed={task: own[rows] for task, own in self.timed.items()})

    @property
    def allowed_scales(self) -> Tensor:
        """(batch, 72) bool: the scale that each label names, or else every scale of its keys."""
        allowed = self.allowed[:, None, :NO_KEY].expand(-1, UNSETTLED, -1)
        if self.scale_cases is not None:
            cases, places = self.scale_cases[:, None], torch.arange(UNSETTLED, device=allowed.device)
            allowed = allowed & ((cases == places) | (cases == UNLABELLED) | (cases >= UNSETTLED))[..., None]
        return allowed.flatten(1)

    @property
    def keys(self) -> Tensor:
        """(batch,) key index, for labels that name one key."""
        return self.allowed.long().argmax(1)

    @property
    def modes(self) -> Tensor:
        """(batch,) 0 for major and 1 for minor, for labels that give a mode."""
        return self.keys // 12

    @property
    def tonics(self) -> Tensor:
        """(batch,) 0 for C, for labels that give a tonic."""
        return self.keys % 12

    @property
    def tonal(self) -> Tensor:
        """(batch,) bool."""
        return ~self.allowed[:, NO_KEY]
