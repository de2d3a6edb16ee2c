"""Lightning's Trainer, set up for keynet's samplers and checkpoints, and the logger that it writes to."""

import atexit
import importlib
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.loggers import CSVLogger, Logger, MLFlowLogger, TensorBoardLogger, WandbLogger
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from lightning.pytorch.utilities.seed import isolate_rng

from keynet.compute import distributed
from keynet.errors import KeynetError, require_choice
from keynet.models.checkpoint import read_checkpoint, write_checkpoint
from keynet.runs import stopping
from keynet.runs.config.overrides import quote
from keynet.runs.sweep import is_search
from keynet.support.installation import needing

_log = logging.getLogger(__name__)

LAST_CHECKPOINT = "last.ckpt"
_WITH_UNUSED_PARAMETERS = "ddp_find_unused_parameters_true"
# The others shard the model, or train in processes that end before their results are gathered.
_STRATEGIES = ("auto", "ddp", _WITH_UNUSED_PARAMETERS)
_LOGS = "logs"
_DEFAULT_LOGGER = {"name": "csv"}
_LOGGERS = ("csv", "tensorboard", "wandb", "mlflow")  # but for the first, each is its package's too


class _SafeCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_checkpoint(Path(path), checkpoint)

    def load_checkpoint(
        self, path: Any, map_location: Callable | None = None, weights_only: Any = None
    ) -> Any:
        return read_checkpoint(path)


