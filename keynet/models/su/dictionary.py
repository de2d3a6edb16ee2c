"""Templates learned from data, after Li Su's "Global key and local key detection of audio and symbolic music".

Each key gets templates from the mean chroma of its pieces, and a piece takes the key of the template that it
correlates with best. Beyond the text: every vector is standardised first, so that loud pieces count no more than
soft ones, and `tied` lets each piece teach all 12 keys of its mode.
"""

import torch
from torch import Tensor

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_choice, require_count
from keynet.features.base import Feature
from keynet.models.layers.circular import rotations, standardize
from keynet.models.layers.pooling import mean_frame
from keynet.models.solved import SolvedModel
from keynet.models.su.template import SHARPNESS
from keynet.registry import MODELS
from keynet.theory import MODES


@MODELS.register("dictionary")
class Dictionary(SolvedModel):
    """Scores each key by the best correlation of its learned templates with the mean chroma.

    Args:
        feature: Any chroma.
        method: "mean" makes one template for each key; "sample" and "kmeans" make several.
        templates: The most for each key.
        tied: Whether every key learns from all the pieces of its mode, transposed to its tonic. A key with no
            piece always does.
    """

    templates: Tensor  # (2, 12, templates, bins)

    def __init__(self, feature: Feature, method: str = "mean", templates: int = 4, tied: bool = True) -> None:
        super().__init__(feature)
        require_choice("model.method", method, ("mean", "sample", "kmeans"))
        require_count(templates=templates)
        self.method, self.tied = method, tied
        self.count = 1 if method == "mean" else templates
        self.register_buffer("templates", torch.zeros(2, 12, self.count, feature.size))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        chroma = standardize(mean_frame(frames, lengths))
        return SHARPNESS * torch.einsum("bc,mktc->bmkt", chroma, self.templates).amax(-1)

    def rows(self, batch: Batch) -> list[dict[str, Tensor]]:
        chroma = standardize(mean_frame(batch.frames, batch.lengths))
        return [{"chroma": own[None], "key": key[None]} for own, key in zip(chroma, batch.keys, strict=True)]

    def solve(self, gathered: dict[str, Tensor]) -> None:
        audible = gathered["chroma"].any(-1)
        chroma, keys = gathered["chroma"][audible], gathered["key"][audible]
        in_c = rotations(chroma)[torch.arange(len(keys), device=keys.device), keys % 12]
        random = torch.Generator().manual_seed(torch.initial_seed())
        for mode, name in enumerate(MODES):
            if not (keys // 12 == mode).any():
                raise KeynetError(f"no training piece is in {name}; model=dictionary needs both modes")
            pooled = self._learn(in_c[keys // 12 == mode], random)
            for tonic in range(12):
                own = in_c[keys == 12 * mode + tonic]
                learned = pooled if self.tied or not len(own) else self._learn(own, random)
                self.templates[mode, tonic] = self.feature.transpose(learned, tonic)

    def _learn(self, chroma: Tensor, random: torch.Generator) -> Tensor:
        """(pieces, bins) to (templates, bins). Where there are too few pieces, templates repeat."""
        if self.method == "mean":
            found = chroma.mean(0, keepdim=True)
        elif self.method == "sample":
            found = chroma[torch.randperm(len(chroma), generator=random)[: self.count]]
        else:
            from sklearn.cluster import KMeans  # slow to import, and only fitting needs it

            clusters = min(self.count, len(chroma.unique(dim=0)))
            seed = random.initial_seed() % 2**32  # torch's seeds have 64 bits
            fitted = KMeans(clusters, n_init=4, random_state=seed).fit(chroma.numpy())
            found = torch.from_numpy(fitted.cluster_centers_)
        return standardize(found)[torch.arange(self.count) % len(found)]
