"""One training run. `train` shows it from top to bottom."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from keynet.compute import distributed
from keynet.data.fingerprints import fingerprints
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.data.timed_labels import label_file_name, with_timed_labels
from keynet.errors import KeynetError
from keynet.evaluation.calibration import fit_temperature
from keynet.evaluation.predict import Predictions
from keynet.evaluation.report import Report
from keynet.models.base import FrameModel, TonalityModel
from keynet.models.build import defaults_of
from keynet.models.checkpoint import save_model
from keynet.registry import DATASETS, FEATURES
from keynet.runs.config.messages import is_first_process
from keynet.runs.config.output_folder import set_aside_earlier_run, write_config
from keynet.runs.config.overrides import setting_of
from keynet.runs.config.settings import ConfigGroup, TrainSettings, with_absolute_paths
from keynet.runs.evaluate import assess, is_over_time, predict_pieces, require_tasks_of_smoothing
from keynet.runs.lightning_setup.callbacks import build_callbacks, monitored_figures
from keynet.runs.lightning_setup.trainer import require_logger
from keynet.runs.overlap import SeenBy, note_overlap
from keynet.runs.train.cross_validation import joined, plan_folds, report_on_folds, score_fold
from keynet.runs.train.fit import FitPlan, fit, fit_smoothing, settings_as_run
from keynet.runs.train.initialise import Initialiser
from keynet.runs.train.resuming import Roles, require_same_run, resume_record, resumed_design, resumed_file
from keynet.runs.train.self_training import has_teacher, model_labelled, unlabelled_pieces

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Datasets:
    """The pieces of `dataset`, each with its split, and those of `test_dataset`, `extra_dataset` and `unlabelled`."""

    own: list[Piece]
    test: list[Piece]
    extra: list[Piece]
    unlabelled: list[Piece]


class TrainingResult(NamedTuple):
    model: TonalityModel
    report: Report
    seen_by: SeenBy
    data: Datasets


def train(
    settings: TrainSettings, folder: Path | None, data: Datasets | None = None, overrides: Sequence[str] = ()
) -> TrainingResult:
    """With no `folder`, nothing is written. `data` is read unless it is given. `overrides` are the user's own."""
    # Read and check everything, so that a mistake costs no work and touches no file.
    require_logger(settings.logger)
    callbacks = build_callbacks(settings, has_folder=folder is not None)
    data = data or read_datasets(settings)
    new_model = Initialiser(settings, data.own, resumed_design(settings, folder)).new_model
    model = new_model()
    data = Datasets(**{role: with_timed_labels(own, model.timed_tasks) for role, own in vars(data).items()})
    _check(settings, model, data, has_callbacks=bool(callbacks))
    _warn_of_replaced_feature(overrides, settings, model.config["feature"])
    monitored = monitored_figures(callbacks, model.optimization.stepping) if model.needs_training else []
    scored = _scored_pieces(settings, data)
    plans = plan_folds(scored, settings, folder, bool(monitored)) if settings.folds else [_plan(data, folder)]
    *fold_plans, plan = (_resumable(each, settings, model, data) for each in plans)

    if folder and is_first_process():
        set_aside_earlier_run(folder, settings)
        write_config(folder, settings_as_run(settings, model))

    # The model of `init` labels the music that has no labels.
    taught, teaching_notes = model_labelled(data.unlabelled, model, settings)
    extras = [(data.extra, settings.extra_per_epoch), (taught, settings.unlabelled_per_epoch or len(taught))]
    if settings.dataset["name"] == "folder" and not settings.folds:
        own, notes = model_labelled(plan.train, model, settings)
        plan, teaching_notes = replace(plan, train=own), teaching_notes + notes

    # Fit each fold's model, and then the run's own, which a cross-validation needs only to save it.
    folds = [score_fold(new_model(), settings, replace(each, extras=extras)) for each in fold_plans]
    if folds:
        model = new_model()
    if folder or not folds:
        notes = fit(model, settings, replace(plan, extras=extras))
    else:
        notes = list(dict.fromkeys(note for fold in folds for note in fold.notes))

    # Calibrate the confidence on pieces that were held out, fit the smoothing on pieces that are not scored, and save.
    calibrating = (scored if folds else plan.valid) if settings.calibrate else []
    if calibrating:
        answers = [fold.predictions for fold in folds] or [predict_pieces(model, calibrating, settings)]
        model.temperature *= fit_temperature(joined(answers))
        model.seen_pieces = replace(model.seen_pieces, calibrated=fingerprints(calibrating))
    if folder or not folds:
        fit_smoothing(model, settings, plan, [] if folds else scored)
    if folder:
        _save(folder, model, settings, _splits(scored) if folds else ["train"], _splits(calibrating))

    # Score, and say where the figures are not held out.
    if folds:
        report, seen_by = report_on_folds(folds, settings.calibrate)
        notes.insert(0, _describe_folds(settings, monitored))
    else:
        report, seen_by = _report(model, scored, settings)
    report.notes += notes
    note_overlap(report, seen_by)
    report.notes += teaching_notes
    if folder and distributed.rank() == 0:
        report.write(folder, probabilities=settings.probabilities)
    return TrainingResult(model, report, seen_by, data)


def read_datasets(settings: TrainSettings, read: selection.DatasetReader = DATASETS.build) -> Datasets:
    scores_all = (settings.split or ("all" if settings.folds else None)) == "all"
    own = selection.load_pieces(**_dataset_settings(settings), quiet=scores_all, read=read)
    own = selection.with_tonic_only(selection.excluding(own, settings.exclude), settings.tonic_only)
    extra = DATASETS.build(settings.extra_dataset) if settings.extra_dataset else []
    test = DATASETS.build(settings.test_dataset) if settings.test_dataset else []
    return Datasets(own, test, extra, unlabelled_pieces(settings, [*own, *test]))


