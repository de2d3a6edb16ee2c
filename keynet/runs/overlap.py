"""Whether figures are held out: which of the scored pieces a model was trained on, or chosen by."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from keynet.data.fingerprints import SeenPieces, fingerprints
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.errors import KeynetError
from keynet.evaluation.report import Report
from keynet.runs.config.messages import CAVEATS

SeenBy = Callable[[Piece], SeenPieces]  # gives the `seen_pieces` of the model that answered a piece


def count_overlap(pieces: Iterable[Piece], seen_by: SeenBy) -> dict[str, int]:
    """The figures of `CAVEATS` that are above 0."""
    counts = dict.fromkeys(CAVEATS, 0)
    for piece in pieces:
        counts["trained_on"] += seen_by(piece).was_trained_on(piece.source)
        counts["chose_epoch"] += seen_by(piece).was_selected_on(piece.source)
    return {name: count for name, count in counts.items() if count}


def note_overlap(report: Report, seen_by: SeenBy) -> None:
    pieces = [score.prediction.piece for score in report.scores]
    counts = count_overlap(pieces, seen_by)
    is_complete = all(seen_by(piece).is_complete for piece in pieces)
    remark = "" if is_complete else " (the checkpoint has no full record, so there may be more)"
    report.notes += [
        f"{count} of the scored pieces {CAVEATS[name]}{remark}" for name, count in counts.items()
    ]
    report.extra_figures |= counts
    report.calibrated_apart = "trained_on" not in counts and not any(
        seen_by(piece).was_calibrated_on(piece.source) for piece in pieces
    )


def note_smoothing_overlap(report: Report, seen: SeenPieces) -> None:
    """Training pieces have their own note. A model that needs no training has only this one."""
    sources = [score.prediction.piece.source for score in report.scores if report.local]
    if count := sum(seen.was_smoothed_on(each) and not seen.was_trained_on(each) for each in sources):
        report.notes.append(
            f"{count} of the scored pieces also chose the smoothing, so these figures are optimistic"
        )
        report.extra_figures["chose_smoothing"] = count


def recalled(
    seen: SeenPieces, record: Mapping[str, Any], moved_to: Mapping[str, Any] | None = None
) -> SeenPieces:
    """`seen`, filled in from the dataset of `record` for a checkpoint of format 1, which has no fingerprints."""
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
