"""Learning from local keys with any loss: an excerpt that lies within one local key is a piece in that key."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from keynet.data.batching.batch import Batch
from keynet.models.layers.pooling import frame_mask
from keynet.theory import NO_KEY
from keynet.theory.timeline import UNLABELLED

EXCERPTS_PER_PIECE = 4
_GOLDEN_STEP, _WHOLE = 40_503, 65_536  # multiples of this fraction spread evenly between 0 and 1


@dataclass(frozen=True)
class LocalKeyExcerpts:
    """How a key model learns from local keys.

    Attributes:
        weight: Of all the excerpts of a piece in the loss, where the whole piece has 1.
        seconds: The greatest length of an excerpt.
    """

    weight: float = 1.0
    seconds: float = 20.0

    def cut(self, batch: Batch, classes: int, frame_rate: float, step: int) -> Batch | None:
        """`EXCERPTS_PER_PIECE` excerpts of each piece whose local keys say more than its label; None if none does.

        They are spread over the frames whose local key is one of the first `classes`. Their places follow from the
        optimiser's `step` and the piece, so they are the same on any number of processes, and after resuming.
        """
        is_usable = (batch.local != UNLABELLED) & (batch.local < classes)
        is_implied = batch.allowed.gather(1, batch.local.clamp(min=0)) & (batch.allowed.sum(1) == 1)[:, None]
        rows = (is_usable & ~is_implied).any(1).nonzero()[:, 0]
        if not len(rows):
            return None
        local, usable_so_far = batch.local[rows], is_usable[rows].cumsum(1)
        offsets = (step + batch.pieces[rows, None]) * _GOLDEN_STEP % _WHOLE
        shares = _WHOLE * torch.arange(EXCERPTS_PER_PIECE, device=rows.device) + offsets
        ranks = shares * usable_so_far[:, -1:] // (_WHOLE * EXCERPTS_PER_PIECE)
        centres = torch.searchsorted(usable_so_far, ranks, right=True)
        segments = (local.diff(dim=1, prepend=local[:, :1]) != 0).cumsum(1)
        own, half = segments.gather(1, centres), round(self.seconds * frame_rate / 2)
        starts = torch.searchsorted(segments, own).maximum(centres - half).flatten()
        ends = torch.searchsorted(segments, own, right=True).minimum(centres + half + 1).flatten()
        keys = local.gather(1, centres).flatten()
        return _excerpts(batch, rows.repeat_interleave(EXCERPTS_PER_PIECE), starts, ends - starts, keys)


def is_labelled(batch: Batch) -> Tensor:
    """(batch,) whether each piece has a label of its own, beside any local keys."""
    return ~batch.allowed.all(1)


def _excerpts(batch: Batch, rows: Tensor, starts: Tensor, lengths: Tensor, keys: Tensor) -> Batch:
    inside = frame_mask(lengths, int(lengths.max()))
    places = starts[:, None] + torch.arange(inside.shape[1], device=rows.device)
    frames = batch.frames[rows[:, None], places.clamp(max=batch.frames.shape[1] - 1)]
    return replace(
        replace(batch, frames=batch.frames[:, :0]).rows(rows),
        frames=frames * inside[..., None],
        lengths=lengths,
        allowed=keys[:, None] == torch.arange(NO_KEY + 1, device=rows.device),
        local=keys[:, None].where(inside, UNLABELLED),
        scale_cases=None,
    )
