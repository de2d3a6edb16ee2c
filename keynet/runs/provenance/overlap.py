"""Whether figures are held out: which of the scored pieces a model was trained on, or chosen by."""

from collections.abc import Callable, Iterable

from keynet.data.fingerprints import SeenPieces
from keynet.data.piece import Piece
from keynet.evaluation.report import Report
from keynet.runs.config.objectives import CAVEATS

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
