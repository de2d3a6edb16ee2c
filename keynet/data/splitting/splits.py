"""Splits and folds that keep each artist or composer whole.

They depend on the seed, on names and groups, and on which pieces have a key. They do not depend on the order
of the pieces or on what their keys are.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from keynet.data.piece import SPLITS, Piece
from keynet.data.splitting.partition import partition
from keynet.errors import KeynetError, require_count
from keynet.io.tables import folded

logger = logging.getLogger(__name__)

_SPLIT_WORDS = {split: split for split in SPLITS} | {
    "training": "train",
    "val": "valid",
    "validation": "valid",
    "dev": "valid",
    "testing": "test",
}
_TONAL, _ATONAL, _UNLABELLED = _KINDS = range(3)


def parse_split(text: str | None) -> str | None:
    """`train`, `valid` or `test`, from any usual word for them; None for an empty text."""
    word = folded(text or "")
    if word and word not in _SPLIT_WORDS:
        raise KeynetError(f"unknown split {text!r}; expected train, valid or test")
    return _SPLIT_WORDS.get(word)


def assign_splits(
    pieces: Sequence[Piece], seed: int, valid_fraction: float = 0.2, quiet: bool = False
) -> list[Piece]:
    """The pieces in their order, each with a split.

    A given split stands, and the rest of its group follows it. The others go to `train` and `valid`; a lone
    piece goes to `train`. `quiet` leaves out the warnings, for a run whose figures do not rest on the split.
    """
    if not isinstance(valid_fraction, int | float) or not 0 <= valid_fraction < 1:
        raise KeynetError(f"valid_fraction is {valid_fraction!r}; expected a number from 0 to below 1")
    splits = _given_splits(pieces)
    unassigned = [index for index, split in enumerate(splits) if split is None]
    shares = [1 - valid_fraction, valid_fraction] if valid_fraction else [1.0]
    parts = _deal([pieces[i] for i in unassigned], shares, seed, logger.debug if quiet else logger.warning)
    for index, part in zip(unassigned, parts, strict=True):
        splits[index] = SPLITS[part]
    return [replace(piece, split=split) for piece, split in zip(pieces, splits, strict=True)]


def assign_folds(pieces: Sequence[Piece], folds: int, seed: int) -> list[int]:
    """The fold of each piece, from 0. No fold is empty, and given splits play no part."""
    require_count(2, folds=folds)
    if folds > len(pieces):
        raise KeynetError(f"{folds} folds need at least {folds} pieces; there are {len(pieces)}")
    return _deal(pieces, [1 / folds] * folds, seed, logger.warning)


def _group(piece: Piece) -> str:
    """`The Beatles` and `the  beatles` are one group. Empty where the piece has none."""
    return folded(piece.group or "")


def _kind(piece: Piece) -> int:
    if piece.label is None:
        return _TONAL if piece.segments else _UNLABELLED
    return _TONAL if piece.label.is_tonal else _ATONAL


def _given_splits(pieces: Sequence[Piece]) -> list[str | None]:
    given = [parse_split(piece.split) for piece in pieces]
    of_group: dict[str, str] = {}
    for split in SPLITS:  # a group that was given several is followed into the earliest
        for piece, own in zip(pieces, given, strict=True):
            if own == split and _group(piece):
                of_group.setdefault(_group(piece), split)
    return [own or of_group.get(_group(piece)) for piece, own in zip(pieces, given, strict=True)]


def _deal(pieces: Sequence[Piece], shares: list[float], seed: int, warn: Callable[..., None]) -> list[int]:
    """The part of each piece, where part i should get `shares[i]` of them."""
    if len(shares) == 1 or not pieces:
        return [0] * len(pieces)
    units = _units(pieces, len(shares), warn)
    counts = np.array(
        [np.bincount([_kind(pieces[i]) for i in unit], minlength=len(_KINDS)) for unit in units]
    )
    parts = partition(counts, np.array(shares), seed)
    atonal_parts = len(set(parts[counts[:, _ATONAL] > 0]))
    if 0 < atonal_parts < len(shares):
        warn("The pieces with no key fill only %d of the %d parts", atonal_parts, len(shares))
    part_of = {index: int(part) for unit, part in zip(units, parts, strict=True) for index in unit}
    return [part_of[index] for index in range(len(pieces))]


def _units(pieces: Sequence[Piece], parts: int, warn: Callable[..., None]) -> list[list[int]]:
    """The indices of the pieces that must stay together, in an order that the rows' order does not change."""
    order = sorted(range(len(pieces)), key=lambda index: (_group(pieces[index]), pieces[index].name))
    groups = defaultdict(list)
    for index in order:
        groups[_group(pieces[index])].append(index)
    loose = groups.pop("", [])
    units = [*groups.values(), *([index] for index in loose)]
    kinds = [{_kind(pieces[index]) for index in unit} for unit in units]
    labelled = sum(each != {_UNLABELLED} for each in kinds)
    tonal = sum(_TONAL in each for each in kinds)
    if groups and ((labelled or len(units)) < parts or tonal == 1):
        warn(
            "Too few groups (%d) for %d parts, so the split goes by piece, and its figures may be too high",
            *(len(groups), parts),
        )
        return [[index] for index in order]
    if ungrouped := sum(_kind(pieces[index]) != _UNLABELLED for index in loose):
        warn("Pieces with no group (artist or composer) are split by piece: %d of them", ungrouped)
    return units
