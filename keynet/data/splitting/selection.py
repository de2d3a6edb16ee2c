"""From a dataset's settings to the pieces of one run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from keynet.data.piece import SPLITS, Piece
from keynet.data.splitting.splits import assign_splits
from keynet.errors import KeynetError
from keynet.features.base import Feature
from keynet.io.tables.annotation import DERIVED, MODAL
from keynet.registry import DATASETS
from keynet.theory import Label

Filters = str | Sequence[str] | None  # each is "column:value"

DatasetReader = Callable[[Mapping[str, Any]], list[Piece]]


def load_pieces(
    dataset: Mapping[str, Any],
    split_seed: int,
    valid_fraction: float,
    quiet: bool = False,
    read: DatasetReader = DATASETS.build,
) -> list[Piece]:
    """Every piece of the dataset, each with a split."""
    pieces = read(dataset)
    if not pieces:
        raise KeynetError(f"dataset={dataset['name']} has no pieces")
    return assign_splits(pieces, split_seed, valid_fraction, quiet)


def default_split(pieces: Sequence[Piece]) -> str:
    """The part that is scored unless another is asked for."""
    return "test" if any(piece.split == "test" for piece in pieces) else "valid"


def in_split(pieces: Sequence[Piece], split: str) -> list[Piece]:
    return [piece for piece in pieces if split in (piece.split, "all")]


def require_split(pieces: Sequence[Piece], split: str | None) -> list[Piece]:
    """The pieces of `split`, or of the default one. It is an error if there are none."""
    split = split or default_split(pieces)
    if chosen := in_split(pieces, split):
        return chosen
    present = ", ".join(name for name in SPLITS if in_split(pieces, name))
    raise KeynetError(f"the dataset has no {split} pieces (it has {present or 'none'}); try split=all")


def excluding(pieces: Sequence[Piece], filters: Filters) -> list[Piece]:
    """The pieces that match no filter, such as `genre:blues` or `label:modal`."""
    matched = _matches(pieces, filters)
    if all(matched):
        raise KeynetError("exclude leaves no piece")
    return [piece for piece, match in zip(pieces, matched, strict=True) if not match]


def with_tonic_only(pieces: Sequence[Piece], filters: Filters) -> list[Piece]:
    """The pieces that match lose their mode and their local keys."""
    return [
        replace(
            piece,
            label=Label.of_tonic(piece.label.tonic),
            segments=(),
            timed_labels={**piece.timed_labels, "key": ()},
        )
        if match and piece.label is not None and piece.label.tonic is not None
        else piece
        for piece, match in zip(pieces, _matches(pieces, filters), strict=True)
    ]


def require_suitable(pieces: Sequence[Piece], feature: Feature) -> None:
    if feature.reads_notes and pieces and not any(piece.source.has_notes for piece in pieces):
        raise KeynetError(
            f"feature=midi reads notes, but no piece is a MIDI file or a score (as {pieces[0].name})"
        )


def _matches(pieces: Sequence[Piece], filters: Filters) -> list[bool]:
    cells = [{"group": piece.group, "path": piece.name, **piece.columns} for piece in pieces]
    matched = [False] * len(pieces)
    for text in [filters] if isinstance(filters, str) else filters or ():
        column, _, value = str(text).partition(":")
        found = [
            row.get(column.lower()) == value or (column.lower() == "label" and piece.has_label_kind(value))
            for piece, row in zip(pieces, cells, strict=True)
        ]
        if not any(found) and text not in (f"label:{MODAL}", f"label:{DERIVED}"):
            raise KeynetError(f"no piece matches {text!r}; expected column:value, such as genre:blues")
        matched = [old or new for old, new in zip(matched, found, strict=True)]
    return matched
