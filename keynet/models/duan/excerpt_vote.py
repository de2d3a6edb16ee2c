"""What Duan's mode classifiers share: a chroma vector for each excerpt, and a vote of the excerpts."""

import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature
from keynet.models.layers.pooling import frame_mask, weighted_mean
from keynet.models.solved import SolvedModel
from keynet.theory import MODES, tasks


class ExcerptVote(SolvedModel):
    """A subclass gives `fit_excerpts` and `score_excerpts`. Only modes are gathered, so no tonic reaches it.

    Args:
        feature: Any chroma.
        excerpt: Seconds in each vote, or None for the whole piece.
        edge_weight: How many times the first and last tenth of a piece count.
    """

    needs_one_chroma = True
    task = tasks.MODE

    def __init__(self, feature: Feature, excerpt: float | None, edge_weight: float) -> None:
        super().__init__(feature)
        require_positive(edge_weight=edge_weight, excerpt=1 if excerpt is None else excerpt)
        self.excerpt, self.edge_weight = excerpt, edge_weight

    def score_excerpts(self, chroma: Tensor) -> Tensor:
        """(..., bins) to (..., 2): the confidence in major and in minor."""
        raise NotImplementedError

    def fit_excerpts(self, major: Tensor, minor: Tensor) -> None:
        """Learn from the (excerpts, bins) chroma of each mode."""
        raise NotImplementedError

    def excerpts(self, frames: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, excerpts, bins) chroma that sums to 1, and each excerpt's (batch, excerpts) weight in the vote.

        A piece is cut into equal parts as near to `excerpt` seconds as may be. Silent parts have no weight.
        """
        total = frames.shape[1]
        span = total if self.excerpt is None else max(1.0, self.excerpt * self.feature.frame_rate)
        most = max(1, round(total / span))
        counts = (lengths / span).round().clamp(1, most)
        position = (torch.arange(total, device=frames.device) + 0.5) / lengths[:, None]
        valid = frame_mask(lengths, total).to(frames.dtype)
        weights = valid * torch.where((position - 0.5).abs() > 0.4, self.edge_weight, 1.0)
        index = (position * counts[:, None]).long().clamp(max=most - 1)[..., None]
        parts = torch.cat([frames * weights[..., None], weights[..., None], valid[..., None]], dim=-1)
        sums = parts.new_zeros(len(frames), most, parts.shape[-1]).scatter_add(
            1, index.expand_as(parts), parts
        )
        chroma = functional.normalize(sums[..., :-2], p=1, dim=-1)
        return chroma, sums[..., -2] / sums[..., -1].clamp(min=1) * (chroma.sum(-1) > 0)

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        chroma, weights = self.excerpts(frames, lengths)
        scores = self.score_excerpts(chroma)
        margins = scores[..., :1] - scores[..., 1:]
        # The mean margin is scaled to less than one vote, so it only breaks ties.
        net_votes = (margins[..., 0].sign() * weights).sum(1) + weighted_mean(margins, weights)[
            :, 0
        ].tanh() / 2
        return torch.stack([net_votes, -net_votes], dim=-1) / 2

    def rows(self, batch: Batch) -> list[dict[str, Tensor]]:
        chroma, weights = self.excerpts(batch.frames, batch.lengths)
        audible = [piece[weight > 0] for piece, weight in zip(chroma, weights, strict=True)]
        return [
            {"chroma": piece, "mode": mode.expand(len(piece))}
            for piece, mode in zip(audible, batch.modes, strict=True)
        ]

    def solve(self, gathered: dict[str, Tensor]) -> None:
        by_mode = [gathered["chroma"][gathered["mode"] == index] for index in range(2)]
        for mode, chroma in zip(MODES, by_mode, strict=True):
            if not len(chroma):
                raise KeynetError(
                    f"the training pieces include none in {mode}; a mode classifier needs both modes"
                )
        self.fit_excerpts(*by_mode)
