"""The baseline of İzmirli's "Tonal-atonal classification of music audio using diffusion maps".

Tonal music favours some pitches over others, so the bins of a tonal fragment vary more.
"""

from torch import Tensor

from keynet.features.base import Feature
from keynet.models.izmirli.tonalness import TonalnessModel
from keynet.registry import MODELS


@MODELS.register("variance")
class Variance(TonalnessModel):
    """Tells tonal from atonal by the variance of each fragment of `fragment` seconds."""

    def __init__(self, feature: Feature, fragment: float = 10.0) -> None:
        super().__init__(feature, fragment)

    def tonalness(self, fragments: Tensor) -> Tensor:
        return fragments.var(-1, correction=0)
