"""Reading the pieces' labels for the timed tasks of a model. The datasets' readers bring those of the key."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.io.tables.lab import read_task_spans
from keynet.theory.tasks.timed import Spans, TimedTask, allowed_classes


def with_timed_labels(pieces: Sequence[Piece], tasks: Sequence[TimedTask]) -> list[Piece]:
    """Each piece with its labels for `tasks`: its own `timed_labels`, or else those of its `STEM.NAME.lab`."""
    others = [task for task in tasks if task.name != "key"]
    if not others:
        return list(pieces)
    return [
        replace(piece, timed_labels={**piece.timed_labels, **{t.name: _spans(piece, t) for t in others}})
        for piece in pieces
    ]


def require_timed_labels(pieces: Sequence[Piece], tasks: Sequence[TimedTask]) -> None:
    """Something must be there to score over time."""
    if not any(piece.spans(task.name) for piece in pieces for task in tasks):
        files = " or ".join(label_file_name(task.name) for task in tasks)
        wanted = "local keys" if [task.name for task in tasks] == ["key"] else "labels"
        raise KeynetError(f"scoring over time needs {wanted}, and no piece has them ({files} beside it)")


def label_file_name(task: str) -> str:
    """For messages."""
    return "STEM.lab" if task == "key" else f"STEM.{task}.lab"


def _spans(piece: Piece, task: TimedTask) -> Spans:
    if task.name not in piece.timed_labels:
        path = piece.label_files.get(task.name.lower()) or _file_beside(piece, task.name)
        return tuple(read_task_spans(path, task)) if path else ()
    try:
        for _, _, text in piece.timed_labels[task.name]:
            allowed_classes(task, text)
    except KeynetError as error:
        raise KeynetError(f"{piece.name}: {error}") from None
    return tuple(sorted(piece.timed_labels[task.name]))


def _file_beside(piece: Piece, task: str) -> Path | None:
    if not isinstance(piece.source, FileSource):
        return None
    paths = (piece.source.path.with_suffix(f".{task}{suffix}") for suffix in (".lab", ".LAB"))
    return next(filter(os.path.isfile, paths), None)
