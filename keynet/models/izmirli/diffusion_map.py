"""Diffusion maps (Coifman and Lafon), with Nyström's extension to new points. Equations are İzmirli's."""

from typing import Any

import torch
from scipy import linalg, optimize
from torch import Tensor, nn

from keynet.errors import KeynetError

_SAME_POINT = 1e-10  # a squared distance


def squared_distances(points: Tensor, landmarks: Tensor) -> Tensor:
    """(..., size) and (landmarks, size) to (..., landmarks)."""
    squares = points.square().sum(-1, keepdim=True) + landmarks.square().sum(-1)
    return (squares - 2 * points @ landmarks.T).relu()


def midpoint_width(distances: Tensor) -> float:
    """The width at which log T (eq. 4) is halfway between its asymptotes, from (points, points) squared distances.

    At least two points must differ.
    """
    largest = distances.max()
    coincident = (distances <= _SAME_POINT).sum()
    halfway = (coincident * distances.numel()).sqrt()

    def excess(log_share: float) -> float:
        return float((-distances / (largest * 10**log_share)).exp().sum() - halfway)

    return float(largest * 10 ** optimize.brentq(excess, -16, 6, xtol=1e-4)) ** 0.5


class DiffusionMap(nn.Module):
    """(..., size) to (..., dimensions). A landmark lands on its own coordinates (eq. 3)."""

    landmarks: Tensor
    eigenvectors: Tensor
    width: Tensor

    def __init__(self, size: int, dimensions: int) -> None:
        super().__init__()
        self.register_buffer("landmarks", torch.zeros(0, size))
        self.register_buffer("eigenvectors", torch.zeros(0, dimensions))
        self.register_buffer("width", torch.ones(()))

    def fit(self, landmarks: Tensor, width_scale: float = 1.0) -> None:
        """Solve `L φ = λ D φ` for (landmarks, size) points on the CPU, at `width_scale` times the midpoint width."""
        distances = squared_distances(landmarks.double(), landmarks.double()).fill_diagonal_(0)
        count, dimensions = len(landmarks), self.eigenvectors.shape[1]
        distinct = int((~(distances <= _SAME_POINT).tril(-1).any(1)).sum())
        if distinct <= dimensions:
            raise KeynetError(
                f"a diffusion map of {dimensions} dimensions needs {dimensions + 1} tonal fragments that differ; "
                f"there are {distinct}"
            )
        width = width_scale * midpoint_width(distances)
        kernel = (-distances / width**2).exp()
        degrees = kernel.sum(1)
        # D is diagonal, so this ordinary symmetric problem has the same eigenvalues. The constant eigenvector is
        # taken out by hand, as it need not come first where the graph falls into pieces.
        roots = degrees.sqrt()
        symmetric = kernel / roots.outer(roots) - roots.outer(roots) / degrees.sum()
        _, vectors = linalg.eigh(symmetric.numpy(), subset_by_index=(count - dimensions, count - 1))
        # Each has a mean square of 1 under the walk's stationary distribution, whatever the number of landmarks.
        self.eigenvectors = (torch.from_numpy(vectors).flip(1) * (degrees.sum().sqrt() / roots)[:, None]).to(
            landmarks.dtype
        )
        self.landmarks, self.width = landmarks, landmarks.new_tensor(width)

    def forward(self, points: Tensor) -> Tensor:
        # Eq. 5 divides by the eigenvalue and eq. 3 multiplies by it. The softmax is sound far from every landmark.
        return (-squared_distances(points, self.landmarks) / self.width**2).softmax(-1) @ self.eigenvectors

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *arguments: Any) -> None:
        count = len(state_dict[f"{prefix}landmarks"])
        self.landmarks = self.landmarks.new_empty(count, self.landmarks.shape[1])
        self.eigenvectors = self.eigenvectors.new_empty(count, self.eigenvectors.shape[1])
        super()._load_from_state_dict(state_dict, prefix, *arguments)
