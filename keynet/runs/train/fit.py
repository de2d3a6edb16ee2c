"""Building one model and fitting it to given pieces."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from lightning import seed_everything
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from keynet.compute import distributed
from keynet.compute.precision import in_precision
from keynet.data.augment.frames import Augmentation
from keynet.data.fingerprints import fingerprints
from keynet.data.loading.datamodule import PieceDataModule
from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import checkpoint_header, load_checkpoint
from keynet.models.solved import SolvedModel
from keynet.runs.config.pretrained import PRETRAINED, shipped_model_for
from keynet.runs.config.settings import Settings, feature_cache
from keynet.runs.lightning_setup.epoch_metrics import ValidationFigures
from keynet.runs.lightning_setup.loggers import run_logger
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.provenance.overlap import recalled
from keynet.runs.provenance.resuming import resumed_file


def new_model(settings: Settings, pieces: Sequence[Piece], design: int | None = None) -> TonalityModel:
    """With `init`, it has that checkpoint's feature and weights. `design` is that of a run to resume."""
    seed_everything(settings["seed"], verbose=False)
    model_settings = settings["model"] | ({"design": design} if design else {})
    if settings["init"] is None:
        model = build_model(
            model_settings,
            settings["feature"],
            [each.source.path for each in pieces if isinstance(each.source, FileSource)],
        )
    else:
        model = _initialised(
            model_settings, settings, pieces, is_resumed=bool(design) and not settings["folds"]
        )
    if settings["feature"].get("trainable"):
        _require_kernels_to_learn(model, settings)
    return model


def _initialised(
    model_settings: Settings, settings: Settings, pieces: Sequence[Piece], is_resumed: bool
) -> TonalityModel:
    init = settings["init"]
    if init == PRETRAINED:
        # The audio model can learn from a mixture, as MIDI files can be rendered.
        init = min(map(shipped_model_for, pieces))
    start, record = load_checkpoint(init)
    if (name := start.config["model"]["name"]) != model_settings["name"]:
        raise KeynetError(f"{init}: holds model={name}, not model={model_settings['name']}")
    if model_settings.get("design", 0) is None:
        model_settings = model_settings | {"design": start.design}
    learns_kernels = settings["feature"].get("trainable")
    model = build_model(
        model_settings, start.config["feature"] | ({"trainable": learns_kernels} if learns_kernels else {})
    )
    fresh_kernels = model.feature.state_dict(prefix="feature.")
    try:
        model.load_state_dict(fresh_kernels | start.state_dict())
    except RuntimeError:
        if not is_resumed:  # or the saved run's weights take their place
            raise KeynetError(
                f"{init}: its weights need the model settings {start.config['model']}"
            ) from None
    if start.config["feature"].get("trainable") and not learns_kernels:
        model.feature.requires_grad_(False)
    model.fine_tuning, model.seen_pieces = True, recalled(start.seen_pieces, record)
    return model


def _require_kernels_to_learn(model: TonalityModel, settings: Settings) -> None:
    name, epochs = settings["model"]["name"], settings["trainer"].get("max_epochs")
    if not model.passes_gradients:
        remedy = "; add model.discriminative_epochs=N" if name == "gaussian_hmm" else ""
        raise KeynetError(
            f"feature.trainable=true needs gradients, and model={name} passes none to its frames{remedy}"
        )
    if isinstance(model, SolvedModel) and epochs is not None and 0 < epochs <= model.solving_epochs:
        raise KeynetError(
            f"feature.trainable=true needs trainer.max_epochs above {model.solving_epochs}, "
            f"as model={name} is solved first"
        )


def fit(
    model: TonalityModel,
    settings: Settings,
    train: Sequence[Piece],
    valid: Sequence[Piece],
    extras: Sequence[tuple[Sequence[Piece], int]],
    folder: Path | None,
    data_record: Settings,
    run_record: Settings,
) -> list[str]:
    """Train in place, watching `valid`. Returns notes for the report on the pieces that went unused.

    The records are for last.ckpt: where the dataset is, and what a resumed run is held against.
    """
    if not model.needs_training:
        return []
    usable = [piece for piece in train if model.learns_from(piece)]
    if not usable:
        cause = f"none of the {len(train)} has a label that it learns from" if train else "there are none"
        raise KeynetError(f"model={settings['model']['name']} needs training pieces, and {cause}")
    if 0 in map(settings["trainer"].get, ("max_epochs", "max_steps")):
        if not model.fine_tuning:
            raise KeynetError(
                "with trainer.max_epochs=0 or trainer.max_steps=0, the model would learn nothing"
            )
        return []
    pools = [
        ([piece for piece in pieces if model.learns_from(piece)], count) for pieces, count in extras if count
    ]
    start = [parameter.detach().clone() for parameter in model.parameters()] if settings["init_share"] else []
    learned = fingerprints([*usable, *(piece for pieces, _ in pools for piece in pieces)])
    model.seen_pieces = replace(model.seen_pieces, trained=model.seen_pieces.trained | learned)
    # Validation costs these more than training does, so they have it only where it is logged.
    watched = bool(valid) and bool(folder or not (isinstance(model, SolvedModel) or model.condense_frames))
    data = PieceDataModule(
        feature_cache(model, settings),
        valid if watched else [],
        usable,
        pools,
        Augmentation(**settings["augment"]),
        settings["batch_size"] or model.default_batch_size,
        settings["seed"],
        model.condense_frames,
    )
    header = checkpoint_header(model, data_record) | {"run": run_record}
    with run_logger(settings, folder) as logger:
        trainer = build_trainer(
            _trainer_settings(model, settings, watched),
            folder,
            header,
            logger,
            [ValidationFigures(data, model.task)],
        )
        try:
            with in_precision(model, trainer.precision):
                trainer.fit(model.train(), datamodule=data, ckpt_path=resumed_file(settings, folder))
        except MisconfigurationException as error:
            cause = " ".join(str(error).split()).partition(". ")[0]
            raise KeynetError(f"the trainer's settings do not fit this run: {cause}") from None
    if distributed.world_size() > 1:
        # Running statistics, as of batch normalisation, differ between the processes, and the first one's are saved.
        model.load_state_dict(distributed.gather_lists([] if distributed.rank() else [model.state_dict()])[0])
    if start:
        with torch.no_grad():
            for parameter, initial in zip(model.parameters(), start, strict=True):
                parameter.lerp_(initial.to(parameter), settings["init_share"])
    if not all(torch.isfinite(parameter).all() for parameter in model.parameters()):
        raise KeynetError("training diverged: the weights are not finite; lower the learning rate")
    notes = [f"unreadable and skipped in training: {why}" for why in set(data.train_set.unreadable.values())]
    if len(usable) < len(train):
        notes.append(
            f"{len(train) - len(usable)} of {len(train)} training pieces have no label for this model"
        )
    return sorted(notes)


def _trainer_settings(model: TonalityModel, settings: Settings, watched: bool) -> dict[str, Any]:
    own = settings["trainer"] | ({} if watched else {"limit_val_batches": 0})
    # Counts and moments in half precision would move the solution.
    if isinstance(model, SolvedModel) and "16" in str(own.get("precision")):
        own["precision"] = "32-true"
    return own