def validation_report(result: TrainingResult, settings: TrainSettings) -> Report | None:
    """The report on the valid pieces or on the folds, if there are any."""
    model, valid = result.model, selection.in_split(result.data.own, "valid")
    if settings.folds or (valid and valid == _scored_pieces(settings, result.data)):
        return result.report
    over_time = model.timed_classes if is_over_time(settings, model, valid) else None
    return Report(predict_pieces(model, valid, settings, over_time)) if valid else None


def _dataset_settings(settings: TrainSettings) -> ConfigGroup:
    """Where the dataset is, and how it is split."""
    return {
        "dataset": with_absolute_paths(settings.dataset),
        "split_seed": settings.split_seed,
        "valid_fraction": settings.valid_fraction,
    }


def _check(settings: TrainSettings, model: TonalityModel, data: Datasets, has_callbacks: bool) -> None:
    is_over_time(settings, model, data.own)
    require_tasks_of_smoothing(settings, model.timed_tasks)
    if isinstance(model, FrameModel) and model.needs_training and not model.fine_tuning:
        _require_labels_to_learn(
            model, [*(data.own if settings.folds else _plan(data, None).train), *data.extra]
        )
    if settings.folds and (data.test or isinstance(settings.resume, str)):
        raise KeynetError("folds goes with neither test_dataset nor resume=PATH; resume=true works")
    if data.unlabelled and not has_teacher(model) and not model.learns_from(data.unlabelled[0]):
        raise KeynetError("unlabelled= needs a key model that has learned already: add init=pretrained")
    for pieces in (data.own, data.extra, data.test, data.unlabelled):
        selection.require_suitable(pieces, model.feature)
    if bool(data.extra) != bool(settings.extra_per_epoch):
        logger.warning("nothing is mixed in without both dataset@extra_dataset=NAME and extra_per_epoch")
    if has_callbacks and not model.needs_training:
        logger.warning("callbacks have no effect: model=%s has nothing to learn", settings.model["name"])


def _require_labels_to_learn(model: FrameModel, pieces: Sequence[Piece]) -> None:
    for task in model.timed_tasks:
        if not any(model.learns_task_from(task, piece) for piece in pieces):
            raise KeynetError(
                f"the model has the task {task.name}, and none of the {len(pieces)} training pieces has labels "
                f"for it ({label_file_name(task.name)} beside the piece)"
            )


def _warn_of_replaced_feature(overrides: Sequence[str], settings: TrainSettings, used: ConfigGroup) -> None:
    """`init` brings its own feature, which is `used`, whatever the command line asks for."""
    actual = defaults_of(FEATURES.get(used["name"])) | used
    ignored = []
    for override in overrides if settings.init else ():
        section, _, name = setting_of(override).partition(".")
        if section == "feature" and settings.feature.get(name or "name") != actual.get(name or "name"):
            ignored.append(override)
    if ignored:
        logger.warning(
            "%s has no effect: init=%s brings its own feature, %s",
            " ".join(ignored),
            settings.init,
            used["name"],
        )


def _scored_pieces(settings: TrainSettings, data: Datasets) -> list[Piece]:
    if data.test or settings.folds or settings.split:
        return selection.require_split(data.test or data.own, settings.split or "all")
    return selection.in_split(data.own, selection.default_split(data.own))


def _plan(data: Datasets, folder: Path | None) -> FitPlan:
    """A set that is all for testing may still teach a model that is tested on another."""
    training, valid = (selection.in_split(data.own, split) for split in ("train", "valid"))
    return FitPlan(data.own if data.test and not training else training, valid, folder, held_out=valid)


def _resumable(plan: FitPlan, settings: TrainSettings, model: TonalityModel, data: Datasets) -> FitPlan:
    """Where that fit is resumed, its checkpoint must be of the same model and the same pieces."""
    if not plan.folder or not model.needs_training:
        return plan
    taken = {piece.name for piece in (*plan.train, *plan.held_out)}
    roles: Roles = {
        "training": plan.train,
        "held-out": plan.held_out,
        "other": [piece for piece in data.own if piece.name not in taken],
        "extra": data.extra if settings.extra_per_epoch else [],
        "unlabelled": data.unlabelled,
    }
    path = resumed_file(settings, plan.folder)
    return replace(
        plan,
        seen_before=require_same_run(path, model, settings, roles) if path else None,
        dataset_settings=_dataset_settings(settings),
        resume_record=resume_record(model, settings, roles),
    )


def _splits(pieces: Sequence[Piece]) -> list[str]:
    return sorted({str(piece.split) for piece in pieces})


def _save(
    folder: Path,
    model: TonalityModel,
    settings: TrainSettings,
    trained_on: list[str],
    calibrated_on: list[str],
) -> None:
    splits = {"trained_on": trained_on if model.needs_training else [], "calibrated_on": calibrated_on}
    with distributed.failing_together():
        if distributed.rank() == 0:
            save_model(folder / "model.ckpt", model, _dataset_settings(settings) | splits)


def _report(model: TonalityModel, pieces: Sequence[Piece], settings: TrainSettings) -> tuple[Report, SeenBy]:
    seen = model.seen_pieces  # a grid keeps this, and should not keep the model
    if not pieces:
        return Report(Predictions(model.task), notes=["no piece is held out to score"]), lambda _: seen
    return assess(model, pieces, settings, None), lambda _: seen


def _describe_folds(settings: TrainSettings, monitored: Sequence[str]) -> str:
    method = f"{settings.folds}-fold cross-validation; model.ckpt is trained on all the folds"
    if monitored:
        method += f"; each fit sets {settings.valid_fraction:.0%} of its pieces aside for {monitored[0]}"
    return method