class _SaveEachEpoch(Checkpoint):
    """Lightning calls a `Checkpoint` after the model's own end of epoch, which is where some models solve."""

    def __init__(self, path: Path, header: Mapping[str, Any]) -> None:
        self.path, self.header = path, header

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        trainer.save_checkpoint(self.path, weights_only=False)

    def on_save_checkpoint(
        self, trainer: Trainer, model: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["keynet"] = dict(self.header)
        checkpoint["random_states"] = distributed.gather_lists([random_state(trainer.strategy.root_device)])

    def on_load_checkpoint(
        self, trainer: Trainer, model: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        """So that dropout goes on as it would have."""
        if states := checkpoint.get("random_states"):
            restore_random_state(states[trainer.global_rank % len(states)], trainer.strategy.root_device)


class _StopOnSignal(Callback):
    def on_train_start(self, *_: Any) -> None:
        stopping.reclaim_signals()

    def on_predict_start(self, *_: Any) -> None:
        stopping.reclaim_signals()

    def on_train_batch_end(self, *_: Any) -> None:
        stopping.stop_if_signalled()


def random_state(device: torch.device) -> dict[str, torch.Tensor]:
    """Of the CPU's generator and of the device's, by their types."""
    states = {"cpu": torch.get_rng_state()}
    if device.type != "cpu":
        states[device.type] = torch.get_device_module(device.type).get_rng_state(device)
    return states


def restore_random_state(states: Mapping[str, torch.Tensor], device: torch.device) -> None:
    torch.set_rng_state(states["cpu"])
    if device.type != "cpu" and device.type in states:
        torch.get_device_module(device.type).set_rng_state(states[device.type], device)


class _DataParallel(DDPStrategy):
    def setup_distributed(self) -> None:
        # Lightning seeds again here, so a run would draw other numbers than it does in one process.
        with isolate_rng(include_cuda=False):
            super().setup_distributed()
        atexit.register(distributed.leave)
        if self.launcher:
            stopping.followers.append(self.launcher.kill)

    def save_checkpoint(self, *arguments: Any, **options: Any) -> None:
        with distributed.failing_together():
            super().save_checkpoint(*arguments, **options)

    def configure_ddp(self) -> None:
        # torch refuses to wrap a model that has nothing to learn by gradient, and such a model needs no wrapper.
        assert self.model is not None
        if any(parameter.requires_grad for parameter in self.model.parameters()):
            super().configure_ddp()


def _pin_sweep() -> None:
    """Lightning starts the other processes with this command and more overrides. Hydra takes those only if `-m`
    comes first, and would name a second folder after the later time of day.
    """
    if HydraConfig.initialized() and HydraConfig.get().mode == RunMode.MULTIRUN:
        if is_search(HydraConfig.get()) and "basic_launcher" in HydraConfig.get().launcher._target_:
            raise KeynetError(
                "each trial of a search runs on one device, as other processes would draw other trials"
            )
        folder = f"hydra.sweep.dir={quote(HydraConfig.get().sweep.dir)}"
        sys.argv[1:] = [
            "-m",
            *(each for each in sys.argv[1:] if each not in ("-m", "--multirun", folder)),
            folder,
        ]


def _is_mps(accelerator: object) -> bool:
    return accelerator == "mps" or (accelerator in ("gpu", "auto") and MPSAccelerator.is_available())


def build_trainer(
    settings: Mapping[str, Any],
    folder: Path | None = None,
    header: Mapping[str, Any] | None = None,
    logger: Logger | None = None,
    callbacks: Sequence[Callback] = (),
) -> Trainer:
    """With a `folder`, it saves the state of each epoch there, under `header`, to resume from."""
    arguments: dict[str, Any] = {
        "logger": logger or False,
        "enable_checkpointing": folder is not None,
        "enable_progress_bar": folder is not None and sys.stdout.isatty(),
        "default_root_dir": folder,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "plugins": [_SafeCheckpointIO()],
        "use_distributed_sampler": False,
    }
    arguments |= {name: value for name, value in settings.items() if value is not None}
    saving = [_SaveEachEpoch(folder / LAST_CHECKPOINT, header or {})] if folder else []
    # The settings' own callbacks are for training, and come built among `callbacks`.
    arguments["callbacks"] = [
        _StopOnSignal(),
        *callbacks,
        *(saving if arguments["enable_checkpointing"] else ()),
    ]
    if str(arguments.get("precision")) in ("16", "16-mixed") and arguments.get("accelerator") == "cpu":
        _log.warning("a CPU runs trainer.precision=16-mixed as bf16-mixed")
        arguments["precision"] = "bf16-mixed"
    if str(arguments.get("precision")) in ("64", "64-true") and _is_mps(arguments.get("accelerator", "auto")):
        raise KeynetError(
            "Apple's MPS has no double precision; expected trainer.precision=32-true, or trainer=cpu"
        )
    strategy = arguments.get("strategy", "auto")
    require_choice("trainer.strategy", strategy, _STRATEGIES)
    try:
        trainer = Trainer(**arguments)
        if isinstance(trainer.strategy, DDPStrategy):  # which "auto" also picks for several devices
            _pin_sweep()
            arguments["strategy"] = _DataParallel(find_unused_parameters=strategy == _WITH_UNUSED_PARAMETERS)
            trainer = Trainer(**arguments)
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise KeynetError(f"the trainer's settings do not fit: {' '.join(str(error).split())}") from None
    if distributed.world_size() not in (1, trainer.world_size):
        raise KeynetError(f"every run of this sweep must use its {distributed.world_size()} processes")
    return trainer


def require_logger(section: Mapping[str, Any] | None) -> None:
    name = (section or _DEFAULT_LOGGER).get("name")
    require_choice("logger", name, _LOGGERS)
    if name != "csv":
        with needing(f"logger={name}", name):
            importlib.import_module(str(name))


@contextmanager
def run_logger(settings: Mapping[str, Any], folder: Path | None) -> Iterator[Logger | None]:
    """One run of the logger, which has the run's settings. With no `folder` there is none."""
    if folder is None:
        yield None
        return
    options = {
        name: value for name, value in (settings["logger"] or _DEFAULT_LOGGER).items() if value is not None
    }
    name = options.pop("name")
    try:
        logger = _build_logger(name, options, folder)
        logger.log_hyperparams(dict(settings))  # which also connects, so that a failure comes before any work
    except Exception as error:  # each package has kinds of its own
        cause = " ".join(str(error).split())[:300]
        raise KeynetError(f"logger={name} cannot start: {cause}") from None
    failed = True
    try:
        yield logger
        failed = False
    finally:
        # Or the next fold, or the next run of a sweep, would go on in this one.
        if isinstance(logger, WandbLogger) and distributed.rank() == 0:
            logger.experiment.finish(exit_code=int(failed))


def _build_logger(name: str, options: dict[str, Any], folder: Path) -> Logger:
    if name == "csv":
        return CSVLogger(folder, name=_LOGS, **options)
    if name == "tensorboard":
        options.setdefault("default_hp_metric", False)
        return TensorBoardLogger(folder, name=_LOGS, **options)
    logs = folder.resolve() / _LOGS
    logs.mkdir(exist_ok=True)
    if name == "wandb":
        options.setdefault("save_dir", logs)
        return WandbLogger(options.pop("run_name", None), **options)
    if uri := options.pop("tracking_uri", None) or os.environ.get("MLFLOW_TRACKING_URI"):
        return MLFlowLogger(tracking_uri=uri, **options)
    from sqlalchemy import URL  # it comes with mlflow, and knows how to spell a path

    uri = URL.create("sqlite", database=str(logs / "mlflow.db")).render_as_string()
    options.setdefault("artifact_location", logs.as_uri())
    return MLFlowLogger(tracking_uri=uri, **options)
