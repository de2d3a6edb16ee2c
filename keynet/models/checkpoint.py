"""Checkpoints: tensors and plain values that rebuild a model, and run no code of their own.

Beside Lightning's `state_dict`, the entry `keynet` holds `format`, the `model` and `feature` settings,
`data`, which is the dataset and split settings of the run, and `seen`, the fingerprints of the pieces that it knows.
"""

import warnings
import zipfile
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import lightning
import torch

from keynet.data.fingerprints import SeenPieces
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.files import describe_error
from keynet.models.base import TonalityModel
from keynet.models.build import build_model

FORMAT = 2
_SHIPPED = {"pretrained-audio": "audio.ckpt", "pretrained-midi": "midi.ckpt"}


class LoadedCheckpoint(NamedTuple):
    model: TonalityModel
    data: dict[str, Any]


def checkpoint_header(model: TonalityModel, data: Mapping[str, Any]) -> dict[str, Any]:
    header = {"format": FORMAT, **model.config, "data": dict(data), "seen": model.seen_pieces.to_plain()}
    if model.config["model"]["name"] == "keynet":  # null would come to mean a later design
        header["model"] = model.config["model"] | {"design": model.design}
    return header


def write_checkpoint(path: Path, content: Mapping[str, Any]) -> None:
    # Through a file object, as torch would name the archive's folder after the temporary file.
    with replacing(path) as temporary, temporary.open("wb") as file:
        torch.save(content, file)


def save_model(path: Path, model: TonalityModel, data: Mapping[str, Any]) -> None:
    content = {
        "keynet": checkpoint_header(model, data),
        "state_dict": {name: tensor.cpu() for name, tensor in model.state_dict().items()},
        "pytorch-lightning_version": str(lightning.__version__),
    }
    write_checkpoint(path, content)


def read_checkpoint(path: str | Path) -> dict[str, Any]:
    """The checked content of a file, or of `pretrained-audio` or `pretrained-midi`."""
    file = (
        Path(str(resources.files("keynet.weights") / _SHIPPED[str(path)])) if path in _SHIPPED else Path(path)
    )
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
    _name_the_design(header)
    return content


def _name_the_design(header: dict[str, Any]) -> None:
    """A file that names no design of `model=keynet` has the one that came with its format."""
    model = header.get("model")
    if isinstance(model, dict) and model.get("name") == "keynet" and model.get("design") is None:
        model["design"] = 1 if header["format"] < 2 else 2


def load_checkpoint(path: str | Path) -> LoadedCheckpoint:
    content = read_checkpoint(path)
    header = content["keynet"]
    try:
        model = build_model(header["model"], header["feature"])
        model.load_state_dict(content["state_dict"])
        model.seen_pieces = SeenPieces.from_plain(header.get("seen"))
        return LoadedCheckpoint(model.eval(), dict(header["data"]))
    except KeynetError as error:
        raise UnreadableFileError(path, str(error)) from None
    except (KeyError, TypeError, AttributeError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise UnreadableFileError(
            path, f"the checkpoint's settings and weights do not fit: {cause}"
        ) from None


def load_model(path: str | Path) -> TonalityModel:
    """The model of a checkpoint, with its feature, in evaluation mode on the CPU."""
    return load_checkpoint(path).model
