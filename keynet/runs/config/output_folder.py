"""A run's folder: a new one is its own, one that gets no results is removed, and no file in it is lost."""

import logging
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from keynet.io.atomic import replacing
from keynet.io.outputs import refuse_input_as_output, writing_output
from keynet.runs.config.messages import is_first_process, print_problem
from keynet.runs.config.overrides import quote
from keynet.runs.config.settings import RunSettings, TrainSettings

logger = logging.getLogger(__name__)

# What is written before there is any result.
_RECORDS = (".hydra/*", "multirun.yaml", "config.yaml", "logs/*/hparams.yaml")
_WRITTEN_BY_HYDRA = (".hydra/*.yaml", "*/.hydra/*.yaml", "multirun.yaml", "optimization_results.yaml")
_TRAINING_STATE = ("last.ckpt", "fold[0-9]*")
_RESULTS = ("model.ckpt", "config.yaml", "metrics.json", "predictions.csv", "segments.csv")


class NewFolders(Callback):
    """Hydra builds this from conf/run.yaml. It notes what is there before Hydra makes folders and writes in them."""

    _missing: ClassVar[list[Path]] = []  # innermost first
    _to_keep: ClassVar[dict[Path, bytes]] = {}  # by `finish`

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.run.dir")

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._note(config, "hydra.sweep.dir")

    def on_job_start(self, config: DictConfig, **_: Any) -> None:
        """These files are hidden, and even a resumed run changes them, so they are kept with no warning."""
        for path in Path(config.hydra.runtime.output_dir).resolve().glob(".hydra/*.yaml"):
            if path in self._records:
                _keep_replaced(path, self._records.pop(path), lambda _: None)

    def _note(self, config: DictConfig, setting: str) -> None:
        self._records: dict[Path, bytes] = {}  # in the instance, which a launcher sends along with each job
        if not is_first_process():  # the others may end before the results are written
            return
        folder = Path(str(OmegaConf.select(config, setting, throw_on_resolution_failure=False)))
        with suppress(OSError):  # the run meets it again, and says so
            missing = [each for each in (folder.resolve(), *folder.resolve().parents) if not each.exists()]
            if _is_named_by_time(config, folder):
                own = make_new(folder, first=folder)
                missing = [own.resolve(), *missing[1:]]
                if own != folder:
                    config.output_dir = str(own)
                    set_for_each_run(config, setting, str(own))
            self._missing[:] = missing
            for pattern in () if missing else _WRITTEN_BY_HYDRA:
                for path in folder.resolve().glob(pattern):
                    (self._records if "/" in pattern else self._to_keep)[path] = path.read_bytes()

    @classmethod
    def finish(cls) -> None:
        """Keep the files of an earlier sweep that Hydra has replaced, and remove new folders with no results."""
        while cls._to_keep:
            with suppress(FileNotFoundError):
                _keep_replaced(*cls._to_keep.popitem(), lambda text: print_problem("warning", text))
        missing, cls._missing = cls._missing, []
        if not missing:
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


def _keep_replaced(path: Path, before: bytes, on_warning: Callable[[str], None]) -> None:
    """Hydra writes over its files, so the old one is put back, and the new one written as any output is."""
    if (after := path.read_bytes()) != before:
        path.write_bytes(before)
        with writing_output(path, on_warning) as temporary:
            temporary.write_bytes(after)


def make_new(stem: Path, first: Path) -> Path:
    """Make the folder `first`, or else `stem-2`, `stem-3` and so on. Only one run can, even on a shared disk."""
    first.parent.mkdir(parents=True, exist_ok=True)
    count, folder = 1, first
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            count += 1
            folder = stem.with_name(f"{stem.name}-{count}")
        else:
            return folder


def set_for_each_run(config: DictConfig, setting: str, value: str) -> None:
    """Each run of a sweep is composed anew, from the overrides."""
    with read_write(config.hydra):
        config.hydra.overrides.hydra.append(f"{setting}={quote(value)}")


def refuse_inputs_as_outputs(settings: RunSettings, folder: Path, sweep_folder: Path | None) -> None:
    """A checkpoint is no matter: `init` and `resume` go on from it, and it is kept."""
    given = vars(settings)
    datasets = (given.get(name) or {} for name in ("dataset", "test_dataset", "extra_dataset"))
    named = [
        given.get("predictions"),
        given.get("against"),
        *(own for each in datasets for own in each.values()),
    ]
    texts = [
        each for own in named for each in (own if isinstance(own, list) else [own]) if isinstance(each, str)
    ]
    # A table of answers may be given as FILE:COLUMN.
    inputs = [os.path.expanduser(each) for text in texts for each in (text, text.rpartition(":")[0])]  # noqa: PTH111
    outputs = [folder / name for name in (("table.md", "table.csv") if given.get("grid") else _RESULTS)]
    for output in [*outputs, sweep_folder / "summary.csv"] if sweep_folder else outputs:
        refuse_input_as_output(output, inputs)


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
    aside = make_new(folder / "earlier", first=folder / "earlier-1")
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
    is_resumed = plain["resume"] and any(folder.rglob("last.ckpt"))  # the same run, so its config is no news
    for writing in (
        writing_output(folder / "config.yaml", logger.info if is_resumed else logger.warning),
        *map(replacing, folder.glob(".hydra/config.yaml")),
    ):
        with writing as temporary:
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
