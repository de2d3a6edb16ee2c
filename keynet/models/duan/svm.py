"""The support vector machine of Duan, Lu and Zhang, "Audio tonality mode classification without tonic annotations".

An RBF machine learns from chroma aligned within each mode, and an excerpt takes the mode of its most confident shift.
The paper gives neither the penalty nor the kernel's width.
"""

import torch
from torch import Tensor

from keynet.errors import require_choice, require_positive
from keynet.features.base import Feature
from keynet.models.duan.alignment import ALIGNMENTS, align_modes
from keynet.models.duan.excerpt_vote import ExcerptVote
from keynet.models.layers.circular import rotations
from keynet.registry import MODELS


@MODELS.register("svm")
class SupportVectorMachine(ExcerptVote):
    """Tells major from minor with an RBF kernel. The other arguments are those of `ExcerptVote`.

    Args:
        alignment: How the minor chroma is placed against the major: one of `ALIGNMENTS`.
        penalty: The usual C.
        gamma: Of the kernel, in units of one over the training chroma's total variance, so that it suits any
            feature.
    """

    inspection = "alignments"

    support_vectors: Tensor  # (vectors, bins)
    coefficients: Tensor  # (vectors,)
    intercept: Tensor
    kernel_scale: Tensor

    def __init__(
        self,
        feature: Feature,
        alignment: str = "least_correlated",
        penalty: float = 1.0,
        gamma: float = 2.0,
        excerpt: float | None = 15.0,
        edge_weight: float = 1.0,
    ) -> None:
        super().__init__(feature, excerpt, edge_weight)
        require_choice("model.alignment", alignment, ALIGNMENTS)
        require_positive(penalty=penalty, gamma=gamma)
        self.alignment, self.penalty, self.gamma = alignment, penalty, gamma
        self.register_buffer("support_vectors", torch.zeros(0, feature.size))
        self.register_buffer("coefficients", torch.zeros(0))
        self.register_buffer("intercept", torch.zeros(()))
        self.register_buffer("kernel_scale", torch.ones(()))

    def fit_excerpts(self, major: Tensor, minor: Tensor) -> None:
        from sklearn.svm import SVC  # slow to import, and a fitted model does without

        chroma = torch.cat(align_modes(major, minor, self.alignment)).double()
        scale = self.gamma / max(float(chroma.var(correction=0)) * chroma.shape[1], 1e-9)
        is_major = torch.arange(len(chroma)) < len(major)
        machine = SVC(C=self.penalty, gamma=scale).fit(chroma.numpy(), is_major.numpy())
        self.support_vectors = self.intercept.new_tensor(machine.support_vectors_)
        self.coefficients = self.intercept.new_tensor(machine.dual_coef_[0])
        self.intercept.fill_(machine.intercept_[0])
        self.kernel_scale.fill_(scale)

    def decision(self, chroma: Tensor) -> Tensor:
        """(..., bins) chroma that sums to 1, to (...): above 0 for major, and below for minor."""
        # About the flat chroma the terms of the distance are small, and so is their rounding error.
        points, vectors = (each - 1 / chroma.shape[-1] for each in (chroma, self.support_vectors))
        distances = points.square().sum(-1, keepdim=True) - 2 * points @ vectors.T + vectors.square().sum(-1)
        return (-self.kernel_scale * distances).exp() @ self.coefficients + self.intercept

    def score_excerpts(self, chroma: Tensor) -> Tensor:
        decisions = self.decision(rotations(chroma))
        return torch.stack([decisions.amax(-1), -decisions.amin(-1)], dim=-1)
