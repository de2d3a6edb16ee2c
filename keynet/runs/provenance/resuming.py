"""`resume=`: a run goes on only with the model and the data that it had, or its figures would not be held out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from keynet.data.fingerprints import SIZE, SeenPieces, pack, unpack
from keynet.data.piece import Piece
from keynet.errors import KeynetError, UnreadableFileError
from keynet.models.base import TonalityModel
from keynet.models.build import defaults_of
from keynet.models.checkpoint import read_checkpoint
from keynet.registry import FEATURES, MODELS
from keynet.runs.config.settings import TrainSettings
from keynet.runs.lightning_setup.optimization import DEFAULT_OPTIMIZER, takes_optimizer
from keynet.runs.lightning_setup.trainer import LAST_CHECKPOINT
from keynet.runs.provenance.differences import (
    AMOUNTS,
    changed,
    data_settings,
    only,
    piece_differences,
    piece_entry,
)
from keynet.runs.provenance.format1 import unrecorded_differences

Roles = Mapping[str, Sequence[Piece]]  # the pieces of a run, by the part that they play in it

_REMEDY = "give another output_dir to start afresh, or init= to go on from its weights"


def resumed_file(settings: TrainSettings, folder: Path | None) -> Path | None:
    """`resume=true` starts afresh where no epoch was saved, so one command serves a job that may be restarted."""
    resume = settings.resume
    if not resume or folder is None or (resume is True and not (folder / LAST_CHECKPOINT).exists()):
        return None
    return folder / LAST_CHECKPOINT if resume is True else Path(resume)


def resumed_design(settings: TrainSettings, folder: Path | None) -> int | None:
    """The `model.design` of the run that is resumed, where this one leaves it open."""
    if folder is None or settings.model.get("design") is not None:
        return None
    path = resumed_file(settings, folder) or resumed_file(settings, folder / "fold1")
    model = read_checkpoint(path)["keynet"].get("model") if path else None
    return model.get("design") if isinstance(model, dict) else None


def resume_record(model: TonalityModel, settings: TrainSettings, roles: Roles) -> dict[str, Any]:
    """What last.ckpt keeps for `require_same_run`. It holds no location."""
    return {
        "settings": data_settings(settings.to_plain()),
        "pieces": {role: pack(map(piece_entry, own)) for role, own in roles.items()},
        "optimization": _optimization(model, settings),
    }


def require_same_run(path: Path, model: TonalityModel, settings: TrainSettings, roles: Roles) -> SeenPieces:
    """Returns what the run that is saved at `path` has seen."""
    content = read_checkpoint(path)
    if "loops" not in content:
        raise KeynetError(f"{path}: holds no training state; resume from {LAST_CHECKPOINT}, or use init=")
    header = content["keynet"]
    try:
        if differences := _model_differences(header, model):
            raise KeynetError(
                f"{path}: was saved with other model or feature settings than this run's: {'; '.join(differences)}"
            )
        default = _optimization(model, replace(settings, optimizer=None, scheduler=None))
        saved = header.get("run", {}).get("optimization", default)
        if differences := changed(saved, _optimization(model, settings)):
            raise KeynetError(
                f"{path}: was saved with another optimizer or scheduler: {'; '.join(differences)}; {_REMEDY}"
            )
        if "run" in header:
            differences = _data_differences(header["run"], settings, roles)
        else:
            differences = unrecorded_differences(path, header["data"], settings.to_plain())
        if differences:
            raise KeynetError(
                f"{path}: was saved by a run on other data: {'; '.join(differences)}; {_REMEDY}"
            )
        return SeenPieces.from_plain(header.get("seen"))
    except KeynetError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError):
        raise UnreadableFileError(path, "the checkpoint's record of its run is damaged") from None


def _model_differences(header: Mapping[str, Any], model: TonalityModel) -> list[str]:
    differences = []
    for group, registry in (("model", MODELS), ("feature", FEATURES)):
        theirs, ours = header[group], model.config[group]
        if theirs["name"] != ours["name"]:
            differences += changed({group: theirs["name"]}, {group: ours["name"]})
            continue
        defaults = defaults_of(registry.get(ours["name"]))
        theirs, ours = defaults | theirs, defaults | ours
        if group == "model":
            # What this run leaves to the model is no difference where the model comes to the saved value.
            ours |= {
                name: theirs[name]
                for name, value in ours.items()
                if value is None and getattr(model, name, None) == theirs.get(name) is not None
            }
        differences += changed(theirs, ours, f"{group}.")
    return differences


def _optimization(model: TonalityModel, settings: TrainSettings) -> dict[str, Any]:
    """A resumed optimiser and scheduler take these from the checkpoint, whatever the settings say."""
    if not takes_optimizer(model):
        return {}
    sections = {"optimizer": settings.optimizer or DEFAULT_OPTIMIZER, "scheduler": settings.scheduler or {}}
    return {f"{group}.{name}": value for group, own in sections.items() for name, value in own.items()}


def _data_differences(run: Mapping[str, Any], settings: TrainSettings, roles: Roles) -> list[str]:
    theirs, ours = run["settings"], data_settings(settings.to_plain())
    pieces = [
        difference
        for role in dict.fromkeys([*roles, *run["pieces"]])
        for difference in piece_differences(
            role, unpack(run["pieces"].get(role, ""), 2 * SIZE), roles.get(role, ())
        )
    ]
    if pieces:
        return changed(theirs, ours) + pieces
    amounts = [name for name in AMOUNTS if roles.get(name.removesuffix("_per_epoch"))]
    return changed(only(amounts, theirs), only(amounts, ours))
