"""The local key as a task over time, and what an estimated key earns.

`weighted` is mir_eval's score: 1 for the key, 0.5 for the fifth above, 0.3 for the relative and 0.2 for the
parallel key. `mirex` also gives 0.5 for the fifth below.
"""

from collections.abc import Collection
from functools import cache

import numpy as np

from keynet.registry import TASKS
from keynet.theory.key import KEYS, NO_KEY
from keynet.theory.relations import relation
from keynet.theory.spelling import parse_label
from keynet.theory.tasks import KEY_OR_NONE, MODE, TONIC
from keynet.theory.tasks.timed import TimedTask

# Each is a share of all the pieces, so with the share of right keys they add up to 1.
ERROR_FIGURES = {
    "fifth_errors": ("fifth_above", "fifth_below"),
    "relative_errors": ("relative",),
    "parallel_errors": ("parallel",),
    "other_errors": ("other",),
}


@TASKS.register("key")
class LocalKey(TimedTask):
    """The last class is "no key", which most models lack. A partial label, such as `C ?`, teaches but is not scored."""

    classes = KEY_OR_NONE.classes
    boundary_tolerance = 5.0
    tick_offset = 0.0

    def parse(self, text: str) -> int | None:
        return KEY_OR_NONE.target(parse_label(text))

    def allowed(self, text: str) -> Collection[int]:
        return np.flatnonzero(parse_label(text).mask()).tolist()

    def transpose(self, index: int, semitones: int) -> int:
        return index if index == NO_KEY else KEYS[index].transpose(semitones).index

    def figures(self, reference: str, estimate: str) -> dict[str, float]:
        index = self.parse(reference)
        return {} if index is None else key_figures(index, self.classes.index(estimate))

    def figure_name(self, figure: str) -> str:
        return figure


@cache
def key_credits() -> dict[str, np.ndarray]:
    """For each key figure, (25, 25): what an estimate (column) earns for a reference (row)."""
    import mir_eval  # slow to import, and a model that only answers needs none

    pairs = [(reference, estimate) for reference in (*KEYS, None) for estimate in (*KEYS, None)]
    weighted = [mir_eval.key.weighted_score(str(one or "X"), str(other or "X")) for one, other in pairs]
    relations = np.array([relation(*pair) for pair in pairs])
    credits = {"weighted": weighted, "mirex": np.where(relations == "fifth_below", 0.5, weighted)}
    for task in (MODE, TONIC):
        credits[f"{task.name}_accuracy"] = [
            task.class_of(one) == task.class_of(other) for one, other in pairs
        ]
    credits["signature_accuracy"] = np.isin(relations, ("same", "relative"))
    credits |= {name: np.isin(relations, own) for name, own in ERROR_FIGURES.items()}
    return {name: np.array(values, dtype=float).reshape(25, 25) for name, values in credits.items()}


def key_figures(reference: int, estimate: int) -> dict[str, float]:
    """For two classes. An `estimate` below 0 is no answer, and earns nothing."""
    return {
        name: float(table[reference, estimate] if estimate >= 0 else name == "other_errors")
        for name, table in key_credits().items()
    }
