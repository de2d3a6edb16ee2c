"""A piece's way through the states of a Gaussian HMM, as in figure 7 of Kanyange and Sin."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from keynet.data.loading.datasets import PieceDataset
from keynet.evaluation.inspections.viterbi import DecodedPiece, decode_first_piece, draw_path
from keynet.io.text import plot_text
from keynet.models.kanyange.gaussian_hmm import GaussianHmm
from keynet.registry import INSPECTIONS

_SECONDS_SHOWN = 30


@INSPECTIONS.register("trajectory")
@torch.no_grad()
def draw_trajectory(model: GaussianHmm, dataset: PieceDataset, folder: Path | None) -> dict[str, float]:
    """Draws viterbi.png and trajectory.png for the first piece that is not silent."""
    if folder and (piece := decode_first_piece(model, dataset)):
        draw_path(piece, model.feature.frame_rate, folder / "viterbi.png")
        _draw(piece, model, folder / "trajectory.png")
    return {}


def _principal_plane(points: Tensor) -> Tensor:
    """(points, bins) to (bins, 2): the two directions in which the points vary most."""
    centred = points - points.mean(0)
    return torch.linalg.eigh(centred.T @ centred).eigenvectors.flip(1)[:, :2]


def _draw(piece: DecodedPiece, model: GaussianHmm, file: Path) -> None:
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    shown = (piece.path >= 0).nonzero()[: max(1, round(_SECONDS_SHOWN * model.feature.frame_rate)), 0]
    points, path = model.observe(piece.chroma[shown]), piece.path[shown]
    plane = _principal_plane(points)
    means, covariances = (each.cpu().to(plane) for each in model.gaussians(piece.key))
    centres = means @ plane
    turn = torch.linspace(0, 2 * np.pi, 60).to(plane)
    ellipses = torch.linalg.cholesky(plane.T @ covariances @ plane) @ torch.stack([turn.cos(), turn.sin()])

    figure = new_figure(6.5, 5.5)
    axes = figure.subplots()
    axes.plot(*(points @ plane).T.numpy(), "--", color="0.6", linewidth=0.6, label="the piece's chroma")
    axes.plot(*centres[path.unique_consecutive()].T.numpy(), color="#c0392b", label="Viterbi path")
    for at, state in enumerate(path.unique().tolist()):
        outline = (centres[state, :, None] + ellipses[state]).numpy()
        axes.plot(*outline, color="#2e86c1", linewidth=1, label=None if at else "a state's Gaussian")
        badge = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        x, y = centres[state].tolist()
        axes.text(x, y, str(state), ha="center", va="center", fontsize=8, bbox=badge)
    axes.set(xlabel="first principal component", ylabel="second principal component")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(plot_text(piece.title), loc="left", fontsize=10)
    figure.legend(loc="outside lower center", ncols=3)
    save_figure(figure, file)
