"""Fitting one model to given pieces."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from lightning import Callback
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from keynet.compute import distributed
from keynet.compute.precision import in_precision
from keynet.data.fingerprints import SeenPieces, fingerprint, fingerprints
from keynet.data.loading.datamodule import NothingReadableError, PieceDataModule
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.evaluation.smoothing import fit_change_cost, fittable_tasks, pieces_to_fit_on, scores_to_fit_on
from keynet.models.base import FrameModel, TonalityModel
from keynet.models.checkpoint import checkpoint_header, settings_of
from keynet.models.solved import SolvedModel
from keynet.runs.config.settings import TrainSettings
from keynet.runs.evaluate import feature_cache, given_costs, is_over_time, predict_pieces
from keynet.runs.lightning_setup.callbacks import build_callbacks, monitored_figures, notes_on_epochs
from keynet.runs.lightning_setup.targets import takes_optimizer
from keynet.runs.lightning_setup.trainer import build_trainer, run_logger
from keynet.runs.lightning_setup.validation import ValidationFigures
from keynet.runs.train.resuming import resumed_file


@dataclass(frozen=True)
class FitPlan:
    """The pieces of one fit, and where it is saved.

    Attributes:
        train: The pieces of every epoch.
        valid: Those that each epoch is scored on.
        folder: For last.ckpt and the logs. With none, nothing is written.
        held_out: Those that this fit must not learn from.
        extras: Further sets of pieces, each with the number that an epoch draws from it.
        dataset_settings: For last.ckpt: where the dataset is, and how it is split.
        resume_record: For last.ckpt: what a resumed run is compared with.
        seen_before: What the fit that is resumed had seen.
    """

    train: Sequence[Piece]
    valid: Sequence[Piece]
    folder: Path | None
    held_out: Sequence[Piece] = ()
    extras: Sequence[tuple[Sequence[Piece], int]] = ()
    dataset_settings: dict[str, Any] = field(default_factory=dict)
    resume_record: dict[str, Any] = field(default_factory=dict)
    seen_before: SeenPieces | None = None


def fit(model: TonalityModel, settings: TrainSettings, plan: FitPlan) -> list[str]:
    """Train the model in place. Returns notes for the report."""
    if not model.needs_training:
        return []
    if before := plan.seen_before:
        own = model.seen_pieces
        is_complete = own.is_complete and before.is_complete
        model.seen_pieces = replace(own, trained=own.trained | before.trained, is_complete=is_complete)
    usable = _keep_usable(model, plan)
    if not _has_epochs(model, settings):
        return []
    callbacks = build_callbacks(settings, has_folder=plan.folder is not None)
    data = _data_module(model, settings, usable, monitored_figures(callbacks, model.optimization.stepping))
    _note_seen_pieces(model, usable, callbacks)
    with _keeping_share_of_start(model, settings.init_share):
        _run_trainer(model, settings, plan, data, callbacks)
    if not all(torch.isfinite(parameter).all() for parameter in model.parameters()):
        raise KeynetError("training diverged: the weights are not finite; lower the learning rate")
    notes = [f"unreadable and skipped in training: {why}" for why in set(data.train_set.unreadable.values())]
    if unused := len(plan.train) - len(usable.train):
        notes.append(f"{unused} of {len(plan.train)} training pieces have no label for this model")
    return sorted(notes) + notes_on_epochs(callbacks)


def fit_smoothing(
    model: TonalityModel, settings: TrainSettings, plan: FitPlan, scored: Sequence[Piece]
) -> None:
    """Fit the costs that `smoothing` leaves open, on valid pieces that are not scored, or else on training pieces."""
    tasks = [task for task in fittable_tasks(model) if task.name not in given_costs(settings, model)]
    if not tasks or not (plan.folder or is_over_time(settings, model, scored)):
        return
    if not any(piece.spans(task.name) for piece in (*plan.valid, *plan.train) for task in tasks):
        return
    taken = fingerprints(scored)
    for pieces in (plan.valid, plan.train):
        sample = pieces_to_fit_on([each for each in pieces if fingerprint(each.source) not in taken], tasks)
        if not sample:
            continue
        with suppress(NothingReadableError):
            answers = predict_pieces(model, sample, settings, partial(scores_to_fit_on, model))
            costs = {
                task.name: cost for task in tasks if (cost := fit_change_cost(answers, task)) is not None
            }
            model.set_decoding(None, costs)
            smoothed = model.seen_pieces.smoothed | fingerprints(sample)
            model.seen_pieces = replace(model.seen_pieces, smoothed=smoothed)
            tasks = [task for task in tasks if task.name not in costs]


def settings_as_run(settings: TrainSettings, model: TonalityModel) -> dict[str, Any]:
    """With the feature that `init` brought, and with what the model decided for itself."""
    plain = settings.to_plain() | settings_of(model)
    plain["window"] = model.window
    plain["batch_size"] = settings.batch_size or model.default_batch_size
    if not takes_optimizer(model):
        plain |= {"optimizer": None, "scheduler": None}
    elif settings.optimizer and settings.optimizer.get("lr") is None:
        plain["optimizer"] = settings.optimizer | {"lr": model.learning_rate}
    # Counts and moments in half precision would move the solution.
    if isinstance(model, SolvedModel) and "16" in str(settings.trainer.get("precision")):
        plain["trainer"] = settings.trainer | {"precision": "32-true"}
    return plain


def _keep_usable(model: TonalityModel, plan: FitPlan) -> FitPlan:
    train = _usable(model, plan.train)
    if not train:
        count = len(plan.train)
        cause = f"none of the {count} has a label that it learns from" if count else "there are none"
        raise KeynetError(f"model={model.config['model']['name']} needs training pieces, and {cause}")
    extras = [(_usable(model, pieces), per_epoch) for pieces, per_epoch in plan.extras if per_epoch]
    return replace(plan, train=train, extras=extras)


def _usable(model: TonalityModel, pieces: Sequence[Piece]) -> list[Piece]:
    """A piece whose label is of no use to the model may still teach through its local keys."""
    usable, learns_local_keys = [], model.local_key_excerpts or model.learns_local_keys_itself
    for piece in pieces:
        if model.learns_from(piece):
            usable.append(piece)
        elif (
            learns_local_keys and model.task.name == "key" and any(segment.key for segment in piece.segments)
        ):
            usable.append(replace(piece, label=None))
    return usable


def _has_epochs(model: TonalityModel, settings: TrainSettings) -> bool:
    has_epochs = 0 not in map(settings.trainer.get, ("max_epochs", "max_steps"))
    if not has_epochs and not model.fine_tuning:
        raise KeynetError("with trainer.max_epochs=0 or trainer.max_steps=0, the model would learn nothing")
    return has_epochs


def _data_module(
    model: TonalityModel, settings: TrainSettings, plan: FitPlan, monitored: list[str]
) -> PieceDataModule:
    if monitored and not plan.valid:
        raise KeynetError(f"monitor={monitored[0]} needs valid pieces, and there are none")
    # Validation costs these more than training does, so they have it only where something reads it.
    trains_quickly = isinstance(model, SolvedModel) or model.condense_frames
    validates = plan.folder or monitored or not trains_quickly
    pieces = [*plan.train, *(piece for pieces, _ in plan.extras for piece in pieces)]
    needs_frames = model.local_key_excerpts and any(map(_says_more_by_local_keys, pieces))
    needs_frames = needs_frames or is_over_time(settings, model, plan.valid)
    return PieceDataModule(
        feature_cache(settings, model),
        plan.valid if validates else [],
        plan.train,
        plan.extras,
        settings.augment,
        settings.batch_size or model.default_batch_size,
        settings.seed,
        None if needs_frames else model.condense_frames,
        model.timed_tasks if isinstance(model, FrameModel) else (),
    )


def _says_more_by_local_keys(piece: Piece) -> bool:
    return any(segment.key and segment.key != (piece.label and piece.label.key) for segment in piece.segments)


def _note_seen_pieces(model: TonalityModel, plan: FitPlan, callbacks: Sequence[Callback]) -> None:
    seen = model.seen_pieces
    trained = fingerprints([*plan.train, *(piece for pieces, _ in plan.extras for piece in pieces)])
    # A callback that saves checkpoints of its own leaves model.ckpt as it is.
    steering = [each for each in callbacks if not isinstance(each, Checkpoint)]
    selected = fingerprints(plan.valid if monitored_figures(steering, model.optimization.stepping) else ())
    model.seen_pieces = replace(seen, trained=seen.trained | trained, selected=seen.selected | selected)


@contextmanager
def _keeping_share_of_start(model: TonalityModel, share: float) -> Iterator[None]:
    start = [parameter.detach().clone() for parameter in model.parameters()] if share else []
    yield
    with torch.no_grad():
        for parameter, initial in zip(model.parameters(), start, strict=False):
            parameter.lerp_(initial.to(parameter), share)


def _run_trainer(
    model: TonalityModel,
    settings: TrainSettings,
    plan: FitPlan,
    data: PieceDataModule,
    callbacks: list[Callback],
) -> None:
    as_run = settings_as_run(settings, model)
    header = checkpoint_header(model, plan.dataset_settings) | {"run": plan.resume_record}
    monitored = monitored_figures(callbacks, model.optimization.stepping)
    if monitored:  # any checkpoint that Lightning writes may then have been chosen by these pieces
        chosen = replace(model.seen_pieces, selected=model.seen_pieces.selected | fingerprints(plan.valid))
        header["seen"] = chosen.to_plain()
    # Valid pieces with no labels over time are still scored as a whole.
    local = is_over_time(settings, model, plan.valid) and any(
        piece.spans(task.name) for piece in plan.valid for task in model.timed_tasks
    )
    with run_logger(as_run, plan.folder) as logger:
        trainer = build_trainer(
            as_run["trainer"] | ({} if data.held_out else {"limit_val_batches": 0}),
            plan.folder,
            header,
            logger,
            [ValidationFigures(data, model, local, settings.tolerance, monitored), *callbacks],
        )
        try:
            with in_precision(model, trainer.precision):
                trainer.fit(model.train(), datamodule=data, ckpt_path=resumed_file(settings, plan.folder))
        except MisconfigurationException as error:
            cause = " ".join(str(error).split()).partition(". ")[0]
            raise KeynetError(f"the trainer's settings do not fit this run: {cause}") from None
    if distributed.world_size() > 1:
        # Running statistics, as of batch normalisation, differ between the processes, and the first one's are saved.
        model.load_state_dict(distributed.gather_lists([] if distributed.rank() else [model.state_dict()])[0])
