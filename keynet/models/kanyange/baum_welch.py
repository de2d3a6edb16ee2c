"""What the discrete and the Gaussian HMM share: an ergodic chain of hidden states, and Baum-Welch, a step an epoch."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import require_choice, require_count
from keynet.features.base import Feature
from keynet.models.kanyange import trellis
from keynet.models.kanyange.key_likelihood import KeyLikelihood
from keynet.models.layers.circular import rotations

_EMISSIONS_PER_BLOCK = 2**17  # small enough to stay in a processor's cache
_INITIAL_SELF_TRANSITION = 0.8  # states that last from the start come to differ in few iterations


class HiddenMarkov(KeyLikelihood):
    """A state's log-density is the dot product of its `emission_weights` with a frame's `statistics`.

    The weights then serve every pass, and the statistics are all that re-estimation needs. The other arguments
    are those of `KeyLikelihood`.

    Args:
        states: Hidden states of each model.
        initial: "tonal" starts each state on a pitch class or a triad, and "random" anywhere.
        iterations: Of Baum-Welch, an epoch each.
    """

    inspection = "viterbi"

    def __init__(
        self, feature: Feature, states: int = 24, initial: str = "tonal", iterations: int = 5, **settings: Any
    ) -> None:
        super().__init__(feature, iterations=iterations, **settings)
        require_choice("model.initial", initial, ("tonal", "random"))
        require_count(states=states)
        self.states, self.starts_tonal = states, initial == "tonal"
        transitions = _INITIAL_SELF_TRANSITION * torch.eye(states) + (1 - _INITIAL_SELF_TRANSITION) / states
        self.start_logits = self._parameter(torch.zeros(self.model_count, states))
        self.transition_logits = self._parameter(transitions.log().repeat(self.model_count, 1, 1))

    def statistics(self, observations: Tensor) -> Tensor:
        """(..., bins) to (..., statistics)."""
        raise NotImplementedError

    def emission_weights(self) -> Tensor:
        """(models, states, statistics)."""
        raise NotImplementedError

    def fit_emissions(self, totals: Tensor) -> None:
        """Learn from the (models, states, statistics) expected totals."""
        raise NotImplementedError

    def log_likelihoods(self, observations: Tensor, lengths: Tensor) -> Tensor:
        weights = self.emission_weights().flatten(0, 1)
        span = max(1, _EMISSIONS_PER_BLOCK // (len(weights) * len(observations)))
        blocks = (
            torch.bmm(weights.expand(len(block), -1, -1), self.statistics(block).mT).unflatten(
                1, (-1, self.states)
            )
            for block in observations.transpose(0, 1).split(span)
        )
        return trellis.forward_pass(self._chain(slice(None)), blocks, lengths)

    def best_states(self, frames: Tensor, lengths: Tensor, keys: Tensor) -> Tensor:
        """(batch, frames): the Viterbi path through each piece's sounding frames, under the model of its key."""
        observations, lengths, models = self.in_keys(frames, lengths, keys)
        log_emissions = self.statistics(observations) @ self.emission_weights()[models].mT
        return trellis.viterbi(self._chain(models), log_emissions, lengths)

    def counts(self, observations: Tensor, lengths: Tensor, models: Tensor) -> dict[str, Tensor]:
        statistics = self.statistics(observations)
        log_emissions = statistics @ self.emission_weights()[models].mT
        expected = trellis.forward_backward(self._chain(models), log_emissions, lengths)
        return {
            "start": expected.states[:, 0],
            "transitions": expected.transitions,
            "emissions": expected.states.mT @ statistics,
            "log_likelihood": expected.log_likelihood,
        }

    def maximize(self, counts: dict[str, Tensor]) -> None:
        self.start_logits.copy_(self._log_frequencies(counts["start"]))
        self.transition_logits.copy_(self._log_frequencies(counts["transitions"]))
        self.fit_emissions(counts["emissions"])
        per_frame = float(counts["log_likelihood"].sum() / counts["frames"].sum())
        self.log(
            "train_log_likelihood", per_frame, on_step=False, on_epoch=True, batch_size=1, sync_dist=True
        )

    def _chords_by_fifths(self, chords: Tensor) -> Tensor:
        """(chords, 12) weights above a root to (models, states, bins): the first 12 states take the first chord on
        roots that rise by fifths from their model's tonic, the next 12 take the second, and so on."""
        states, tonics = torch.arange(self.states), torch.arange(self.model_count)[:, None] * (not self.tied)
        placed = rotations(chords)[states // 12 % len(chords), -(tonics + 7 * states) % 12]
        return functional.pad(placed[..., None], (0, self.feature.size // 12 - 1)).flatten(-2)

    def _chain(self, models: Tensor | slice) -> trellis.Chain:
        return trellis.Chain(
            self.start_logits[models].log_softmax(-1), self.transition_logits[models].log_softmax(-1)
        )
