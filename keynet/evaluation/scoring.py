"""One piece's figures, as a whole or over time, through mir_eval."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import mir_eval
import numpy as np
from scipy.special import softmax

from keynet.data.piece import Piece
from keynet.evaluation.predict import NO_ANSWER, Prediction
from keynet.theory import KEYS, SCALES, Label, tasks
from keynet.theory.tasks import Task, TimedTask
from keynet.theory.tasks.key import key_figures
from keynet.theory.tasks.timed import labels_at, timed_task
from keynet.theory.timeline import TICKS_PER_SECOND, UNLABELLED, runs

Weighted = dict[str, tuple[float, float]]  # each figure, and the number of ticks or boundaries behind it


@dataclass(frozen=True)
class GivenAnswer(Prediction):
    """Another system's answer, which comes with no scores."""

    estimate: int = NO_ANSWER


@dataclass(frozen=True)
class PieceScore:
    """What was scored of a piece.

    Attributes:
        prediction: The piece, and the answer for it.
        references: (pairs,) classes of the model's `task`: one, or one for each labelled tick of 0.1 s. There are
            none where only another timed task has labels.
        estimates: (pairs,) the classes that were answered.
        figures: One that the labels cannot settle is NaN, or absent.
        weights: Over time, the number of ticks or boundaries behind each figure.
    """

    prediction: Prediction
    references: np.ndarray
    estimates: np.ndarray
    figures: dict[str, float]
    weights: dict[str, float] = field(default_factory=dict)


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


def timed_reference(piece: Piece, task: TimedTask, classes: int | None = None) -> np.ndarray:
    """(ticks,) the labelled class every 0.1 s, up to the end of the last label. Only the first `classes` count."""
    texts, positions = _labels_by_tick(piece, task)
    parsed = (task.parse(text) for text in texts)
    limit = classes or len(task.classes)
    return np.array([*(UNLABELLED if own is None or own >= limit else own for own in parsed), UNLABELLED])[
        positions
    ]


def _labels_by_tick(piece: Piece, task: TimedTask) -> tuple[list[str], np.ndarray]:
    spans = piece.spans(task.name)
    return labels_at(spans, task.tick_times(spans[-1][1]) if spans else np.zeros(0))


def score(prediction: Prediction, task: Task, tolerance: float | None = None) -> PieceScore | None:
    """None where the piece's labels answer none of the tasks. `tolerance` is that of a boundary, in seconds."""
    if prediction.timed:
        return _score_over_time(prediction, task, tolerance)
    reference, estimate = reference_class(prediction, task), estimated_class(prediction)
    if reference is None:
        return None
    figures = {"accuracy": float(reference == estimate)}
    if task is tasks.SCALE:
        keys = reference % len(KEYS), estimate % len(KEYS)
        figures |= _scale_figures(prediction.piece.label, estimate)
        figures |= {"key_accuracy": float(keys[0] == keys[1])} | key_figures(*keys)
    elif task.name == "key":
        figures |= key_figures(reference, estimate)
    if prediction.scale is not None:
        figures |= _scale_figures(prediction.piece.label, prediction.scale)
    return PieceScore(prediction, np.array([reference]), np.array([estimate]), figures)


def _score_over_time(prediction: Prediction, main: Task, tolerance: float | None) -> PieceScore | None:
    found: Weighted = {}
    for name, answered in prediction.timed.items():
        task = timed_task(name)
        reference = timed_reference(prediction.piece, task, len(main.classes) if name == "key" else None)
        # Labels may run a little past the last note; the last estimate holds there.
        estimate = answered.take(np.arange(len(reference)), mode="clip").astype(int)
        is_known = reference != UNLABELLED
        pair = reference[is_known], estimate[is_known]
        own = _task_figures(task, prediction.piece, estimate, is_known if name == "key" else True)
        if is_known.any():
            own = {"accuracy": (np.equal(*pair).mean(), is_known.sum())} | own
            own |= _segment_figures(*pair, task.boundary_tolerance if tolerance is None else tolerance)
        if name == main.name:
            main_pair = pair
            found |= {"accuracy": own["accuracy"]} if "accuracy" in own else {}
        found |= {task.figure_name(figure): each for figure, each in own.items()}
    if not found:
        return None
    if main.name == "key":
        found |= _global_key_figures(prediction, main, *main_pair)
    figures, weights = ({name: float(own[at]) for name, own in found.items()} for at in range(2))
    return PieceScore(prediction, *main_pair, figures, weights)


def _task_figures(task: TimedTask, piece: Piece, estimate: np.ndarray, counts: np.ndarray | bool) -> Weighted:
    """The task's own, which judge a label as it is written, whether or not it has a class."""
    texts, positions = _labels_by_tick(piece, task)
    counted = (positions >= 0) & counts
    sums: dict[str, np.ndarray] = {}
    pairs = Counter(zip(positions[counted].tolist(), estimate[counted].tolist(), strict=True))
    for (position, answer), ticks in pairs.items():
        for name, credit in _credits(task, texts[position], answer).items():
            sums[name] = sums.get(name, 0) + np.array([credit * ticks, ticks])
    return {name: (earned / ticks, ticks) for name, (earned, ticks) in sums.items()}


@lru_cache(maxsize=2**16)
def _credits(task: TimedTask, reference: str, estimate: int) -> Mapping[str, float]:
    if estimate == NO_ANSWER:  # only a table of keys has such
        return key_figures(0, NO_ANSWER)
    return task.figures(reference, task.classes[estimate])


def _segment_figures(references: np.ndarray, estimates: np.ndarray, tolerance: float) -> Weighted:
    """Time with no label is cut out first. Boundaries are weighed so that a mean over pieces pools them."""
    intervals = runs(references).astype(float), runs(estimates).astype(float)
    labelled, answered = (own[1:, 0] for own in intervals)
    hits = len(mir_eval.util.match_events(labelled, answered, tolerance * TICKS_PER_SECOND + 1e-6))
    counts = {"precision": len(answered), "recall": len(labelled), "f": (len(labelled) + len(answered)) / 2}
    return {
        "overseg": (mir_eval.chord.overseg(*intervals), len(references)),
        "underseg": (mir_eval.chord.underseg(*intervals), len(references)),
    } | {f"boundary_{name}": (hits / count if count else math.nan, count) for name, count in counts.items()}


def _global_key_figures(
    prediction: Prediction, task: Task, references: np.ndarray, estimates: np.ndarray
) -> Weighted:
    """What the global key earns when it is repeated over time, and as the answer for the whole piece."""
    key, whole = estimated_class(prediction), reference_class(prediction, task)
    if key == NO_ANSWER and len(estimates):  # a table may have local keys only
        key = Counter(estimates.tolist()).most_common(1)[0][0]
    figures: Weighted = {}
    for prefix, own in (("repeated", references.tolist()), ("global", [] if whole is None else [whole])):
        if own:
            mirex = sum(key_figures(each, key)["mirex"] * ticks for each, ticks in Counter(own).items())
            figures[f"{prefix}_accuracy"] = own.count(key) / len(own), len(own)
            figures[f"{prefix}_mirex"] = mirex / len(own), len(own)
    return figures


def _scale_figures(label: Label | None, estimate: int) -> dict[str, float]:
    return {
        "scale_accuracy": float(estimate == label.scale.index) if label and label.scale else math.nan,
        "called_modal": float(estimate != NO_ANSWER and SCALES[estimate].is_modal),
    }
