"""The continuous HMM of Kanyange and Sin, "Music key identification using chroma features and hidden Markov models".

Each key is an ergodic HMM whose states emit whole chroma vectors from one Gaussian each. The paper gives no more than
that. We scale each frame to a peak of 1, and add a floor to the variances, as a score's chroma is often exactly zero.
`initial` is `tonal`, where each state starts near a triad, or `random`.
"""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import require_choice, require_positive
from keynet.features.base import Feature
from keynet.models.kanyange.baum_welch import HiddenMarkov
from keynet.registry import MODELS
from keynet.theory import Key

# Of values spread evenly from 0 to 1: the states start out this broad, and pseudocounts are such frames.
_FLAT_MEAN, _FLAT_VARIANCE = 1 / 2, 1 / 12
# Major and minor, with a stronger root.
_TRIADS = ((1.3, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0), (1.3, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0))


@MODELS.register("gaussian_hmm")
class GaussianHmm(HiddenMarkov):
    """Precisions are stored as Cholesky factors, so that gradient steps leave them valid.

    Args:
        covariance: "full" or "diagonal".
        variance_floor: Added to each variance. Frames have a peak of 1.
        settings: Those of `HiddenMarkov`.
    """

    sharpness = 3.0
    inspection = "trajectory"

    def __init__(
        self,
        feature: Feature,
        covariance: str = "full",
        variance_floor: float = 0.01,
        **settings: Any,
    ) -> None:
        super().__init__(feature, **settings)
        require_choice("model.covariance", covariance, ("full", "diagonal"))
        require_positive(variance_floor=variance_floor)
        self.passes_gradients = self.discriminative_epochs > 0
        self.full, self.variance_floor = covariance == "full", variance_floor
        shape = (self.model_count, self.states, feature.size)
        noise = torch.rand(shape) - _FLAT_MEAN
        if self.starts_tonal:
            # About 0.7 on a triad's notes and 0.3 elsewhere, like the chroma of a record.
            self.means = self._parameter(
                0.3 + 0.4 * self._chords_by_fifths(torch.tensor(_TRIADS)) + 0.15 * noise
            )
        else:
            self.means = self._parameter(_FLAT_MEAN + noise / 2)
        self.log_diagonals = self._parameter(torch.full(shape, -math.log(_FLAT_VARIANCE) / 2))
        self.off_diagonals = self._parameter(torch.zeros(*shape, feature.size))

    def observe(self, frames: Tensor) -> Tensor:
        return functional.normalize(frames, p=math.inf, dim=-1, eps=torch.finfo(frames.dtype).tiny)

    def statistics(self, observations: Tensor) -> Tensor:
        """The outer product of [x, 1] with itself: squares and products, sums, and a count."""
        extended = functional.pad(observations, (0, 1), value=1.0)
        return (extended[..., None] * extended[..., None, :]).flatten(-2)

    def gaussians(self, key: Key) -> tuple[Tensor, Tensor]:
        """The (states, bins) means and (states, bins, bins) covariances of one key's states. Bin 0 is C."""
        model_index, semitones = (key.index // 12, key.tonic) if self.tied else (key.index, 0)
        shift = semitones * self.feature.size // 12
        covariances = torch.cholesky_inverse(self._precision_factors()[model_index])
        return self.means[model_index].roll(shift, -1), covariances.roll((shift, shift), (-2, -1))

    def _precision_factors(self) -> Tensor:
        return self.log_diagonals.exp().diag_embed() + self.off_diagonals.tril(-1) * self.full

    def emission_weights(self) -> Tensor:
        factors = self._precision_factors()
        whitening = torch.cat([factors, -self.means[..., None, :] @ factors], dim=-2)
        quadratic = -(whitening @ whitening.mT).flatten(-2) / 2
        constant = (self.log_diagonals - math.log(2 * math.pi) / 2).sum(-1, keepdim=True)
        return torch.cat([quadratic[..., :-1], quadratic[..., -1:] + constant], dim=-1)

    def fit_emissions(self, totals: Tensor) -> None:
        bins = self.feature.size
        identity = torch.eye(bins, dtype=totals.dtype, device=totals.device)
        flat = self.statistics(totals.new_full((bins,), _FLAT_MEAN)).view(bins + 1, bins + 1)
        flat[:bins, :bins] += _FLAT_VARIANCE * identity
        moments = totals.unflatten(-1, flat.shape) + self.pseudocount * flat
        moments = moments / moments[..., bins:, bins:]
        means = moments[..., bins, :bins]
        covariances = moments[..., :bins, :bins] - means[..., None] * means[..., None, :]
        covariances = (covariances if self.full else covariances * identity) + self.variance_floor * identity
        factors = torch.linalg.cholesky(torch.linalg.inv(covariances))
        self.means.copy_(means)
        self.log_diagonals.copy_(factors.diagonal(dim1=-2, dim2=-1).log())
        self.off_diagonals.copy_(factors.tril(-1))
