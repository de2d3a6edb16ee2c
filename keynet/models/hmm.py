"""The discrete HMM of Kanyange and Sin, "Music key identification using chroma features and hidden Markov models".

Each key is an ergodic HMM that emits the strongest pitch class of each frame. The paper does not give its starting
point: our states begin by lasting, with random emissions.
"""

from typing import Any

import torch
from torch import Tensor

from keynet.features.base import Feature
from keynet.models.hidden_markov import HiddenMarkov
from keynet.registry import MODELS


@MODELS.register("hmm")
class DiscreteHmm(HiddenMarkov):
    def __init__(self, feature: Feature, states: int = 25, **settings: Any) -> None:
        super().__init__(feature, states, **settings)
        self.emission_logits = self._parameter(torch.randn(self.sources, states, feature.size))

    def statistics(self, observations: Tensor) -> Tensor:
        return observations

    def emission_weights(self) -> Tensor:
        return self.emission_logits.log_softmax(-1)

    def fit_emissions(self, totals: Tensor) -> None:
        self.emission_logits.copy_(self._log_frequencies(totals))
