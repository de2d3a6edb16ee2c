"""The first two dimensions of a diffusion map, as in figures 2 and 3 of İzmirli's paper."""

import colorsys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from keynet.data.loading.datasets import PieceDataset
from keynet.evaluation.inspections.tonalness import labelled_fragments, report_fragments
from keynet.features.base import Feature
from keynet.models.izmirli.diffusion import Diffusion
from keynet.registry import INSPECTIONS
from keynet.synth.sound.render import render
from keynet.theory import KEYS, NO_KEY, Key, Notes
from keynet.theory.scale import DEGREES
from keynet.theory.timeline import UNLABELLED

_MAJOR_KEYS = sorted(KEYS[:12], key=lambda key: key.fifths)
_SCALE_RANGE = range(48, 84)  # C3 to B5
_NOTE_SECONDS = 0.4


@INSPECTIONS.register("embedding")
def inspect_embedding(model: Diffusion, dataset: PieceDataset, folder: Path | None) -> dict[str, float]:
    fragments = labelled_fragments(model, dataset)
    if folder:
        scales = torch.stack([scale_vector(key, dataset.feature) for key in _MAJOR_KEYS])
        points, marks = _positions(model, fragments.vectors), _positions(model, scales)
        # With more dimensions the boundary is a sphere, which this plane does not show.
        boundary = float(model.threshold) if model.map.eigenvectors.shape[1] == 2 else None
        _plot(points, fragments.keys.numpy(), marks, boundary, folder / "embedding.png")
    return report_fragments(fragments, float(model.threshold), folder)


@torch.no_grad()
def scale_vector(key: Key, feature: Feature) -> Tensor:
    """(size,) of unit length: a major scale, played note by note over three octaves, as a fragment."""
    pitches = [pitch for pitch in _SCALE_RANGE if (pitch - key.tonic) % 12 in DEGREES["major"]]
    notes = Notes.from_rows(
        (step * _NOTE_SECONDS, (step + 1) * _NOTE_SECONDS, pitch, 80, 0, False)
        for step, pitch in enumerate(pitches)
    )
    music = notes.to_array() if feature.reads_notes else render(notes, feature.sample_rate)
    total = feature(torch.from_numpy(music)[None])[0].sum(0)
    return total / total.norm()


@torch.no_grad()
def _positions(model: Diffusion, vectors: Tensor) -> np.ndarray:
    return torch.cat([model.map(part.to(model.device)).cpu() for part in vectors.split(2048)])[:, :2].numpy()


def _colour(key: Key) -> tuple[float, float, float]:
    return colorsys.hsv_to_rgb(key.fifths / 12, 0.8, 0.85)


def _plot(
    points: np.ndarray, keys: np.ndarray, scales: np.ndarray, boundary: float | None, path: Path
) -> None:
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    figure = new_figure(6.5, 7)
    axes = figure.subplots()
    size = float(np.clip(20_000 / max(1, len(keys)), 5, 30))
    x, y = points.T
    atonal = keys == NO_KEY
    known = (keys != UNLABELLED) & ~atonal
    for name, marker, chosen in (
        ("major", "o", known & (keys < 12)),
        ("minor", "^", known & (keys >= 12)),
        ("tonal, key unknown", "s", keys == UNLABELLED),
    ):
        if chosen.any():
            colours = [
                (0.6, 0.6, 0.6) if index == UNLABELLED else _colour(KEYS[index]) for index in keys[chosen]
            ]
            axes.scatter(
                x[chosen], y[chosen], size, colours, marker=marker, linewidths=0, alpha=0.7, label=name
            )
    if atonal.any():
        axes.scatter(x[atonal], y[atonal], 30, "black", marker="+", linewidths=1, label="atonal")
    axes.plot(*np.vstack([scales, scales[0]]).T, color="0.3", linewidth=1, label="major scales, by fifths")
    for key, (across, up) in zip(_MAJOR_KEYS, scales, strict=True):
        badge = {"boxstyle": "circle", "facecolor": "white", "edgecolor": _colour(key), "linewidth": 2.5}
        axes.text(across, up, key.short, ha="center", va="center", bbox=badge)
    if boundary is not None:
        turn = boundary * np.exp(2j * np.pi * np.linspace(0, 1, 100))
        axes.plot(turn.real, turn.imag, "k--", linewidth=1, label="threshold")
    axes.set(xlabel="first diffusion coordinate", ylabel="second diffusion coordinate")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("Fragments by key; relative keys share a colour")
    legend = figure.legend(loc="outside lower center", ncols=3)
    for handle in filter(None, legend.legend_handles):
        handle.set(color="0.3", alpha=1)
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([30])
    save_figure(figure, path)
