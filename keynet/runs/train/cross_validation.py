"""`folds=N`: each piece is scored by a model that was trained on the other folds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from keynet.compute import distributed
from keynet.data.fingerprints import SeenPieces
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.data.splitting.splits import assign_folds, assign_splits
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import Predictions
from keynet.evaluation.report import Report
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import save_model
from keynet.runs.config.settings import TrainSettings
from keynet.runs.evaluate import is_over_time, predict_pieces
from keynet.runs.overlap import SeenBy
from keynet.runs.train.fit import FitPlan, fit, fit_smoothing


class Fold(NamedTuple):
    predictions: Predictions
    notes: list[str]
    seen: SeenPieces


def plan_folds(
    pieces: Sequence[Piece], settings: TrainSettings, folder: Path | None, needs_valid: bool
) -> list[FitPlan]:
    """A fit for each fold, and last the one on them all.

    With `needs_valid`, each sets a part of its training pieces aside, so that the fold stays held out.
    """

    def plan(train: Sequence[Piece], held_out: Sequence[Piece], folder: Path | None) -> FitPlan:
        if not needs_valid:
            return FitPlan(train, [], folder, held_out)
        unsplit = [replace(piece, split=None) for piece in train]
        split = assign_splits(unsplit, settings.split_seed, settings.valid_fraction, quiet=True)
        return FitPlan(
            selection.in_split(split, "train"), selection.in_split(split, "valid"), folder, held_out
        )

    assert settings.folds
    pieces = [
        replace(piece, columns={**piece.columns, "fold": str(fold + 1)})
        for piece, fold in zip(pieces, assign_folds(pieces, settings.folds, settings.split_seed), strict=True)
    ]
    plans = []
    for fold in map(str, range(1, settings.folds + 1)):
        others = [piece for piece in pieces if piece.columns["fold"] != fold]
        own = [piece for piece in pieces if piece.columns["fold"] == fold]
        plans.append(plan(others, own, folder and folder / f"fold{fold}"))
    return [*plans, plan(pieces, [], folder)]


def score_fold(model: TonalityModel, settings: TrainSettings, plan: FitPlan) -> Fold:
    if plan.folder:
        plan.folder.mkdir(exist_ok=True)
    notes = fit(model, settings, plan)
    local = is_over_time(settings, model, [*plan.train, *plan.valid, *plan.held_out])
    if local:
        fit_smoothing(model, settings, plan, plan.held_out)
    predictions = predict_pieces(model, plan.held_out, settings, model.timed_classes if local else None)
    # last.ckpt is from before init_share, and need not be the best epoch.
    with distributed.failing_together():
        if plan.folder and (model.fine_tuning or plan.valid) and distributed.rank() == 0:
            save_model(plan.folder / "model.ckpt", model, {})
    return Fold(predictions, notes, replace(model.seen_pieces, calibrated=frozenset()))


def report_on_folds(folds: Sequence[Fold], calibrate: bool) -> tuple[Report, SeenBy]:
    """Each fold's confidence is fitted on the other folds."""
    parts = [fold.predictions for fold in folds]
    if calibrate:
        parts = [_calibrated(part, [other for other in parts if other is not part]) for part in parts]
    seen = {str(number): fold.seen for number, fold in enumerate(folds, 1)}
    return Report(joined(parts)), lambda piece: seen[piece.columns["fold"]]


def joined(parts: Sequence[Predictions]) -> Predictions:
    whole = Predictions(parts[0].task, tolerance=parts[0].tolerance)
    for part in parts:
        whole.extend(part)
    return whole


def _calibrated(part: Predictions, others: Sequence[Predictions]) -> Predictions:
    temperature = fit_temperature(joined(others))
    return replace(part, answers=[replace(each, logits=each.logits / temperature) for each in part.answers])
