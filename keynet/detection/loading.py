"""From what a user gives as `model` to an analyser."""

import os
from functools import lru_cache
from pathlib import Path

from keynet import weights
from keynet.detection.shipped import keep_freed_memory, shipped_analyser
from keynet.detection.whole_piece import WholePieceAnalyser
from keynet.errors import KeynetError
from keynet.inference.analysis import Analyser
from keynet.inference.export_format import StagedSettings
from keynet.inference.export_reading import read_export
from keynet.inference.staged import StagedAnalyser
from keynet.io.files import FilePath, open_regular_file
from keynet.support.installation import needing

NEEDS_NOTES = "the model reads MIDI notes, and this is audio"
_PAIR_OF_NAME = {None: weights.PRETRAINED, "open": weights.PRETRAINED_OPEN} | {
    pair: pair for pair in weights.PAIRS
}


def load_analyser(model: FilePath | None, for_notes: bool = False) -> Analyser:
    """A shipped model by name, or the checkpoint or export at a path, which stays loaded until its file changes.

    Of a shipped pair, `for_notes` chooses the model for MIDI.
    """
    if not isinstance(model, str | os.PathLike | None):
        raise KeynetError(
            f'model is of type {type(model).__name__}; expected "open", or the path of a checkpoint or an export'
        )
    if isinstance(model, str | None) and model in _PAIR_OF_NAME:
        return shipped_analyser(weights.model_of_pair(_PAIR_OF_NAME[model], for_notes))
    if model in weights.MODEL_NAMES:
        return shipped_analyser(model)
    assert model is not None
    path = Path(os.path.expanduser(model))  # noqa: PTH111 (Path's own raises for an unknown user)
    with open_regular_file(path) as file:
        status, is_checkpoint = os.fstat(file.fileno()), file.read(2) == b"PK"
    return _open_model(path, is_checkpoint, (status.st_ino, status.st_size, status.st_mtime_ns))


def load_audio_analyser(model: FilePath | None) -> Analyser:
    """`load_analyser`, for samples: a model of notes is refused."""
    analyser = load_analyser(model)
    if analyser.reads_notes:
        raise KeynetError(f"{model}: {NEEDS_NOTES}")
    return analyser


@lru_cache(maxsize=4)
def _open_model(path: Path, is_checkpoint: bool, version: tuple[int, ...]) -> Analyser:
    if is_checkpoint:
        with needing(f"{path}: a checkpoint"):
            from keynet.detection.checkpoints import open_checkpoint

            return open_checkpoint(path)
    settings, run = read_export(path)
    keep_freed_memory()
    if isinstance(settings, StagedSettings):
        return StagedAnalyser(settings, run)
    return WholePieceAnalyser(settings, run)
