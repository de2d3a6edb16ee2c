"""Single profile correlation, from Duan, Lu and Zhang, "Audio tonality mode classification without tonic annotations".

Each mode has one profile, and an excerpt takes the mode whose profile it matches best at any of 12 shifts.
The paper does not say how it finds the diatonic notes of a profile with an unknown tonic: we take the
diatonic scale that holds most of the profile's weight, and set the other five elements to zero. The chroma keeps
all 12, so that notes outside the scale count against a shift.
"""

import torch
from torch import Tensor

from keynet.errors import KeynetError, require_choice
from keynet.features.base import Feature
from keynet.models.duan.alignment import align, diatonic_mask, shifted_cosines
from keynet.models.duan.excerpt_vote import ExcerptVote
from keynet.registry import MODELS
from keynet.theory.profiles import key_profiles


@MODELS.register("spc")
class SingleProfileCorrelation(ExcerptVote):
    """Tells major from minor with one profile for each. The other arguments are those of `ExcerptVote`.

    Args:
        profile: "aligned" or "unaligned" learns the profiles, and "krumhansl" takes the published ones.
        elements: 12, or 7 to keep only the diatonic notes of each profile.
    """

    profiles: Tensor

    def __init__(
        self,
        feature: Feature,
        profile: str = "aligned",
        elements: int = 12,
        excerpt: float | None = 15.0,
        edge_weight: float = 1.0,
    ) -> None:
        super().__init__(feature, excerpt, edge_weight)
        require_choice("model.profile", profile, ("aligned", "unaligned", "krumhansl"))
        require_choice("model.elements", elements, (12, 7))
        self.aligns, self.diatonic = profile == "aligned", elements == 7
        self.register_buffer("profiles", torch.ones(2, feature.size))
        if profile == "krumhansl":
            if feature.size != 12:
                raise KeynetError(f"Krumhansl's profiles need 12 chroma bins, not {feature.size}")
            self.profiles.copy_(torch.from_numpy(key_profiles(profile)))
            self.solving_epochs = 0

    def fit_excerpts(self, major: Tensor, minor: Tensor) -> None:
        self.profiles = torch.stack(
            [(align(chroma) if self.aligns else chroma).mean(0) for chroma in (major, minor)]
        )

    def score_excerpts(self, chroma: Tensor) -> Tensor:
        profiles = self.profiles * diatonic_mask(self.profiles) if self.diatonic else self.profiles
        return shifted_cosines(chroma, profiles).amax(-1)
