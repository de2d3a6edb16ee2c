"""The paired difference between two systems, with an interval from a bootstrap over whole groups.

Pieces by one artist are not independent, so resampling pieces would make the interval too narrow.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.evaluation import metrics
from keynet.evaluation.predict import Predictions
from keynet.evaluation.scoring import PieceScore, score
from keynet.io.tables import folded

_FEW_GROUPS = 10


@dataclass(frozen=True)
class Difference:
    """Ours minus theirs, over the `n` pieces that both were scored on."""

    figure: str
    value: float
    low: float
    high: float
    theirs: float
    n: int
    groups: int  # that were resampled; `n` where the pieces were

    def figures(self) -> dict[str, float]:
        return {
            self.figure: self.value,
            "low": self.low,
            "high": self.high,
            "n": self.n,
            "groups": self.groups,
        }

    def lines(self, other: str) -> list[str]:
        units = f"{self.groups} groups" if self.groups < self.n else "the pieces, not groups"
        return [
            f"against {other}, whose {self.figure} is {self.theirs:.3f} on the {self.n} pieces that both have:",
            f"difference {self.value:+.3f}, 95% interval {self.low:+.3f} to {self.high:+.3f}, resampling {units}"
            + ("; so few make it rough" if self.groups < _FEW_GROUPS else ""),
        ]


def paired_difference(ours: Predictions, theirs: Predictions, figure: str | None = None) -> Difference:
    """In `figure`, which by default is `mirex` for keys and `accuracy` for any other task."""
    if ours.task.name != theirs.task.name:
        raise KeynetError(
            f"the two cannot be compared: one tells the {ours.task.name}, and the other the {theirs.task.name}"
        )
    chosen_figure = figure or ("mirex" if ours.task.name == "key" else "accuracy")
    first, second = _outcomes(ours), _outcomes(theirs)
    names = sorted(first.keys() & second.keys())
    if not names:
        raise KeynetError("the two cannot be compared: no piece is scored for both")
    own, other = (metrics.summarizer([each[name] for name in names], ours.task) for each in (first, second))
    groups = group_indices([first[name].prediction.piece for name in names])

    def difference_of(chosen: np.ndarray) -> dict[str, float]:
        pieces = np.concatenate([groups[index] for index in chosen])
        return {chosen_figure: own(pieces)[chosen_figure] - other(pieces)[chosen_figure]}

    value = difference_of(np.arange(len(groups)))[chosen_figure]
    low, high = metrics.bootstrap(difference_of, len(groups))[chosen_figure]
    their_figure = other(np.arange(len(names)))[chosen_figure]
    return Difference(chosen_figure, value, low, high, their_figure, len(names), len(groups))


def group_indices(pieces: Sequence[Piece]) -> list[list[int]]:
    """The positions of each group's pieces. A piece with no group stands alone, as all do where there is but one."""
    groups = defaultdict(list)
    for index, piece in enumerate(pieces):
        groups[folded(piece.group or "") or index].append(index)
    return list(groups.values()) if len(groups) > 1 else [[index] for index in range(len(pieces))]


def _outcomes(predictions: Predictions) -> dict[str, PieceScore]:
    scored = (score(answer, predictions.task) for answer in predictions.answers)
    return {scored.prediction.piece.name: scored for scored in scored if scored is not None}
