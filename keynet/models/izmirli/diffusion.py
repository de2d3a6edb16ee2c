"""İzmirli's "Tonal-atonal classification of music audio using diffusion maps".

A diffusion map of tonal fragments lays the keys round a circle. Atonal fragments fall near its centre, so tonalness
is the distance from it. Beyond the paper: the map is solved on a sample of the fragments, which `transpose` puts
into all 12 keys, as the circle forms only where the keys are evenly covered; and the kernel can be widened.
"""

import torch
from torch import Tensor
from torch.nn import functional

from keynet.errors import KeynetError, require_positive
from keynet.features.base import Feature
from keynet.models.izmirli.diffusion_map import DiffusionMap
from keynet.models.izmirli.tonalness import TonalnessModel
from keynet.registry import MODELS

_MOST_LANDMARKS = 10_000  # the solver holds a few square matrices of this side, 800 MB each


@MODELS.register("diffusion")
class Diffusion(TonalnessModel):
    """Tells tonal from atonal by a fragment's distance from the centre of the map.

    Args:
        feature: Chroma or a spectrum.
        fragment: Seconds.
        dimensions: Of the map.
        landmarks: The most points that the map is solved on, transposed copies included.
        transpose: Whether to put the sampled fragments into all 12 keys.
        width_scale: Times the paper's kernel width.
    """

    inspection = "embedding"

    def __init__(
        self,
        feature: Feature,
        fragment: float = 10.0,
        dimensions: int = 2,
        landmarks: int = 1200,
        transpose: bool = True,
        width_scale: float = 2.0,
    ) -> None:
        super().__init__(feature, fragment)
        require_positive(width_scale=width_scale)
        self.shifts = range(-5, 7) if transpose else range(1)
        for name, value, least in (("dimensions", dimensions, 2), ("landmarks", landmarks, len(self.shifts))):
            if not isinstance(value, int) or not least <= value <= _MOST_LANDMARKS:
                raise KeynetError(
                    f"model.{name} is {value!r}; expected a whole number from {least} to {_MOST_LANDMARKS}"
                )
        self.sampled, self.width_scale = landmarks // len(self.shifts), width_scale
        self.map = DiffusionMap(feature.size, dimensions)

    def tonalness(self, fragments: Tensor) -> Tensor:
        return self.map(fragments).norm(dim=-1)

    def fit_tonal(self, fragments: Tensor) -> None:
        random = torch.Generator().manual_seed(torch.initial_seed())
        chosen = fragments[torch.randperm(len(fragments), generator=random)[: self.sampled]]
        copies = torch.cat([self.feature.transpose(chosen, shift) for shift in self.shifts])
        self.map.fit(functional.normalize(copies, dim=-1), self.width_scale)
