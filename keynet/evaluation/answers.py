"""Any system's answers, from a table with `path` and `estimate`, as predictions that a report can score.

The answers say what the system was asked: keys, or only modes, tonics or "tonal". As with keynet's own models, one
that never says "no key" is not scored on the pieces that have none.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from keynet.data.piece import Piece
from keynet.errors import UnreadableFileError
from keynet.evaluation.matching import PieceFinder
from keynet.evaluation.predict import NO_ANSWER, Predictions
from keynet.evaluation.scoring import GivenAnswer
from keynet.io.files import FilePath
from keynet.io.tables import Row, read_table, without_duplicates
from keynet.io.tables.decimals import read_numbers
from keynet.io.tables.key_columns import MODE_COLUMNS, is_bare_tonic, joined_key
from keynet.theory import KEYS, Label, parse_label, tasks
from keynet.theory.spelling import is_label
from keynet.theory.timeline import tick_times

_PATH_COLUMNS = ("path", "file", "filename", "file name", "file_name", "filepath", "file_path", "track", "id")
_ANSWER_COLUMNS = ("estimate", "prediction", "predicted", "estimated_key", "predicted_key", "key", "tonic")
_SCALE_COLUMNS = {"estimate": "estimated_scale", "key": "scale"}  # of predictions.csv and of `keynet --csv`
_FAILURES = {"", "-", "?", "#n/a", "n/a", "na", "nan", "none", "null", "error", "failed", "unknown"}
_NO_KEY = {"n", "silence"}
_TONAL = Label(frozenset(KEYS))


@dataclass
class AnswerTable:
    """Some rows of a table, by the name of the piece that they are about."""

    path: Path
    column: str
    rows: dict[str, list[Row]]
    strays: list[str] = field(default_factory=list)  # the paths that name no piece

    def predictions(self, pieces: Sequence[Piece], local: bool = False) -> Predictions:
        """One for each of `pieces`, answered or not."""
        labels = {row.line: self._label(row) for rows in self.rows.values() for row in rows}
        task = _task_of([label for label in labels.values() if label is not None])
        if local and task.name != "key":
            raise UnreadableFileError(self.path, f"local=true needs keys, and these tell {task.name} only")
        if not local and all(_is_segment(row) for rows in self.rows.values() for row in rows):
            raise UnreadableFileError(self.path, "it has local keys only; add local=true")
        classes = {line: _class_of(label, task) for line, label in labels.items()}
        scales = {} if local or task.name != "key" else self._scales(labels)
        answers = []
        for piece in pieces:
            rows = self.rows.get(piece.name, [])
            whole = without_duplicates((row, None, classes[row.line]) for row in rows if not _is_segment(row))
            estimate = whole[0] if whole else NO_ANSWER
            timed = (
                {"key": _ticks(piece, list(filter(_is_segment, rows)), classes, estimate)} if local else {}
            )
            lines = (row.line for row in rows if not _is_segment(row))
            scale = scales.get(next(lines, 0), NO_ANSWER) if scales else None
            answers.append(GivenAnswer(piece, np.zeros(len(task.classes)), timed, scale, estimate))
        return Predictions(task, list(answers))

    def notes(self) -> list[str]:
        """Lines for the report."""
        notes = [f"the answers are the column {self.column!r} of {self.path}"]
        if self.strays:
            notes.append(
                f"{len(self.strays)} of its paths name no piece of the dataset, as {self.strays[0]!r}"
            )
        return notes

    def _scales(self, labels: dict[int, Label | None]) -> dict[int, int]:
        """By line, where the table names scales: in a column for them, or with a modal answer."""
        rows = [row for own in self.rows.values() for row in own]
        column = _SCALE_COLUMNS.get(self.column, "")
        if any(" " in row.cells.get(column, "") and is_label(row.cells[column]) for row in rows):
            labels = {row.line: row.parse(column, parse_label) for row in rows if row.cells[column]}
        elif not any(label and label.scale for label in labels.values()):
            return {}
        return {
            line: (label.scale or label.key).index for line, label in labels.items() if label and label.key
        }

    def _label(self, row: Row) -> Label | None:
        text = row.cells[self.column]
        if self.column == "key" and row.cells.get("tonalness") and "camelot" in row.cells:
            text = (
                row.cells["camelot"] or "X"
            )  # `keynet --csv` has any notation as its key, and a blank for none
        if text.lower() in _FAILURES:
            return None
        if text.lower() in _NO_KEY:
            return Label.of_key(None)
        if text.lower() == "tonal":
            return _TONAL
        if self.column in ("key", "tonic") and is_bare_tonic(text):
            text = joined_key(row, self.column, [name for name in MODE_COLUMNS if name in row.cells])
        return row.parse(self.column, lambda _: parse_label(text))


def read_answers(source: FilePath, pieces: Sequence[Piece], encoding: str | None = None) -> AnswerTable:
    """`source` is a file, or `FILE:COLUMN`. `pieces` is the whole dataset, so that no row goes to a namesake."""
    path, wanted = _file_and_column(os.path.expanduser(source))  # noqa: PTH111
    rows = read_table(path, ("path", "estimate"), _fit, encoding, header_marks=_PATH_COLUMNS)
    if not rows:
        raise UnreadableFileError(path, "there are no answers in it; expected the columns path and estimate")
    path_column = _path_column(rows[0])
    column = _answer_column(path, [name for name in rows[0].cells if name != path_column], wanted)
    by_piece = PieceFinder(pieces).rows_by_piece(rows, path_column)
    if not by_piece:
        raise rows[0].error(
            f"no path names a piece of the dataset; this one is {rows[0].cells[path_column]!r}, "
            f"and the first piece is {pieces[0].name!r}"
        )
    used = {row.line for own in by_piece.values() for row in own}
    strays = dict.fromkeys(row.cells[path_column] for row in rows if row.line not in used)
    return AnswerTable(path, column, by_piece, list(strays))


def _file_and_column(source: str) -> tuple[Path, str | None]:
    file, _, column = source.rpartition(":")
    if os.path.exists(source) or not os.path.isfile(file):  # noqa: PTH110, PTH113
        return Path(source), None
    return Path(file), " ".join(column.lower().split())


def _fit(cells: list[str]) -> float:
    """With no header, as `keynet` prints to a pipe, a row is a file and a key."""
    is_file = bool(cells) and any(sign in cells[0].strip(".") for sign in "./\\")
    return len(cells) == 2 and is_file and (is_label(cells[1]) or cells[1].lower() in _FAILURES | _NO_KEY)


def _path_column(row: Row) -> str:
    return next(name for name in _PATH_COLUMNS if name in row.cells)


def _answer_column(path: Path, columns: list[str], wanted: str | None) -> str:
    usual = [name for name in _ANSWER_COLUMNS if name in columns] or columns
    if wanted in columns:
        return str(wanted)
    if wanted is None and (len(usual) == 1 or (usual and usual[0] in _ANSWER_COLUMNS)):
        return usual[0]
    hint = f"; name one of {', '.join(columns)}, as in {path.name}:{columns[-1]}" if columns else ""
    raise UnreadableFileError(path, f"there is no column {wanted or 'estimate'!r}{hint}")


def _task_of(labels: list[Label]) -> tasks.Task:
    tonal = [label for label in labels if label.is_tonal]
    if tonal and not any(label.key for label in tonal):
        for task in (tasks.MODE, tasks.TONIC, tasks.TONALITY):
            if all(task.target(label) is not None for label in tonal):
                return task
    return tasks.KEY if len(tonal) == len(labels) else tasks.KEY_OR_NONE


def _class_of(label: Label | None, task: tasks.Task) -> int:
    target = task.target(label)
    return NO_ANSWER if target is None else target


def _is_segment(row: Row) -> bool:
    return bool(row.cells.get("start") and row.cells.get("end"))


def _ticks(piece: Piece, rows: list[Row], classes: dict[int, int], estimate: int) -> np.ndarray:
    """A class for each 0.1 s of the reference. An answer for the whole piece holds where there are no segments."""
    times = tick_times(piece.segments[-1].end if piece.segments else 0)
    if not rows:
        return np.full(len(times), estimate)
    spans = sorted(
        zip(read_numbers(rows, ("start", "end")), (classes[row.line] for row in rows), strict=True)
    )
    ticks = np.full(len(times), NO_ANSWER)
    for (start, end), own in spans:
        ticks[slice(*np.searchsorted(times, (start, end)))] = own
    # Labels may run a little past the last note. As for a model, the last answer holds there.
    ticks[times >= end] = own
    return ticks
