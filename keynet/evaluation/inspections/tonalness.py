"""A tonal-atonal classifier fragment by fragment, which is how İzmirli scores it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from sklearn.metrics import roc_curve
from torch import Tensor

from keynet.data.loading.datasets import PieceDataset
from keynet.models.izmirli.tonalness import TonalnessModel
from keynet.registry import INSPECTIONS
from keynet.theory import NO_KEY
from keynet.theory.timeline import UNLABELLED


class Fragments(NamedTuple):
    vectors: Tensor  # (fragments, size)
    tonalness: Tensor  # (fragments,)
    keys: Tensor  # (fragments,) NO_KEY in an atonal piece, and UNLABELLED for a key that is not known


@torch.no_grad()
def labelled_fragments(model: TonalnessModel, dataset: PieceDataset) -> Fragments:
    """On the CPU. A tonal fragment has the local key that fills most of it, or else its piece's key."""
    parts = [Fragments(torch.zeros(0, model.feature.size), torch.zeros(0), torch.zeros(0, dtype=torch.long))]
    for index, piece in enumerate(dataset.pieces):
        if piece.label is None:
            continue
        example = dataset.example(index)
        vectors, counted = model.fragments(example.frames[None], torch.tensor([len(example.frames)]))
        keys = torch.stack([steps.mode().values for steps in example.local.split(model.span)])
        if not piece.label.is_tonal:
            keys[:] = NO_KEY
        else:
            keys[(keys == UNLABELLED) | (keys == NO_KEY)] = (
                piece.label.key.index if piece.label.key else UNLABELLED
            )
        tonalness = model.tonalness(vectors[counted].to(model.device)).cpu()
        parts.append(Fragments(vectors[counted], tonalness, keys[counted[0]]))
    return Fragments(*map(torch.cat, zip(*parts, strict=True)))


@INSPECTIONS.register("tonalness")
def inspect_tonalness(model: TonalnessModel, dataset: PieceDataset, folder: Path | None) -> dict[str, float]:
    return report_fragments(labelled_fragments(model, dataset), float(model.threshold), folder)


def report_fragments(fragments: Fragments, threshold: float, folder: Path | None) -> dict[str, float]:
    """Balanced accuracy at the model's threshold and, where there are both kinds, at the best one for these."""
    tonalness, tonal = fragments.tonalness.numpy(), fragments.keys.numpy() != NO_KEY
    if not len(tonal):
        return {}
    right = (tonalness > threshold) == tonal
    recalls = [right[kind].mean() for kind in (tonal, ~tonal) if kind.any()]
    figures = {"fragments": len(tonal), "fragment_accuracy": float(np.mean(recalls))}
    if len(recalls) == 2:
        false_alarms, hits, _ = roc_curve(tonal, tonalness)
        figures["best_fragment_accuracy"] = float((1 + hits - false_alarms).max() / 2)
    if folder:
        _plot_histogram(tonalness, tonal, threshold, folder / "tonalness.png")
    return figures


def _plot_histogram(tonalness: np.ndarray, tonal: np.ndarray, threshold: float, path: Path) -> None:
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    figure = new_figure(7, 3.5)
    axes = figure.subplots()
    edges = np.histogram_bin_edges(tonalness, 40)
    for name, values, colour in (
        ("tonal", tonalness[tonal], "#2e86c1"),
        ("atonal", tonalness[~tonal], "black"),
    ):
        if len(values):
            shares = 100 * np.histogram(values, edges)[0] / len(values)
            axes.stairs(shares, edges, fill=True, alpha=0.5, color=colour, label=f"{name} ({len(values)})")
    axes.axvline(threshold, color="black", linestyle="--", label="threshold")
    axes.set(xlabel="tonalness", ylabel="percent of the fragments of each kind")
    axes.legend()
    save_figure(figure, path)
