"""An `output_dir` that is used again: the earlier run's files go to a folder of their own."""

import itertools
import logging
import shutil
from pathlib import Path

from keynet.runs.config.settings import TrainSettings

logger = logging.getLogger(__name__)

_TRAINING_STATE = ("last.ckpt", "fold[0-9]*")
_RESULTS = ("model.ckpt", "config.yaml", "metrics.json", "predictions.csv", "segments.csv")


def set_aside_earlier_run(folder: Path, settings: TrainSettings) -> None:
    """What the new run reads, through `resume` or `init`, is copied. The rest is moved."""
    state = [path for name in _TRAINING_STATE for path in folder.glob(name) if _holds_checkpoint(path)]
    read = [
        Path(each).expanduser().resolve()
        for each in (settings.init, settings.resume)
        if isinstance(each, str)
    ]
    goes_on = settings.resume is True or (
        isinstance(settings.resume, str) and read[-1] == (folder / "last.ckpt").resolve()
    )
    if not (folder / "model.ckpt").is_file() and (goes_on or not state):
        return
    aside = next(path for count in itertools.count(1) if not (path := folder / f"earlier-{count}").exists())
    aside.mkdir()
    for path in (*state, *(folder / name for name in _RESULTS if (folder / name).is_file())):
        if (goes_on and path in state) or any(each.is_relative_to(path.resolve()) for each in read):
            (shutil.copytree if path.is_dir() else shutil.copy2)(path, aside / path.name)
        else:
            path.rename(aside / path.name)
    logger.warning("%s held an earlier run, whose checkpoints and figures are kept in %s", folder, aside.name)


def _holds_checkpoint(path: Path) -> bool:
    return any(each.suffix == ".ckpt" and each.is_file() for each in (path, *path.glob("*")))
