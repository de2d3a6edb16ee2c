"""The `callbacks` group: Lightning's callbacks, the user's own, and the choice of the best epoch."""

from collections.abc import Iterable, Sequence
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, EarlyStopping, LearningRateMonitor
from torch import Tensor

from keynet.errors import KeynetError, require_choice
from keynet.runs.config.settings import TrainSettings
from keynet.runs.lightning_setup.targets import build_target, with_mode


class BestEpoch(Callback):
    """Ends training with the weights of the epoch at which `monitor` was least (`mode="min"`) or greatest."""

    def __init__(self, monitor: str = "valid_loss", mode: str = "min") -> None:
        require_choice("mode", mode, ("min", "max"))
        self.monitor, self.mode = monitor, mode
        self.epoch: int | None = None  # from 0, as in the logs
        self.figure = 0.0
        self._weights: dict[str, Tensor] = {}

    @property
    def state_key(self) -> str:
        return self._generate_state_key(monitor=self.monitor, mode=self.mode)

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        if (logged := trainer.callback_metrics.get(self.monitor)) is None or logged.isnan():
            return
        gain = (float(logged) - self.figure) * (1 if self.mode == "max" else -1)
        if self.epoch is None or gain > 0:
            self.epoch, self.figure = trainer.current_epoch, float(logged)
            self._weights = {name: own.to("cpu", copy=True) for name, own in model.state_dict().items()}

    def on_fit_end(self, trainer: Trainer, model: LightningModule) -> None:
        if self._weights:
            model.load_state_dict(self._weights)

    def state_dict(self) -> dict[str, Any]:
        return {"epoch": self.epoch, "figure": self.figure, "weights": self._weights}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.epoch, self.figure, self._weights = state["epoch"], state["figure"], state["weights"]


class StayStopped(Callback):
    """Lightning would train on when a run that stopped early is resumed."""

    def __init__(self, stopping: EarlyStopping) -> None:
        self.stopping, self.patience = stopping, stopping.patience

    def on_train_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.stopping.patience = self.patience  # this run's, in place of the saved one
        if self.stopping.wait_count >= max(self.patience, 1):
            trainer.should_stop = True


def build_callbacks(settings: TrainSettings, has_folder: bool = True) -> list[Callback]:
    """New ones, for one fit. Those that write files are left out where there is no folder."""
    sections = {
        f"callbacks.{name}": own for name, own in (settings.callbacks or {}).items() if own is not None
    }
    listed = settings.trainer.get("callbacks") or []
    for index, own in enumerate(listed if isinstance(listed, list) else [listed]):
        sections[f"trainer.callbacks.{index}"] = own
    callbacks = []
    for name, own in sections.items():
        callback = own if isinstance(own, Callback) else build_target(name, with_mode(own))
        if not isinstance(callback, Callback):
            raise KeynetError(f"{name}: {own['_target_']} is not a Lightning Callback")
        if has_folder or not isinstance(callback, Checkpoint | LearningRateMonitor):
            callbacks.append(callback)
    return [*callbacks, *(StayStopped(each) for each in callbacks if isinstance(each, EarlyStopping))]


def monitored_figures(callbacks: Iterable[object], stepping: dict[str, Any]) -> list[str]:
    """The figures that callbacks or the scheduler go by, other than those of the training pieces."""
    names = [stepping.get("monitor"), *(getattr(each, "monitor", None) for each in callbacks)]
    return [
        name for name in names if isinstance(name, str) and not name.startswith(("train", "step", "epoch"))
    ]


def notes_on_epochs(callbacks: Sequence[Callback]) -> list[str]:
    """For the report, once the fit has ended."""
    notes = []
    for each in callbacks:
        if isinstance(each, EarlyStopping) and each.stopped_epoch:
            notes.append(f"stopped early after epoch {each.stopped_epoch}, by {each.monitor}")
        elif isinstance(each, BestEpoch) and each.epoch is None:
            notes.append(f"{each.monitor} was never logged, so the model is that of the last epoch")
        elif isinstance(each, BestEpoch):
            notes.append(
                f"the model is that of epoch {each.epoch}, whose {each.monitor} was {each.figure:.4f}"
            )
    return notes
