"""`train.py` and `evaluate.py`, also installed as `keynet-train` and `keynet-evaluate`."""

import logging
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from keynet import distributed
from keynet.errors import KeynetError
from keynet.io.text import terminal_text
from keynet.training.evaluate import evaluate
from keynet.training.grid import run_grid
from keynet.training.settings import Settings, import_plugins, plain_settings
from keynet.training.train import TrainingRun

Job = Callable[[Settings, Path], str]

# Advice that does not apply to batches read from memory-mapped files, or to models that have no optimiser.
_LIGHTNING_ADVICE = (
    ".*does not have many workers",
    ".*configure_optimizers` returned `None`",
    ".*number of training batches",
    ".*isinstance.treespec, LeafSpec",
    ".*Experiment logs directory",
    "predict returned None",
    ".*module.s. in eval mode",
)


def train_main() -> None:
    _main("train", _train)


def evaluate_main() -> None:
    _main("evaluate", lambda settings, folder: evaluate(settings, folder).text())


def config_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def _train(settings: Settings, folder: Path) -> str:
    if settings.get("grid"):
        return run_grid(settings["grid"], HydraConfig.get().overrides.task, folder)
    return TrainingRun(settings, folder).run().text()


def _main(config_name: str, job: Job) -> None:
    failed = []

    def run(config: DictConfig) -> None:
        # A sweep goes on past a combination that fails.
        failed.append(not _run_job(job, config))

    try:
        hydra.main(str(config_folder()), config_name, version_base="1.3")(run)()
    except KeyboardInterrupt:
        sys.exit(130)
    if any(failed):
        sys.exit(1)


def _run_job(job: Job, config: DictConfig) -> bool:
    quieten()
    folder = Path(HydraConfig.get().runtime.output_dir)
    try:
        settings = plain_settings(config)
        import_plugins(settings["plugins"])
        text = job(settings, folder)
    except (KeynetError, OSError) as error:
        if distributed.rank() == 0:
            print(f"error: {terminal_text(str(error))}", file=sys.stderr)
        return False
    if distributed.rank() == 0:
        print(f"{text}\n\nResults are in {terminal_text(str(folder))}", flush=True)
    return True


class _Warnings(logging.Handler):
    """Each warning once, as plain text, from the first process."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._seen and distributed.rank() == 0:
            self._seen.add(text)
            print(f"warning: {terminal_text(text)}", file=sys.stderr)


def quieten() -> None:
    logger = logging.getLogger("keynet")
    logger.handlers, logger.propagate = [_Warnings()], False
    logger.setLevel(logging.WARNING)
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for advice in _LIGHTNING_ADVICE:
        warnings.filterwarnings("ignore", advice)
