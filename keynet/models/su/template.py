"""Template matching, after Li Su's "Global key and local key detection of audio and symbolic music".

The mean chroma is correlated with a major and a minor profile on each tonic. Beyond the text: Temperley's
profiles, modal profiles, and refining the profiles by gradient.
"""

import torch
from torch import Tensor, nn

from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_choice, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.layers.circular import circular_correlation, standardize
from keynet.models.layers.pooling import mean_frame
from keynet.registry import MODELS
from keynet.theory import tasks
from keynet.theory.profiles import key_profiles, scale_profiles

SHARPNESS = 10.0  # turns correlations into logits
_OTHER_TONIC_PENALTY = 2.0  # the whole range of a correlation
_TIE_BREAK = 0.01


@MODELS.register("template")
class Template(TonalityModel):
    """Scores each key or scale by its profile's correlation with the mean chroma.

    Args:
        feature: Chroma with 12 bins.
        profile: "krumhansl", "temperley", "binary" or "harmonic".
        decision: "joint", "tonic_first" or "scale_first". By default it is joint, but tonic first for the binary
            and harmonic profiles, which cannot tell relative keys apart.
        decay: Of the harmonic profile's partials.
        trainable: Whether training refines the profiles.
        learning_rate: For that training.
        target: "key" for 24 keys, or "scale" for 72 scales.
    """

    needs_one_chroma = True

    def __init__(
        self,
        feature: Feature,
        profile: str = "krumhansl",
        decision: str | None = None,
        decay: float = 0.9,
        trainable: bool = False,
        learning_rate: float = 0.01,
        target: str = "key",
    ) -> None:
        super().__init__(feature)
        if feature.size != 12:
            raise KeynetError(f"model=template needs 12 chroma bins, not {feature.size}")
        require_positive(decay=decay, learning_rate=learning_rate)
        ambiguous = profile in ("binary", "harmonic") and not trainable
        self.decision = decision or ("tonic_first" if ambiguous else "joint")
        require_choice("model.decision", self.decision, ("joint", "tonic_first", "scale_first"))
        require_choice("model.target", target, ("key", "scale"))
        if target == "scale" and self.decision == "scale_first":
            raise KeynetError(
                "model.decision=scale_first chooses between relative keys; it needs model.target=key"
            )
        self.task = tasks.SCALE if target == "scale" else tasks.KEY
        weights = (scale_profiles if target == "scale" else key_profiles)(profile, decay)
        profiles = standardize(torch.tensor(weights, dtype=torch.float32))
        self.profiles = nn.Parameter(profiles, requires_grad=trainable)
        self.learning_rate = learning_rate

    def learns_from(self, piece: Piece) -> bool:
        return piece.label is not None and piece.label.is_tonal

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        chroma = standardize(mean_frame(frames, lengths))
        correlations = circular_correlation(chroma, standardize(self.profiles))
        # The staged decisions are hard choices, so learning goes by the joint one.
        staged = not (self.training and self.needs_training)
        if staged and self.decision == "tonic_first":
            is_tonic = torch.arange(12, device=chroma.device) == chroma.argmax(-1, keepdim=True)
            correlations = correlations - _OTHER_TONIC_PENALTY * ~is_tonic[:, None]
        elif staged and self.decision == "scale_first":
            correlations = _scale_first(correlations, chroma)
        return SHARPNESS * correlations


def _scale_first(correlations: Tensor, chroma: Tensor) -> Tensor:
    """Relative keys share their better correlation, and the one with the weaker tonic falls just behind."""
    scales = torch.maximum(correlations[:, 0], correlations[:, 1].roll(3, dims=-1))
    major_margin = _TIE_BREAK * (chroma - chroma.roll(3, dims=-1))
    return torch.stack(
        [scales - (-major_margin).relu(), (scales - major_margin.relu()).roll(-3, dims=-1)], dim=1
    )
