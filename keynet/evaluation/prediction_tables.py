"""A report's rows: predictions.csv, with a row for each piece, and segments.csv, with one for each local key."""

import math
from collections.abc import Sequence
from pathlib import Path

from keynet.evaluation import scoring
from keynet.evaluation.predict import NO_ANSWER, Prediction, Predictions
from keynet.evaluation.scoring import GivenAnswer, PieceScore
from keynet.io.text import write_csv
from keynet.theory import SCALES, Label
from keynet.theory.tasks import Task
from keynet.theory.timeline import segments_of

Cells = dict[str, object]


def write_predictions(
    path: Path, predictions: Predictions, scores: Sequence[PieceScore | None], probabilities: bool
) -> None:
    """`scores` has an entry for each answer. With `probabilities`, each class gets a column at the end."""
    task, answers = predictions.task, predictions.answers
    own = [
        _answer_cells(answer, task) | _figure_cells(scored)
        for answer, scored in zip(answers, scores, strict=True)
    ]
    last = [_probability_cells(answer, task) if probabilities else {} for answer in answers]
    taken = {name for cells in own + last for name in cells}
    theirs: list[Cells] = [
        {f"dataset_{name}" if name in taken else name: cell for name, cell in answer.piece.columns.items()}
        for answer in answers
    ]
    usual = ["path", "reference", "estimate", "confidence", "group", "split"]
    header = list(dict.fromkeys([*usual, *(name for cells in own + theirs + last for name in cells)]))
    rows = (first | second | third for first, second, third in zip(own, theirs, last, strict=True))
    write_csv(path, header, ([row.get(name) for name in header] for row in rows))


def write_segments(path: Path, predictions: Predictions) -> None:
    """The estimated local keys, with their times in seconds."""
    rows = (
        [answer.piece.name, start, end, Label.of_key(key)]
        for answer in predictions.answers
        if answer.local is not None
        for start, end, key in segments_of(answer.local)
    )
    write_csv(path, ["path", "start", "end", "key"], rows)


def _answer_cells(answer: Prediction, task: Task) -> Cells:
    piece, estimate = answer.piece, scoring.estimated_class(answer)
    target = task.target(piece.label)
    cells: Cells = {
        "path": piece.name,
        "reference": piece.label if target is None else task.classes[target],
        "estimate": None if estimate == NO_ANSWER else task.classes[estimate],
        "confidence": None if isinstance(answer, GivenAnswer) else f"{scoring.confidence(answer):.4f}",
        "group": piece.group,
        "split": piece.split,
    }
    if answer.scale is not None:
        cells["reference_scale"] = piece.label and piece.label.scale
        cells["estimated_scale"] = None if answer.scale == NO_ANSWER else SCALES[answer.scale]
    return cells


def _figure_cells(scored: PieceScore | None) -> Cells:
    figures = scored.figures if scored else {}
    return {name: None if math.isnan(value) else f"{value:.6g}" for name, value in figures.items()}


def _probability_cells(answer: Prediction, task: Task) -> Cells:
    if isinstance(answer, GivenAnswer):
        return {}
    return {
        f"p({name})": f"{p:.6g}" for name, p in zip(task.classes, scoring.probabilities(answer), strict=True)
    }
