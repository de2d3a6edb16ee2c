"""Checkpoints of format 1 have no fingerprints. They name their dataset and its splits, which may still be there."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from keynet.data.fingerprints import SeenPieces, fingerprints
from keynet.data.piece import SPLITS, Piece
from keynet.data.splitting import selection
from keynet.errors import KeynetError
from keynet.runs.provenance.differences import changed, data_settings, only, piece_differences, piece_entry

logger = logging.getLogger(__name__)


def recalled(
    seen: SeenPieces, record: Mapping[str, Any], moved_to: Mapping[str, Any] | None = None
) -> SeenPieces:
    """`seen`, filled in from the dataset of `record` where the checkpoint has no fingerprints."""
    if seen.is_complete or seen.trained or "dataset" not in record:
        return seen
    for dataset in (record["dataset"], moved_to):
        if pieces := _recorded_pieces({**record, "dataset": dataset}):
            trained, calibrated = (
                fingerprints(piece for piece in pieces if piece.split in splits)
                for splits in (record.get("trained_on", ["train"]), record.get("calibrated_on", []))
            )
            return replace(seen, trained=trained, calibrated=calibrated)
    return seen


def _recorded_pieces(record: Mapping[str, Any]) -> list[Piece]:
    """Those of a checkpoint's dataset as it is now, or none where it is gone."""
    try:
        return selection.load_pieces(
            record["dataset"], record["split_seed"], record["valid_fraction"], quiet=True
        )
    except (KeynetError, OSError, KeyError, TypeError):
        return []


def unrecorded_differences(path: Path, record: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """How the data of a run that would resume from `path` differs, as far as its `record` shows."""
    if not settings["folds"] and (path.parent / "fold1" / path.name).exists():
        return ["it was trained on all the folds, and this run has none"]
    theirs, ours = data_settings(record), data_settings(settings)
    known = [name for name in theirs if name in ours and (name in record or name.startswith("dataset."))]
    if differences := changed(only(known, theirs), only(known, ours)):
        return differences
    if before := _recorded_pieces(record):
        now = _recorded_pieces(settings)
        for split in SPLITS:
            differences += piece_differences(
                split,
                list(map(piece_entry, selection.in_split(before, split))),
                selection.in_split(now, split),
            )
    if not differences:
        logger.warning(
            "%s does not record its pieces, so a change of labels, exclude or folds goes unseen", path
        )
    return differences
