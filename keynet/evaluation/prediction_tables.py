"""A report's answers as files: predictions.csv by piece, segments.csv by local key, and a `.lab` for each task."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from keynet.evaluation import scoring
from keynet.evaluation.predict import NO_ANSWER, Prediction, Predictions
from keynet.evaluation.scoring import GivenAnswer, PieceScore
from keynet.io.outputs import writing_output
from keynet.io.tables.lab import lab_bytes
from keynet.io.text import write_csv
from keynet.theory import SCALES, Label
from keynet.theory.tasks import Task
from keynet.theory.tasks.timed import timed_task
from keynet.theory.timeline import TICKS_PER_SECOND, runs, segments_of

logger = logging.getLogger(__name__)

Cells = dict[str, object]
_EXTENSION = re.compile(r"(\.chords\.lab|\.[A-Za-z]\w{0,7})$")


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


def write_estimates(folder: Path, predictions: Predictions) -> None:
    """Each piece's answers over time, under the names that its labels would have: `STEM.lab`, `STEM.NAME.lab`."""
    kept: list[str] = []
    stems = _stems([answer.piece.name for answer in predictions.answers])
    for answer, stem in zip(predictions.answers, stems, strict=True):
        for task, classes in answer.timed.items():
            names = timed_task(task).classes
            spans = [
                (first / TICKS_PER_SECOND, last / TICKS_PER_SECOND, names[classes[first]])
                for first, last in runs(classes).tolist()
                if classes[first] != NO_ANSWER
            ]
            path = folder / (f"{stem}.lab" if task == "key" else f"{stem}.{task}.lab")
            path.parent.mkdir(parents=True, exist_ok=True)
            with writing_output(path, kept.append) as temporary:
                temporary.write_bytes(lab_bytes(spans))
    if kept:
        logger.warning("%s; %d earlier estimates are kept so", kept[0], len(kept))


def _stems(names: Sequence[str]) -> list[str]:
    """A different path for each name, none of which leads out of the folder."""
    parts = ([part for part in re.split(r"[/\\:]", name) if part.strip(".")] for name in names)
    stems, uses = [], Counter[str]()
    for stem in (_EXTENSION.sub("", "/".join(own)) or "piece" for own in parts):
        uses[stem.casefold()] += 1
        stems.append(stem if uses[stem.casefold()] == 1 else f"{stem}~{uses[stem.casefold()]}")
    return stems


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
