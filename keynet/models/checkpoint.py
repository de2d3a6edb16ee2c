"""Checkpoints: tensors and plain values that rebuild a model, and run no code of their own.

Beside Lightning's `state_dict`, the entry `keynet` holds `format`, the `model` and `feature` settings,
`data`, which is the dataset and split settings of the run, `seen`, the fingerprints of the pieces that it knows, and
`decoding`: the window and the costs of a change with which it answers over time.
"""

import io
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import lightning
import torch

from keynet.data.fingerprints import SeenPieces
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.files import describe_error
from keynet.io.outputs import writing_output
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.old_formats import upgrade, with_design
from keynet.weights import MODEL_NAMES, shipped_file

FORMAT = 3


class LoadedCheckpoint(NamedTuple):
    model: TonalityModel
    data: dict[str, Any]


def checkpoint_header(model: TonalityModel, data: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        **settings_of(model),
        "data": dict(data),
        "seen": model.seen_pieces.to_plain(),
        "decoding": {"window": float(model.window), "change_costs": dict(model.change_costs)},
    }


def settings_of(model: TonalityModel) -> dict[str, Any]:
    """The `model` and `feature` settings that build it again, in later releases too."""
    design = getattr(model, "design", None)
    return model.config | {"model": with_design(model.config["model"], type(model), design)}


def write_checkpoint(path: Path, content: Mapping[str, Any], keep_old: bool = False) -> None:
    """The file is whole or as it was before. With `keep_old`, one that is there gets another name."""
    # In memory first, as torch would hide a full disk behind an error of its own.
    torch.save(content, archive := io.BytesIO())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (writing_output if keep_old else replacing)(path) as temporary:
            temporary.write_bytes(archive.getbuffer())
    except OSError as error:
        raise KeynetError(f"{path}: cannot write the checkpoint: {describe_error(error)}") from None


def save_model(path: Path, model: TonalityModel, data: Mapping[str, Any]) -> None:
    content = {
        "keynet": checkpoint_header(model, data),
        "state_dict": {name: tensor.cpu() for name, tensor in model.state_dict().items()},
        "pytorch-lightning_version": str(lightning.__version__),
    }
    write_checkpoint(path, content, keep_old=True)


def read_checkpoint(path: str | Path) -> dict[str, Any]:
    """The checked content of a file, or of a shipped model such as `pretrained-audio`, in today's format."""
    file = shipped_file(str(path), ".ckpt") if path in MODEL_NAMES else Path(path)
    try:
        with file.expanduser().open("rb") as opened, warnings.catch_warnings(action="ignore"):
            is_archive = opened.read(2) == b"PK"
            if is_archive and (not zipfile.is_zipfile(opened) or zipfile.ZipFile(opened).testzip()):
                raise UnreadableFileError(path, "the checkpoint is truncated or damaged")
            opened.seek(0)
            content: Any = torch.load(opened, map_location="cpu", weights_only=True) if is_archive else None
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from None
    except KeynetError:
        raise
    except Exception:  # torch raises many kinds of error for a file that is not its own
        raise UnreadableFileError(
            path, "not a keynet checkpoint, which holds tensors and plain values only"
        ) from None
    header = content.get("keynet") if isinstance(content, dict) else None
    if not isinstance(header, dict) or not isinstance(header.get("format"), int):
        raise UnreadableFileError(path, "not a keynet checkpoint")
    if header["format"] > FORMAT:
        cause = (
            f"checkpoint format {header['format']} is later than this keynet reads ({FORMAT}); upgrade keynet"
        )
        raise UnreadableFileError(path, cause)
    if isinstance(header.get("feature"), dict):
        header["feature"].pop("trust_remote_code", None)  # only the user may allow that, never a file
    upgrade(content)
    return content


def load_checkpoint(path: str | Path) -> LoadedCheckpoint:
    """As `load_model`, with the dataset and split settings of the run that made it."""
    content = read_checkpoint(path)
    header = content["keynet"]
    try:
        model = build_model(header["model"], header["feature"])
        model.load_state_dict(content["state_dict"])
        model.seen_pieces = SeenPieces.from_plain(header.get("seen"))
        model.set_decoding(**header["decoding"])
        return LoadedCheckpoint(model.eval(), dict(header["data"]))
    except KeynetError as error:
        raise UnreadableFileError(path, str(error)) from None
    except (KeyError, TypeError, AttributeError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise UnreadableFileError(
            path, f"the checkpoint's settings and weights do not fit: {cause}"
        ) from None


def load_model(path: str | Path) -> TonalityModel:
    """Load a trained model with its feature.

    Args:
        path: A checkpoint, or a shipped model: `pretrained-audio`, `pretrained-midi`, `pretrained-open-audio` or
            `pretrained-open-midi`. For a model of your own, first import the module that registers it.

    Returns:
        The model, in evaluation mode on the CPU.

    Raises:
        UnreadableFileError: The file is missing, damaged, of a later format, or names an unknown class.
    """
    return load_checkpoint(path).model
