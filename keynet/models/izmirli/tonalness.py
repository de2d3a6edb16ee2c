"""What İzmirli's tonal-atonal classifiers share: fragments, a tonalness for each, and a threshold on it.

The paper scores fragments at the threshold that suits its test set best. Here the threshold is halfway between the
medians of the tonal and the atonal training fragments, and a piece is tonal where its mean tonalness is above it.
"""

import logging

import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature
from keynet.models.layers.pooling import frame_mask, weighted_mean
from keynet.models.solved import SolvedModel
from keynet.theory import tasks

logger = logging.getLogger(__name__)

_FRAGMENTS_AT_ONCE = 2048
_TONAL_SHARE_BELOW = 0.05  # sets the threshold where there is no atonal piece


class TonalnessModel(SolvedModel):
    """A subclass gives `tonalness`, and `fit_tonal` if it learns. `fragment` is in seconds."""

    task = tasks.TONALITY
    feature_kinds = ("chroma", "spectrum")
    inspection = "tonalness"

    threshold: Tensor
    spread: Tensor  # of the training fragments' tonalness: it makes a logit of the margin over the threshold

    def __init__(self, feature: Feature, fragment: float) -> None:
        super().__init__(feature)
        require_positive(fragment=fragment)
        self.span = max(1, round(fragment * feature.frame_rate))
        self.register_buffer("threshold", torch.zeros(()))
        self.register_buffer("spread", torch.ones(()))

    def tonalness(self, fragments: Tensor) -> Tensor:
        """(..., size) vectors of unit length to (...), from 0 up."""
        raise NotImplementedError

    def fit_tonal(self, fragments: Tensor) -> None:
        """Learn from the (fragments, size) vectors of the tonal pieces."""

    def fragments(self, frames: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, fragments, size) vectors of unit length, and (batch, fragments) whether each counts.

        Silent ones do not, nor does a last one of less than half the length, unless it is the whole piece.
        """
        span = min(self.span, frames.shape[1])
        frames = frames * frame_mask(lengths, frames.shape[1])[..., None]
        sums = functional.pad(frames, (0, 0, 0, -frames.shape[1] % span)).unflatten(1, (-1, span)).sum(2)
        counts = ((lengths + span // 2) // span).clamp(min=1)
        return functional.normalize(sums, dim=-1), frame_mask(counts, sums.shape[1]) & sums.any(-1)

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        fragments, counted = self.fragments(frames, lengths)
        margin = (weighted_mean(self.tonalness(fragments)[..., None], counted) - self.threshold) / self.spread
        return torch.cat([-margin, margin], dim=-1)

    def rows(self, batch: Batch) -> list[dict[str, Tensor]]:
        pieces = zip(*self.fragments(batch.frames, batch.lengths), batch.tonal, strict=True)
        return [
            {"fragments": fragments[counted], "tonal": tonal.expand(len(counted))[counted]}
            for fragments, counted, tonal in pieces
        ]

    def solve(self, gathered: dict[str, Tensor]) -> None:
        fragments, tonal = gathered["fragments"], gathered["tonal"]
        if not tonal.any():
            raise KeynetError(
                "the training pieces hold no tonal music, which a tonal-atonal classifier needs"
            )
        self.fit_tonal(fragments[tonal])
        self.to(self.device, self.temperature.dtype)
        parts = fragments.split(_FRAGMENTS_AT_ONCE)
        tonalness = torch.cat([self.tonalness(part.to(self.device)).cpu() for part in parts])
        self.spread = tonalness.std(correction=0).clamp(min=1e-9)
        if tonal.all():
            logger.warning(
                "No training piece is atonal (key X), so the threshold is where %d%% of the tonal fragments fall below",
                100 * _TONAL_SHARE_BELOW,
            )
            self.threshold = tonalness.quantile(_TONAL_SHARE_BELOW)
        else:
            # The cut with the best training accuracy would hug the few atonal fragments, and suit one composer only.
            self.threshold = (tonalness[tonal].median() + tonalness[~tonal].median()) / 2
