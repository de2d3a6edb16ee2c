"""Whether figures are held out: which of the scored pieces a model has been trained on."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from keynet.data.fingerprints import SeenPieces, fingerprint, fingerprints
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.errors import KeynetError
from keynet.evaluation.report import Report


def note_overlap(report: Report, seen: SeenPieces | Callable[[Piece], SeenPieces]) -> None:
    """`seen` is a model's `seen_pieces`, or gives those of the model that answered a piece."""
    trained, calibrated, is_complete = 0, 0, True
    for piece in (outcome.prediction.piece for outcome in report.outcomes):
        own = seen(piece) if callable(seen) else seen
        is_complete &= own.is_complete
        if own.trained or own.calibrated:
            music = fingerprint(piece.source)
            trained, calibrated = trained + (music in own.trained), calibrated + (music in own.calibrated)
    if trained:
        doubt = "" if is_complete else " (the checkpoint has no full record, so there may be more)"
        report.notes.append(
            f"{trained} of the scored pieces are training pieces, so these figures are not held out{doubt}"
        )
        report.extra_figures["trained_on"] = trained
    report.calibrated_apart = not trained and not calibrated


def recalled(
    seen: SeenPieces, record: Mapping[str, Any], moved_to: Mapping[str, Any] | None = None
) -> SeenPieces:
    """A checkpoint with no fingerprints still says which dataset and splits it had, and they may yet be there."""
    if seen.is_complete or seen.trained or "dataset" not in record:
        return seen
    for dataset in (record["dataset"], moved_to):
        if pieces := recorded_pieces({**record, "dataset": dataset}):
            trained, calibrated = (
                fingerprints(piece for piece in pieces if piece.split in splits)
                for splits in (record.get("trained_on", ["train"]), record.get("calibrated_on", []))
            )
            return replace(seen, trained=trained, calibrated=calibrated)
    return seen


def recorded_pieces(record: Mapping[str, Any]) -> list[Piece]:
    """Those of a checkpoint's dataset as it is now, or none where it is gone."""
    try:
        return selection.load_pieces(
            record["dataset"], record["split_seed"], record["valid_fraction"], quiet=True
        )
    except (KeynetError, OSError, KeyError, TypeError):
        return []
