"""The discrete HMM of Kanyange and Sin, "Music key identification using chroma features and hidden Markov models".

Each key is an ergodic HMM that emits the strongest pitch class of each frame. The paper does not give its starting
point: `initial` is `tonal`, where each state favours one pitch class, or `random`.
"""

from typing import Any

import torch
from torch import Tensor

from keynet.features.base import Feature
from keynet.models.kanyange.baum_welch import HiddenMarkov
from keynet.registry import MODELS

_INITIAL_BIAS = 3.0  # nats in favour of a state's own pitch class
_INITIAL_NOISE = 0.3  # separates the states that share one


@MODELS.register("hmm")
class DiscreteHmm(HiddenMarkov):
    """The arguments are those of `HiddenMarkov`."""

    def __init__(self, feature: Feature, **settings: Any) -> None:
        super().__init__(feature, **settings)
        logits = torch.randn(self.model_count, self.states, feature.size)
        if self.starts_tonal:
            logits = _INITIAL_NOISE * logits + _INITIAL_BIAS * self._chords_by_fifths(torch.eye(1, 12))
        self.emission_logits = self._parameter(logits)

    def statistics(self, observations: Tensor) -> Tensor:
        return observations

    def emission_weights(self) -> Tensor:
        return self.emission_logits.log_softmax(-1)

    def fit_emissions(self, totals: Tensor) -> None:
        self.emission_logits.copy_(self._log_frequencies(totals))
