"""The histogram of Kanyange and Sin, "Music key identification using chroma features and hidden Markov models".

The paper only names it. We take each key as a distribution over the symbols, with the frames independent.
"""

from typing import Any

import torch
from torch import Tensor

from keynet.features.base import Feature
from keynet.models.kanyange.key_likelihood import KeyLikelihood
from keynet.registry import MODELS


@MODELS.register("histogram")
class Histogram(KeyLikelihood):
    """The arguments are those of `KeyLikelihood`."""

    def __init__(self, feature: Feature, **settings: Any) -> None:
        super().__init__(feature, **settings)
        self.symbol_logits = self._parameter(torch.zeros(self.model_count, feature.size))

    def log_likelihoods(self, observations: Tensor, lengths: Tensor) -> Tensor:
        return observations.sum(1) @ self.symbol_logits.log_softmax(-1).T

    def counts(self, observations: Tensor, lengths: Tensor, models: Tensor) -> dict[str, Tensor]:
        return {"symbols": observations.sum(1)}

    def maximize(self, counts: dict[str, Tensor]) -> None:
        self.symbol_logits.copy_(self._log_frequencies(counts["symbols"]))
