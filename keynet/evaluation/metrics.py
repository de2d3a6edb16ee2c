"""Figures over many pieces, with intervals from a bootstrap over the pieces."""

from collections.abc import Callable, Sequence

import numpy as np

from keynet.evaluation.scoring import PieceScore
from keynet.theory import tasks
from keynet.theory.tasks.key import ERROR_FIGURES

PER_PIECE = "_per_piece"
_RESAMPLES = 1000


def summarize(scores: Sequence[PieceScore], task: tasks.Task) -> dict[str, float]:
    """The mean of each figure. Answers over time count by the tick, and tonal against atonal by the class."""
    return summarizer(scores, task)(np.arange(len(scores)))


def intervals(scores: Sequence[PieceScore], task: tasks.Task) -> dict[str, tuple[float, float]]:
    """The 95% interval of each figure of `summarize`."""
    return bootstrap(summarizer(scores, task), len(scores))


def bootstrap(
    figures_of: Callable[[np.ndarray], dict[str, float]], pieces: int
) -> dict[str, tuple[float, float]]:
    """The 95% interval of each figure that `figures_of` gives for an array of piece indices."""
    random = np.random.default_rng(0)
    samples = [figures_of(random.integers(pieces, size=pieces)) for _ in range(_RESAMPLES)]
    names = dict.fromkeys(name for sample in samples for name in sample)
    bounds = {
        name: np.percentile([own[name] for own in samples if name in own], (2.5, 97.5)) for name in names
    }
    return {name: (float(low), float(high)) for name, (low, high) in bounds.items()}


def summarizer(scores: Sequence[PieceScore], task: tasks.Task) -> Callable[[np.ndarray], dict[str, float]]:
    """From an array of positions in `scores`, which may repeat, to the figures of those pieces.

    A figure that none of them has is left out. Over time, `NAME_per_piece` is the mean with each piece alike.
    """
    names = list(dict.fromkeys(name for scored in sorted(scores, key=_breadth) for name in scored.figures))
    values = np.array([[scored.figures.get(name, np.nan) for name in names] for scored in scores])
    known, values = ~np.isnan(values), np.nan_to_num(values)
    weights = known * np.array([[scored.weights.get(name, 1) for name in names] for scored in scores])
    is_timed = any(scored.weights for scored in scores)
    classes = np.array([scored.references[0] for scored in scores if task is tasks.TONALITY])

    def means(chosen: np.ndarray, weights: np.ndarray) -> dict[str, float]:
        sums, totals = (weights * values[chosen]).sum(0).tolist(), weights.sum(0).tolist()
        figures = {}
        for name, own, total in zip(names, sums, totals, strict=True):
            # As in mir_eval, a system that finds no boundary has a precision of 0.
            if total or name.endswith("boundary_precision"):
                figures[name] = min(own / (total or 1), 1.0)
            if total and name.endswith("underseg"):
                prefix = name.removesuffix("underseg")
                both = figures[f"{prefix}overseg"], figures[name]
                figures |= {f"{prefix}seg": min(both), f"{prefix}seg_mean": sum(both) / 2}
        return figures

    def figures_of(chosen: np.ndarray) -> dict[str, float]:
        if task is tasks.TONALITY:
            return means(chosen, known[chosen] / np.bincount(classes[chosen])[classes[chosen], None])
        by_piece = means(chosen, known[chosen]) if is_timed else {}
        return means(chosen, weights[chosen]) | {
            name + PER_PIECE: value
            for name, value in by_piece.items()
            if not name.startswith("global_") and name not in ERROR_FIGURES
        }

    return figures_of


def _breadth(scored: PieceScore) -> int:
    """So that the figures come in the order of a piece that has them all."""
    return -len(scored.figures)
