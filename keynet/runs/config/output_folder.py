"""A run's folder: a new one is its own, one that gets no results is removed, and an earlier run is kept."""

import itertools
import logging
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from keynet.io.atomic import replacing
from keynet.runs.config.messages import is_first_process
from keynet.runs.config.overrides import quote
from keynet.runs.config.settings import TrainSettings

logger = logging.getLogger(__name__)

# What is written before there is any result.
_RECORDS = (".hydra/*.yaml", "multirun.yaml", "config.yaml", "logs/*/hparams.yaml")

_TRAINING_STATE = ("last.ckpt", "fold[0-9]*")
_RESULTS = ("model.ckpt", "config.yaml", "metrics.json", "predictions.csv", "segments.csv")


class NewFolders(Callback):
    """Hydra builds this from conf/run.yaml. It notes which folders are not there yet, innermost first."""

    _missing: ClassVar[list[Path]] = []

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.run.dir")

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.sweep.dir")

    def _note(self, config: DictConfig, setting: str) -> None:
        folder = Path(str(OmegaConf.select(config, setting, throw_on_resolution_failure=False)))
        with suppress(OSError):  # the run meets it again, and says so
            parents = [each for each in folder.resolve().parents if not each.exists()]
            if is_first_process() and _is_named_by_time(config, folder):
                folder = _make_own(folder)
                _move_output(config, setting, folder)
            elif folder.exists():
                return
            self._missing[:] = [folder.resolve(), *parents]

    @classmethod
    def remove_unused(cls) -> None:
        missing, cls._missing = cls._missing, []
        if not missing or not is_first_process():  # the others may end before the results are written
            return
        with suppress(OSError):
            for folder in (*missing[0].glob("[0-9]*/"), missing[0]):  # a sweep numbers its runs
                if all(path.is_dir() or any(map(path.match, _RECORDS)) for path in folder.rglob("*")):
                    shutil.rmtree(folder)
            for parent in missing[1:]:
                parent.rmdir()


def _is_named_by_time(config: DictConfig, folder: Path) -> bool:
    unresolved: Any = OmegaConf.to_container(config)
    return "${now:" in str(unresolved.get("output_dir")) and folder == Path(config.output_dir)


def _make_own(folder: Path) -> Path:
    """Of the runs that start in one second, only one can make each folder, even on a shared disk."""
    count, own = 1, folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    while True:
        try:
            own.mkdir()
        except FileExistsError:
            count += 1
            own = folder.with_name(f"{folder.name}-{count}")
        else:
            return own


def _move_output(config: DictConfig, setting: str, folder: Path) -> None:
    if folder != Path(config.output_dir):
        config.output_dir = str(folder)
        with read_write(config.hydra):  # each run of a sweep is composed anew, from these overrides
            config.hydra.overrides.hydra.append(f"{setting}={quote(str(folder))}")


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


def write_config(folder: Path, plain: dict[str, Any]) -> None:
    """Hydra's own record is from before the model was built, so it is corrected too."""
    text = OmegaConf.to_yaml(OmegaConf.create(plain))
    for path in (folder / "config.yaml", *folder.glob(".hydra/config.yaml")):
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
