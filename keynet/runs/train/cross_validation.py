"""`folds=N`: each piece is scored by a model that was trained on the other folds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keynet.compute import distributed
from keynet.data.fingerprints import SeenPieces
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.data.splitting.splits import assign_folds, assign_splits
from keynet.errors import KeynetError
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import Predictions
from keynet.evaluation.report import Report
from keynet.models.checkpoint import save_model
from keynet.runs.provenance.overlap import SeenBy
from keynet.runs.train.fit import FitPlan
from keynet.runs.train.fitter import Fitter


def cross_validate(fitter: Fitter, folds: int) -> tuple[Report, SeenBy]:
    """Scores every fold, and then trains the run's model on them all."""
    settings, folder = fitter.settings, fitter.folder
    if fitter.test or isinstance(settings.resume, str):
        raise KeynetError("folds goes with neither test_dataset nor resume=PATH; resume=true works")
    pieces = _with_folds(
        selection.require_split(fitter.pieces, settings.split or "all"), folds, settings.split_seed
    )
    plans = {}
    for fold in map(str, range(1, folds + 1)):
        others = [piece for piece in pieces if piece.columns["fold"] != fold]
        plans[fold] = _plan(fitter, folder and folder / f"fold{fold}", others, _in_fold(pieces, fold))
    final_plan = _plan(fitter, folder, pieces, [])
    fitter.begin()

    parts, notes, seen = [], [], {}
    for fold, plan in plans.items():
        part, fold_notes, seen[fold] = _score_fold(fitter, plan, _in_fold(pieces, fold))
        parts.append(part)
        notes += fold_notes
    if folder:
        fitter.model = fitter.new_model()
        notes = fitter.fit(fitter.model, final_plan)
    if settings.calibrate:
        fitter.calibrate(_joined(parts), pieces)
        parts = [_calibrated(part, [other for other in parts if other is not part]) for part in parts]
    splits = sorted({str(piece.split) for piece in pieces})
    fitter.save(splits, splits if settings.calibrate else [])

    method = f"{folds}-fold cross-validation; model.ckpt is trained on all the folds"
    if final_plan.valid:
        method += (
            f"; each fit sets {settings.valid_fraction:.0%} of its pieces aside for {fitter.monitored[0]}"
        )
    report = Report(_joined(parts), notes=[method, *dict.fromkeys(notes)])
    return report, lambda piece: seen[piece.columns["fold"]]


def _with_folds(pieces: Sequence[Piece], folds: int, seed: int) -> list[Piece]:
    return [
        replace(piece, columns={**piece.columns, "fold": str(fold + 1)})
        for piece, fold in zip(pieces, assign_folds(pieces, folds, seed), strict=True)
    ]


def _in_fold(pieces: Sequence[Piece], fold: str) -> list[Piece]:
    return [piece for piece in pieces if piece.columns["fold"] == fold]


def _plan(fitter: Fitter, folder: Path | None, train: Sequence[Piece], held_out: Sequence[Piece]) -> FitPlan:
    """A monitored figure comes from a part of the training pieces, so that the fold stays held out."""
    if not fitter.monitored or not fitter.model.needs_training:
        return fitter.plan(folder, train, [], held_out)
    unsplit = [replace(piece, split=None) for piece in train]
    split = assign_splits(unsplit, fitter.settings.split_seed, fitter.settings.valid_fraction, quiet=True)
    return fitter.plan(
        folder, selection.in_split(split, "train"), selection.in_split(split, "valid"), held_out
    )


def _score_fold(
    fitter: Fitter, plan: FitPlan, held_out: Sequence[Piece]
) -> tuple[Predictions, list[str], SeenPieces]:
    if plan.folder:
        plan.folder.mkdir(exist_ok=True)
    model = fitter.new_model()
    notes = fitter.fit(model, plan)
    predictions = fitter.predict(model, held_out, local=True)
    # last.ckpt is from before init_share, and need not be the best epoch.
    with distributed.failing_together():
        if plan.folder and (model.fine_tuning or plan.valid) and distributed.rank() == 0:
            save_model(plan.folder / "model.ckpt", model, {})
    return predictions, notes, replace(model.seen_pieces, calibrated=frozenset())


def _joined(parts: Sequence[Predictions]) -> Predictions:
    whole = Predictions(parts[0].task)
    for part in parts:
        whole.extend(part)
    return whole


def _calibrated(part: Predictions, others: Sequence[Predictions]) -> Predictions:
    temperature = fit_temperature(_joined(others))
    return replace(part, answers=[replace(each, logits=each.logits / temperature) for each in part.answers])
