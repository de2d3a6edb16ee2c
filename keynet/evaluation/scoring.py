"""One piece's figures, through mir_eval.

`weighted` is mir_eval's score: 1 for the key, 0.5 for the fifth above, 0.3 for the relative and 0.2 for the
parallel key. `mirex` also gives 0.5 for the fifth below.
"""

import math
from dataclasses import dataclass
from functools import cache

import mir_eval
import numpy as np
from scipy.special import softmax

from keynet.evaluation.predict import NO_ANSWER, Prediction
from keynet.theory import KEYS, SCALES, Label, tasks
from keynet.theory.relations import relation
from keynet.theory.tasks import Task
from keynet.theory.timeline import UNLABELLED, classes_at, runs, tick_times

# Each is a share of all the pieces, so with the share of right keys they add up to 1.
ERROR_FIGURES = {
    "fifth_errors": ("fifth_above", "fifth_below"),
    "relative_errors": ("relative",),
    "parallel_errors": ("parallel",),
    "other_errors": ("other",),
}


@dataclass(frozen=True)
class GivenAnswer(Prediction):
    """Another system's answer, which comes with no scores."""

    estimate: int = NO_ANSWER


@dataclass(frozen=True)
class PieceScore:
    """What was scored of a piece.

    Attributes:
        prediction: The piece, and the answer for it.
        references: (pairs,) classes: one, or for local keys one for each labelled tick of 0.1 s.
        estimates: (pairs,) the classes that were answered.
        figures: Means over those pairs. One that the label cannot settle is NaN.
    """

    prediction: Prediction
    references: np.ndarray
    estimates: np.ndarray
    figures: dict[str, float]


@cache
def key_credits() -> dict[str, np.ndarray]:
    """For each key figure, (25, 25): what an estimate (column) earns for a reference (row)."""
    pairs = [(reference, estimate) for reference in (*KEYS, None) for estimate in (*KEYS, None)]
    weighted = [mir_eval.key.weighted_score(str(one or "X"), str(other or "X")) for one, other in pairs]
    relations = np.array([relation(*pair) for pair in pairs])
    credits = {"weighted": weighted, "mirex": np.where(relations == "fifth_below", 0.5, weighted)}
    for task in (tasks.MODE, tasks.TONIC):
        credits[f"{task.name}_accuracy"] = [
            task.class_of(one) == task.class_of(other) for one, other in pairs
        ]
    credits["signature_accuracy"] = np.isin(relations, ("same", "relative"))
    credits |= {name: np.isin(relations, own) for name, own in ERROR_FIGURES.items()}
    return {name: np.array(values, dtype=float).reshape(25, 25) for name, values in credits.items()}


def estimated_class(prediction: Prediction) -> int:
    """The answer for the whole piece, as an index into the task's classes, or NO_ANSWER."""
    return prediction.estimate if isinstance(prediction, GivenAnswer) else int(prediction.logits.argmax())


def reference_class(prediction: Prediction, task: Task) -> int | None:
    """The right class for the whole piece, or None where its label does not answer the task.

    `D minor` allows three scales. The right one is then the estimate if it is among them, and else D minor.
    """
    label = prediction.piece.label
    if task is not tasks.SCALE or label is None or label.scale or label.key is None:
        return task.target(label)
    estimate = estimated_class(prediction)
    return estimate if estimate % len(KEYS) == label.key.index else label.key.index


def probabilities(prediction: Prediction) -> np.ndarray:
    """(classes,), calibrated."""
    return softmax(prediction.logits.astype(float))


def confidence(prediction: Prediction) -> float:
    """The probability of the answer."""
    return float(probabilities(prediction).max())


def local_reference(prediction: Prediction) -> np.ndarray:
    """(ticks,) the labelled class every 0.1 s, up to the end of the last local key."""
    segments = prediction.piece.segments
    return classes_at(segments, tick_times(segments[-1].end) if segments else np.zeros(0))


def score(prediction: Prediction, task: Task) -> PieceScore | None:
    """None where the piece's label does not answer the task."""
    references, estimates = _pairs(prediction, task)
    if not len(references):
        return None
    figures = {"accuracy": float((references == estimates).mean())}
    if task is tasks.SCALE:
        keys = references % len(KEYS), estimates % len(KEYS)
        figures |= _scale_figures(prediction.piece.label, int(estimates[0]))
        figures |= {"key_accuracy": float(keys[0][0] == keys[1][0])} | _key_figures(*keys)
    elif task.name == "key":
        figures |= _key_figures(references, estimates)
    if prediction.local is not None:
        intervals = runs(references).astype(float), runs(estimates).astype(float)
        figures["overseg"] = float(mir_eval.chord.overseg(*intervals))
        figures["underseg"] = float(mir_eval.chord.underseg(*intervals))
    elif prediction.scale is not None:
        figures |= _scale_figures(prediction.piece.label, prediction.scale)
    return PieceScore(prediction, references, estimates, figures)


def _pairs(prediction: Prediction, task: Task) -> tuple[np.ndarray, np.ndarray]:
    if prediction.local is None:
        reference = reference_class(prediction, task)
        return np.array([] if reference is None else [reference]), np.array([estimated_class(prediction)])
    references = local_reference(prediction)
    ticks = np.flatnonzero((references != UNLABELLED) & (references < len(task.classes)))
    # Labels may run a little past the last note; the last estimate holds there.
    return references[ticks], prediction.local.take(ticks, mode="clip").astype(int)


def _key_figures(references: np.ndarray, estimates: np.ndarray) -> dict[str, float]:
    return {
        name: float(
            np.where(estimates == NO_ANSWER, name == "other_errors", table[references, estimates]).mean()
        )
        for name, table in key_credits().items()
    }


def _scale_figures(label: Label | None, estimate: int) -> dict[str, float]:
    return {
        "scale_accuracy": float(estimate == label.scale.index) if label and label.scale else math.nan,
        "called_modal": float(estimate != NO_ANSWER and SCALES[estimate].is_modal),
    }
