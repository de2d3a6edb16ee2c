"""What a single fit and cross-validation share: the run's pieces, its checks before any work, and its results."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from keynet.compute import distributed
from keynet.data.fingerprints import SeenPieces, fingerprints
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import Predictions, predict
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import save_model
from keynet.registry import DATASETS
from keynet.runs.config.messages import is_first_process
from keynet.runs.config.settings import TrainSettings, with_absolute_paths
from keynet.runs.lightning_setup.callbacks import build_callbacks, monitored_figures
from keynet.runs.lightning_setup.loggers import require_logger
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.provenance.as_run import settings_as_run, write_config
from keynet.runs.provenance.earlier_runs import set_aside_earlier_run
from keynet.runs.provenance.resuming import (
    Roles,
    require_same_run,
    resume_record,
    resumed_design,
    resumed_file,
)
from keynet.runs.train.fit import FitPlan, fit
from keynet.runs.train.initialise import Initialiser
from keynet.runs.train.self_training import model_labelled, unlabelled_pieces

logger = logging.getLogger(__name__)


class Fitter:
    """Making it reads the datasets and checks the settings. With no `folder`, nothing is written.

    `read` gives the pieces of the dataset's settings.

    Attributes:
        pieces: The dataset's, each with its split; or those of them that `choose` keeps.
        test: Those of `test_dataset`.
        model: The run's model, which `save` writes.
        notes: For the report.
    """

    def __init__(
        self,
        settings: TrainSettings,
        folder: Path | None,
        choose: Callable[[list[Piece]], list[Piece]] = list,
        read: selection.DatasetReader = DATASETS.build,
    ) -> None:
        self.settings, self.folder = settings, folder
        require_logger(settings.logger)
        callbacks = build_callbacks(settings, has_folder=folder is not None)
        dataset = with_absolute_paths(settings.dataset)
        split = {"split_seed": settings.split_seed, "valid_fraction": settings.valid_fraction}
        self._dataset_settings = {"dataset": dataset, **split}
        scores_all = (settings.split or ("all" if settings.folds else None)) == "all"
        pieces = selection.load_pieces(
            dataset, settings.split_seed, settings.valid_fraction, scores_all, read
        )
        pieces = selection.with_tonic_only(selection.excluding(pieces, settings.exclude), settings.tonic_only)
        self.pieces = choose(pieces)
        self.new_model = Initialiser(settings, self.pieces, resumed_design(settings, folder)).new_model
        self.model = self.new_model()
        self.local = settings.local_settings(self.model)
        self.monitored = monitored_figures(callbacks, self.model.optimization.stepping)
        self.extra = DATASETS.build(settings.extra_dataset) if settings.extra_dataset else []
        self.test = DATASETS.build(settings.test_dataset) if settings.test_dataset else []
        self.unlabelled = unlabelled_pieces(settings, self.model, [*pieces, *self.test])
        for group in (self.pieces, self.extra, self.test, self.unlabelled):
            selection.require_suitable(group, self.model.feature)
        if bool(self.extra) != bool(settings.extra_per_epoch):
            logger.warning("nothing is mixed in without both dataset@extra_dataset=NAME and extra_per_epoch")
        if callbacks and not self.model.needs_training:
            logger.warning("callbacks have no effect: model=%s has nothing to learn", settings.model["name"])
        self.notes: list[str] = []
        self._extras: list[tuple[Sequence[Piece], int]] = []
        self._seen_before: dict[Path | None, SeenPieces] = {}

    def plan(
        self, folder: Path | None, train: Sequence[Piece], valid: Sequence[Piece], held_out: Sequence[Piece]
    ) -> FitPlan:
        """Where that fit is resumed, its checkpoint must be of the same model and the same pieces."""
        if not folder or not self.model.needs_training:
            return FitPlan(train, valid, folder)
        taken = {piece.name for piece in (*train, *held_out)}
        roles: Roles = {
            "training": train,
            "held-out": held_out,
            "other": [piece for piece in self.pieces if piece.name not in taken],
            "extra": self.extra if self.settings.extra_per_epoch else [],
            "unlabelled": self.unlabelled,
        }
        if path := resumed_file(self.settings, folder):
            self._seen_before[folder] = require_same_run(path, self.model, self.settings, roles)
        record = resume_record(self.model, self.settings, roles)
        return FitPlan(train, valid, folder, (), self._dataset_settings, record)

    def begin(self) -> None:
        """Once every plan is made: make room in the folder, and label the unlabelled pieces."""
        if self.folder and is_first_process():
            set_aside_earlier_run(self.folder, self.settings)
            write_config(self.folder, settings_as_run(self.settings, self.model))
        taught, self.notes = model_labelled(self.unlabelled, self.model, self.settings)
        per_epoch = self.settings.unlabelled_per_epoch or len(taught)
        self._extras = [(self.extra, self.settings.extra_per_epoch), (taught, per_epoch)]

    def fit(self, model: TonalityModel, plan: FitPlan) -> list[str]:
        if before := self._seen_before.get(plan.folder):
            own = model.seen_pieces
            is_complete = own.is_complete and before.is_complete
            model.seen_pieces = replace(own, trained=own.trained | before.trained, is_complete=is_complete)
        return fit(model, self.settings, replace(plan, extras=self._extras))

    def predict(self, model: TonalityModel, pieces: Sequence[Piece], local: bool) -> Predictions:
        """With `local`, they have local keys too if the run scores those."""
        trainer, cache = build_trainer(self.settings.trainer), self.settings.feature_cache(model)
        return predict(trainer, model, cache, pieces, self.local if local else None)[0]

    def calibrate(self, predictions: Predictions, pieces: Sequence[Piece]) -> None:
        self.model.temperature *= fit_temperature(predictions)
        self.model.seen_pieces = replace(self.model.seen_pieces, calibrated=fingerprints(pieces))

    def save(self, trained_on: list[str], calibrated_on: list[str]) -> None:
        """Write model.ckpt. The arguments name splits."""
        splits = {
            "trained_on": trained_on if self.model.needs_training else [],
            "calibrated_on": calibrated_on,
        }
        with distributed.failing_together():
            if self.folder and distributed.rank() == 0:
                save_model(self.folder / "model.ckpt", self.model, self._dataset_settings | splits)
