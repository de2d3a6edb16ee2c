"""`resume=`: a run goes on only with the model and the data that it had, or its figures would not be held out."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from keynet.data.fingerprints import SIZE, SeenPieces, digest, fingerprint, pack, rendition, unpack
from keynet.data.piece import SPLITS, Piece
from keynet.data.splitting import selection
from keynet.errors import KeynetError, UnreadableFileError
from keynet.models.base import TonalityModel
from keynet.models.build import defaults_of
from keynet.models.checkpoint import read_checkpoint
from keynet.registry import FEATURES, MODELS
from keynet.runs.config.overrides import LOCATIONS
from keynet.runs.config.settings import TrainSettings
from keynet.runs.lightning_setup.targets import DEFAULT_OPTIMIZER, takes_optimizer
from keynet.runs.lightning_setup.trainer import LAST_CHECKPOINT
from keynet.runs.overlap import recorded_pieces

logger = logging.getLogger(__name__)

Roles = Mapping[str, Sequence[Piece]]  # the pieces of a run, by the part that they play in it

_REMEDY = "give another output_dir to start afresh, or init= to go on from its weights"
_AMOUNTS = ("extra_per_epoch", "unlabelled_per_epoch")
_DATASETS = ("dataset", "extra_dataset")
# These explain why the pieces differ. With the same pieces, they do not matter.
_CAUSES = ("split_seed", "valid_fraction", "folds", "exclude", "tonic_only")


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
        "settings": _data_settings(settings.to_plain()),
        "pieces": {role: pack(map(_piece_entry, own)) for role, own in roles.items()},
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
        if differences := _changed(saved, _optimization(model, settings)):
            raise KeynetError(
                f"{path}: was saved with another optimizer or scheduler: {'; '.join(differences)}; {_REMEDY}"
            )
        if "run" in header:
            differences = _data_differences(header["run"], settings, roles)
        else:
            differences = _unrecorded_differences(path, header["data"], settings.to_plain())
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
            differences += _changed({group: theirs["name"]}, {group: ours["name"]})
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
        differences += _changed(theirs, ours, f"{group}.")
    return differences


def _optimization(model: TonalityModel, settings: TrainSettings) -> dict[str, Any]:
    """A resumed optimiser and scheduler take these from the checkpoint, whatever the settings say."""
    if not takes_optimizer(model):
        return {}
    sections = {"optimizer": settings.optimizer or DEFAULT_OPTIMIZER, "scheduler": settings.scheduler or {}}
    return {f"{group}.{name}": value for group, own in sections.items() for name, value in own.items()}


def _data_differences(run: Mapping[str, Any], settings: TrainSettings, roles: Roles) -> list[str]:
    theirs, ours = run["settings"], _data_settings(settings.to_plain())
    pieces = [
        difference
        for role in dict.fromkeys([*roles, *run["pieces"]])
        for difference in _piece_differences(
            role, unpack(run["pieces"].get(role, ""), 2 * SIZE), roles.get(role, ())
        )
    ]
    if pieces:
        return _changed(theirs, ours) + pieces
    amounts = [name for name in _AMOUNTS if roles.get(name.removesuffix("_per_epoch"))]
    return _changed(_only(amounts, theirs), _only(amounts, ours))


def _unrecorded_differences(path: Path, record: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    """A checkpoint of format 1 names only its dataset and its splits, which may still be there."""
    if not settings["folds"] and (path.parent / "fold1" / path.name).exists():
        return ["it was trained on all the folds, and this run has none"]
    theirs, ours = _data_settings(record), _data_settings(settings)
    known = [name for name in theirs if name in ours and (name in record or name.startswith("dataset."))]
    if differences := _changed(_only(known, theirs), _only(known, ours)):
        return differences
    if before := recorded_pieces(record):
        now = recorded_pieces(settings)
        for split in SPLITS:
            differences += _piece_differences(
                split,
                list(map(_piece_entry, selection.in_split(before, split))),
                selection.in_split(now, split),
            )
    if not differences:
        logger.warning(
            "%s does not record its pieces, so a change of labels, exclude or folds goes unseen", path
        )
    return differences


def _changed(theirs: Mapping[str, Any], ours: Mapping[str, Any], prefix: str = "") -> list[str]:
    def plain(value: Any) -> Any:
        return list(value) if isinstance(value, tuple) else value

    def shown(value: Any) -> str:
        return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    return [
        f"{prefix}{name} was {shown(theirs.get(name))} and is {shown(ours.get(name))}"
        for name in dict.fromkeys([*theirs, *ours])
        if plain(theirs.get(name)) != plain(ours.get(name))
    ]


def _only(names: Sequence[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: settings.get(name) for name in names}


def _data_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat = {name: settings.get(name) for name in (*_CAUSES, *_AMOUNTS)}
    for group in _DATASETS:
        for name, value in (settings.get(group) or {}).items():
            if name not in LOCATIONS and not isinstance(value, dict):
                flat[group if name == "name" else f"{group}.{name}"] = value
    return flat


def _piece_entry(piece: Piece, former: bool = False) -> bytes:
    """The piece's music, then half as many bytes each for its labels and for the way that it is played."""
    segments = [
        (round(float(start), 3), round(float(end), 3), str(key)) for start, end, key in piece.segments
    ]
    others = sorted(
        (task, list(map(tuple, own))) for task, own in piece.timed_labels.items() if task != "key"
    )
    labels = digest(str(piece.label), segments, *others)
    return (
        fingerprint(piece.source, former=former)
        + labels[: SIZE // 2]
        + rendition(piece.source, former=former)[: SIZE // 2]
    )


def _piece_differences(role: str, saved: list[bytes], pieces: Sequence[Piece]) -> list[str]:
    unmatched, others = Counter(saved), []
    for piece in pieces:
        if unmatched[entry := _piece_entry(piece)] > 0:
            unmatched[entry] -= 1
        elif (
            unmatched[former := _piece_entry(piece, former=True)] > 0
        ):  # as earlier releases hashed a tagged file
            unmatched[former] -= 1
        else:
            others.append((piece, entry))
    by_music: dict[bytes, list[bytes]] = {}
    for entry in unmatched.elements():
        by_music.setdefault(entry[:SIZE], []).append(entry)
    found: dict[str, list[Piece]] = {}
    for piece, entry in others:
        if not by_music.get(entry[:SIZE]):
            kind = "new"
        else:
            same_labels = by_music[entry[:SIZE]].pop()[: -SIZE // 2] == entry[: -SIZE // 2]
            kind = "played otherwise" if same_labels else "with other labels"
        found.setdefault(kind, []).append(piece)
    parts = [f"{len(own)} {kind} (such as {own[0].name})" for kind, own in found.items()]
    if gone := sum(map(len, by_music.values())):
        parts.append(f"{gone} gone")
    return [f"{role} pieces: {', '.join(parts)}"] if parts else []
