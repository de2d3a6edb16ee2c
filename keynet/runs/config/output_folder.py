"""Hydra makes the output folder before a run starts. One that gets no results is removed again."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from keynet.runs.config.messages import is_first_process

# What is written before there is any result.
_RECORDS = (".hydra/*.yaml", "multirun.yaml", "config.yaml", "logs/*/hparams.yaml")


class NewFolders(Callback):
    """Hydra builds this from conf/run.yaml. It notes which folders are not there yet, innermost first."""

    _missing: ClassVar[list[Path]] = []

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.run.dir")

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.sweep.dir")

    def _note(self, config: DictConfig, setting: str) -> None:
        folder = Path(str(OmegaConf.select(config, setting, throw_on_resolution_failure=False))).resolve()
        with suppress(OSError):
            self._missing[:] = [each for each in (folder, *folder.parents) if not each.exists()]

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
