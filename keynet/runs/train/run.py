"""One training run: fit, calibrate, score the held-out pieces, and save."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from keynet.compute import distributed
from keynet.data.fingerprints import SeenPieces, fingerprints
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.data.splitting.splits import assign_folds
from keynet.errors import KeynetError
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import Predictions, predict
from keynet.evaluation.report import Report
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import save_model
from keynet.registry import DATASETS
from keynet.runs.config.settings import Settings, feature_cache, local_settings, with_absolute_paths
from keynet.runs.evaluate import assess
from keynet.runs.lightning_setup.loggers import require_logger
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.provenance.overlap import note_overlap
from keynet.runs.provenance.resuming import Roles, data_record, require_same_run, resumed_design, resumed_file
from keynet.runs.train.fit import fit, new_model
from keynet.runs.train.self_training import model_labelled, unlabelled_pieces

logger = logging.getLogger(__name__)


class TrainingRun:
    """Making it checks the settings. With no `folder`, nothing is written."""

    def __init__(self, settings: Settings, folder: Path | None) -> None:
        self.settings, self.folder = settings, folder
        require_logger(settings)
        self.record = {
            "dataset": with_absolute_paths(settings["dataset"]),
            "split_seed": settings["split_seed"],
            "valid_fraction": settings["valid_fraction"],
        }
        scores_all = (settings["split"] or ("all" if settings["folds"] else None)) == "all"
        pieces = selection.load_pieces(**self.record, quiet=scores_all)
        pieces = selection.excluding(pieces, settings["exclude"])
        self.pieces = selection.with_tonic_only(pieces, settings["tonic_only"])
        self.design = resumed_design(settings, folder)
        self.model = self._new_model()
        self.local = local_settings(self.model, settings)
        self.extra = DATASETS.build(settings["extra_dataset"]) if settings.get("extra_dataset") else []
        self.test = DATASETS.build(settings["test_dataset"]) if settings.get("test_dataset") else []
        if bool(self.extra) != bool(settings["extra_per_epoch"]):
            logger.warning("nothing is mixed in without both dataset@extra_dataset=NAME and extra_per_epoch")
        self.unlabelled = unlabelled_pieces(settings, self.model, [*self.pieces, *self.test])
        for group in (self.pieces, self.extra, self.test, self.unlabelled):
            selection.require_suitable(group, self.model.feature)

    def run(self) -> Report:
        report = self._cross_validate() if self.settings["folds"] else self._train_once()
        report.notes += self.notes
        if self.folder and distributed.rank() == 0:
            report.write(self.folder)
        return report

    def _train_once(self) -> Report:
        train, valid = (selection.in_split(self.pieces, split) for split in ("train", "valid"))
        split = self.settings["split"]
        if self.test:
            held_out = selection.require_split(self.test, split or "all")
            # A set that is all for testing may still teach a model that is tested on another.
            train = train or self.pieces
        elif split:
            held_out = selection.require_split(self.pieces, split)
        else:
            held_out = selection.in_split(self.pieces, selection.default_split(self.pieces))
        roles = self._roles(train, valid)
        self._prepare({self.folder: roles})
        if self.settings["dataset"]["name"] == "folder":
            train, taught_notes = model_labelled(train, self.model, self.settings)
            self.notes += taught_notes
        notes = self._fit(self.model, train, valid, self.folder, roles)
        calibrates = bool(valid and self.settings["calibrate"])
        if calibrates:
            self.model.temperature *= fit_temperature(self._predict(self.model, valid, local=False))
            self.model.seen_pieces = replace(self.model.seen_pieces, calibrated=fingerprints(valid))
        trained_on = ["train"] if self.model.needs_training else []
        self._save(trained_on, ["valid"] if calibrates else [])
        if not held_out:
            return Report(Predictions(self.model.task), notes=[*notes, "no piece is held out to score"])
        report = assess(self.model, held_out, self.settings, None)
        report.notes += notes
        note_overlap(report, self.model.seen_pieces)
        return report

    def _cross_validate(self) -> Report:
        if self.test or isinstance(self.settings["resume"], str):
            raise KeynetError("folds goes with neither test_dataset nor resume=PATH; resume=true works")
        pieces = selection.require_split(self.pieces, self.settings["split"] or "all")
        folds = assign_folds(pieces, self.settings["folds"], self.settings["split_seed"])
        pieces = [
            replace(piece, columns={**piece.columns, "fold": str(fold + 1)})
            for piece, fold in zip(pieces, folds, strict=True)
        ]
        plans = []
        for fold in range(self.settings["folds"]):
            train = [piece for piece, own in zip(pieces, folds, strict=True) if own != fold]
            held_out = [piece for piece, own in zip(pieces, folds, strict=True) if own == fold]
            plans.append((self.folder and self.folder / f"fold{fold + 1}", self._roles(train, held_out)))
        whole = self._roles(pieces, [])
        self._prepare(dict(plans) | {self.folder: whole})
        parts, notes, seen_by_fold = [], [], []
        for folder, roles in plans:
            if folder:
                folder.mkdir(exist_ok=True)
            model = self._new_model()
            notes += self._fit(model, roles["training"], [], folder, roles)
            parts.append(self._predict(model, roles["held-out"], local=True))
            # last.ckpt is from before init_share.
            if folder and model.fine_tuning and distributed.rank() == 0:
                save_model(folder / "model.ckpt", model, {})
            seen_by_fold.append(replace(model.seen_pieces, calibrated=frozenset()))
        if self.folder:
            self.model = self._new_model()
            notes = self._fit(self.model, pieces, [], self.folder, whole)
        if self.settings["calibrate"]:
            self.model.temperature *= fit_temperature(_joined(parts))
            self.model.seen_pieces = replace(self.model.seen_pieces, calibrated=fingerprints(pieces))
            parts = [_calibrated(part, [other for other in parts if other is not part]) for part in parts]
        seen = sorted({str(piece.split) for piece in pieces})
        self._save(seen if self.model.needs_training else [], seen if self.settings["calibrate"] else [])
        method = f"{len(parts)}-fold cross-validation; model.ckpt is trained on all the folds"
        report = Report(_joined(parts), notes=[method, *dict.fromkeys(notes)])
        note_overlap(report, lambda piece: seen_by_fold[int(piece.columns["fold"]) - 1])
        return report

    def _new_model(self) -> TonalityModel:
        return new_model(self.settings, self.pieces, self.design)

    def _roles(self, train: Sequence[Piece], held_out: Sequence[Piece]) -> Roles:
        taken = {piece.name for piece in (*train, *held_out)}
        return {
            "training": train,
            "held-out": held_out,
            "other": [piece for piece in self.pieces if piece.name not in taken],
            "extra": self.extra if self.settings["extra_per_epoch"] else [],
            "unlabelled": self.unlabelled,
        }

    def _prepare(self, runs: Mapping[Path | None, Roles]) -> None:
        """Hold each run that is resumed against its checkpoint before any work, then label the unlabelled pieces."""
        self._seen_before: dict[Path | None, SeenPieces] = {
            folder: require_same_run(path, self.model, self.settings, roles)
            for folder, roles in runs.items()
            if self.model.needs_training and (path := resumed_file(self.settings, folder))
        }
        taught, self.notes = model_labelled(self.unlabelled, self.model, self.settings)
        per_epoch = self.settings["unlabelled_per_epoch"] or len(taught)
        self.extras = [(self.extra, self.settings["extra_per_epoch"]), (taught, per_epoch)]

    def _fit(
        self,
        model: TonalityModel,
        train: Sequence[Piece],
        valid: Sequence[Piece],
        folder: Path | None,
        roles: Roles,
    ) -> list[str]:
        if before := self._seen_before.get(folder):
            own = model.seen_pieces
            model.seen_pieces = SeenPieces(
                own.trained | before.trained, own.calibrated, own.is_complete and before.is_complete
            )
        record = data_record(self.settings, roles) if folder and model.needs_training else {}
        return fit(model, self.settings, train, valid, self.extras, folder, self.record, record)

    def _predict(self, model: TonalityModel, pieces: Sequence[Piece], local: bool) -> Predictions:
        trainer, cache = build_trainer(self.settings["trainer"]), feature_cache(model, self.settings)
        return predict(trainer, model, cache, pieces, self.local if local else None)[0]

    def _save(self, trained_on: list[str], calibrated_on: list[str]) -> None:
        record = self.record | {"trained_on": trained_on, "calibrated_on": calibrated_on}
        with distributed.failing_together():
            if self.folder and distributed.rank() == 0:
                save_model(self.folder / "model.ckpt", self.model, record)


def _joined(parts: Sequence[Predictions]) -> Predictions:
    whole = Predictions(parts[0].task)
    for part in parts:
        whole.extend(part)
    return whole


def _calibrated(part: Predictions, others: Sequence[Predictions]) -> Predictions:
    temperature = fit_temperature(_joined(others))
    return replace(part, answers=[replace(each, logits=each.logits / temperature) for each in part.answers])
