"""The Markov chain of Kanyange and Sin, "Music key identification using chroma features and hidden Markov models".

Each key is a first-order chain over the symbols. The paper does not say how the first symbol is scored: we use the
key's histogram, as an excerpt may start anywhere.
"""

from typing import Any

import torch
from torch import Tensor

from keynet.features.base import Feature
from keynet.models.kanyange.histogram import Histogram
from keynet.registry import MODELS


@MODELS.register("markov")
class MarkovChain(Histogram):
    """The arguments are those of `KeyLikelihood`."""

    def __init__(self, feature: Feature, **settings: Any) -> None:
        super().__init__(feature, **settings)
        self.transition_logits = self._parameter(torch.zeros(self.model_count, feature.size, feature.size))

    def log_likelihoods(self, observations: Tensor, lengths: Tensor) -> Tensor:
        first = super().log_likelihoods(observations[:, :1], lengths.clamp(max=1))
        return first + _pairs(observations).flatten(1) @ self.transition_logits.log_softmax(-1).flatten(1).T

    def counts(self, observations: Tensor, lengths: Tensor, models: Tensor) -> dict[str, Tensor]:
        return super().counts(observations, lengths, models) | {"transitions": _pairs(observations)}

    def maximize(self, counts: dict[str, Tensor]) -> None:
        super().maximize(counts)
        self.transition_logits.copy_(self._log_frequencies(counts["transitions"]))


def _pairs(symbols: Tensor) -> Tensor:
    """(batch, frames, bins) to (batch, bins, bins): how often the row's symbol is followed by the column's."""
    return symbols[:, :-1].mT @ symbols[:, 1:]
