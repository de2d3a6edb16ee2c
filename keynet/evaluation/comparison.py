"""The paired difference between two systems, with an interval from a bootstrap over whole groups.

Pieces by one artist are not independent, so resampling pieces would make the interval too narrow.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_choice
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
    """In any figure that both have. By default that is `mirex` for keys, and `accuracy` for any other task."""
    chosen = figure or ("mirex" if ours.task.name == "key" else "accuracy")
    if ours.task.name != theirs.task.name and chosen.removesuffix(metrics.PER_PIECE) in ("mirex", "accuracy"):
        raise KeynetError(
            f"the two cannot be compared: one tells the {ours.task.name}, and the other the {theirs.task.name}"
        )
    first, second = _outcomes(ours), _outcomes(theirs)
    names = sorted(first.keys() & second.keys())
    if not names:
        raise KeynetError("the two cannot be compared: no piece is scored for both")
    own, other = (metrics.summarizer([each[name] for name in names], ours.task) for each in (first, second))
    everything = np.arange(len(names))
    require_choice("figure", chosen, [name for name in own(everything) if name in other(everything)])
    counted = [at for at, alone in enumerate(everything[:, None]) if chosen in own(alone) | other(alone)]
    groups = group_indices([first[names[at]].prediction.piece for at in counted])

    def difference_of(drawn: np.ndarray) -> dict[str, float]:
        pieces = np.take(counted, np.concatenate([groups[index] for index in drawn]))
        one, two = own(pieces), other(pieces)
        return {chosen: one[chosen] - two[chosen]} if chosen in one and chosen in two else {}

    value = difference_of(np.arange(len(groups)))[chosen]
    low, high = metrics.bootstrap(difference_of, len(groups))[chosen]
    return Difference(chosen, value, low, high, other(everything)[chosen], len(counted), len(groups))


def group_indices(pieces: Sequence[Piece]) -> list[list[int]]:
    """The positions of each group's pieces. A piece with no group stands alone, as all do where there is but one."""
    groups = defaultdict(list)
    for index, piece in enumerate(pieces):
        groups[folded(piece.group or "") or index].append(index)
    return list(groups.values()) if len(groups) > 1 else [[index] for index in range(len(pieces))]


def _outcomes(predictions: Predictions) -> dict[str, PieceScore]:
    scored = (score(answer, predictions.task, predictions.tolerance) for answer in predictions.answers)
    return {scored.prediction.piece.name: scored for scored in scored if scored is not None}
