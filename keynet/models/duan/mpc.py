"""Multiple profile correlation, from Duan et al., "Audio tonality mode classification without tonic annotations".

A mode's profiles are the means of a Gaussian mixture over its aligned chroma. The paper gives no form for the
covariances, and ours are diagonal. All of a mode's profiles take the diatonic notes of their weighted mean.
"""

import torch
from torch import Tensor

from keynet.errors import KeynetError, require_choice, require_count
from keynet.features.base import Feature
from keynet.models.duan.alignment import align, diatonic_mask, shifted_cosines
from keynet.models.duan.excerpt_vote import ExcerptVote
from keynet.registry import MODELS
from keynet.theory import MODES


@MODELS.register("mpc")
class MultipleProfileCorrelation(ExcerptVote):
    """Tells major from minor with several profiles for each. The other arguments are those of `ExcerptVote`.

    Args:
        components: Profiles for each mode.
        combine: "max" of a mode's correlations (eq. 8), or their "sum" by mixture weight (eq. 9).
        elements: 12, or 7 to keep only the diatonic notes of each profile.
    """

    profiles: Tensor  # (2, components, bins)
    weights: Tensor  # (2, components)

    def __init__(
        self,
        feature: Feature,
        components: int = 4,
        combine: str = "sum",
        elements: int = 12,
        excerpt: float | None = 30.0,
        edge_weight: float = 1.0,
    ) -> None:
        super().__init__(feature, excerpt, edge_weight)
        require_count(components=components)
        require_choice("model.combine", combine, ("max", "sum"))
        require_choice("model.elements", elements, (12, 7))
        self.components, self.combine, self.diatonic = components, combine, elements == 7
        self.register_buffer("profiles", torch.ones(2, components, feature.size))
        self.register_buffer("weights", torch.ones(2, components) / components)

    def fit_excerpts(self, major: Tensor, minor: Tensor) -> None:
        from sklearn.mixture import GaussianMixture  # slow to import, and a fitted model does without

        for index, chroma in enumerate((major, minor)):
            aligned = align(chroma)
            distinct, needed = len(aligned.unique(dim=0)), max(2, self.components)
            if distinct < needed:
                raise KeynetError(
                    f"model.components={self.components} needs {needed} different excerpts of each mode, and the "
                    f"training pieces have {distinct} in {MODES[index]}"
                )
            mixture = GaussianMixture(
                self.components,
                covariance_type="diag",
                max_iter=500,
                random_state=torch.initial_seed() % 2**32,
            ).fit(aligned.double().numpy())
            self.profiles[index].copy_(torch.from_numpy(mixture.means_))
            self.weights[index].copy_(torch.from_numpy(mixture.weights_))

    def score_excerpts(self, chroma: Tensor) -> Tensor:
        profiles, weights = self.profiles, self.weights[..., None]
        if self.diatonic:
            profiles = profiles * diatonic_mask((weights * profiles).sum(1, keepdim=True))
        cosines = shifted_cosines(chroma, profiles.flatten(0, 1)).unflatten(-2, (2, -1))
        return (cosines.amax(-2) if self.combine == "max" else (weights * cosines).sum(-2)).amax(-1)
