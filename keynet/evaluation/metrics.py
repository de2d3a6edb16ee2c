"""Figures over many pieces, with intervals from a bootstrap over the pieces."""

from collections.abc import Callable, Sequence

import numpy as np

from keynet.evaluation.scoring import PieceScore
from keynet.theory import tasks

_RESAMPLES = 1000


def summarize(scores: Sequence[PieceScore], task: tasks.Task) -> dict[str, float]:
    """The mean of each figure. Local keys count by the tick, and tonal against atonal by the class."""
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

    A figure that none of them has is left out.
    """
    names = list(dict.fromkeys(name for scored in scores for name in scored.figures))
    values = np.array([[scored.figures.get(name, np.nan) for name in names] for scored in scores])
    known, values = ~np.isnan(values), np.nan_to_num(values)
    ticks = np.array([len(scored.references) for scored in scores])
    classes = np.array([scored.references[0] for scored in scores])

    def figures_of(chosen: np.ndarray) -> dict[str, float]:
        weights = ticks[chosen]
        if task is tasks.TONALITY:
            weights = 1 / np.bincount(classes[chosen])[classes[chosen]]
        sums, totals = ((weights[:, None] * each[chosen]).sum(0).tolist() for each in (values, known))
        figures = {
            name: min(own / total, 1.0) for name, own, total in zip(names, sums, totals, strict=True) if total
        }
        if "overseg" in figures:
            both = figures["overseg"], figures["underseg"]
            figures |= {"seg": min(both), "seg_mean": sum(both) / 2}
        return figures

    return figures_of
