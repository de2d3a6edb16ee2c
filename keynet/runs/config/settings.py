"""The settings of the two programs: their types, their ranges, and those that nothing reads.

conf/run.yaml, train.yaml and evaluate.yaml explain each. Models, features and datasets check their own.
This module loads no torch, so that a bad value is refused at once.
"""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from keynet.data.piece import SPLITS
from keynet.errors import KeynetError, require_choice, require_count, require_positive
from keynet.runs.config.overrides import LOCATIONS, describe_config_error
from keynet.support.setting_types import require_type

if TYPE_CHECKING:
    from keynet.data.augment.frames import Augmentation

logger = logging.getLogger(__name__)

ConfigGroup = dict[str, Any]  # a config group's file: the keyword arguments of a class, which checks them
Names = str | list[str] | None
_TRAINER_TYPES: dict[str, Any] = {
    "trainer.gradient_clip_val": float | None,
    "trainer.limit_train_batches": float | None,
    "trainer.limit_val_batches": float | None,
    "trainer.max_epochs": int | None,
    "trainer.max_steps": int | None,
    "trainer.max_time": str | dict | None,
    "trainer.enable_progress_bar": bool | None,
}
_LEAST_COUNTS = {"seed": 0, "extra_per_epoch": 0, "augment.waveform_copies": 0}
_LEAST_OPTIONAL_COUNTS = {
    "workers": 0,
    "batch_size": 1,
    "unlabelled_per_epoch": 1,
    "folds": 2,
    "trainer.accumulate_grad_batches": 1,
    "trainer.check_val_every_n_epoch": 1,
}
_POSITIVE = ("window", "augment.crop", "trainer.limit_train_batches")
_POSITIVE_OR_ZERO = (
    "smoothing",
    "tolerance",
    "local_weight",
    "label_smoothing",
    "related_credit",
    "trainer.gradient_clip_val",
)
_RANGES = {"detune": (-50, 50), "init_share": (0, 1), "augment.stretch": (0.25, 4), "seed": (0, 2**32 - 1)}
# Weights in half precision would round away small updates, and could not be solved for.
_PRECISIONS = ("32-true", "64-true", "bf16-mixed", "16-mixed")
_SHORT_PRECISIONS = ("32", "64", "bf16", "16")


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What training and evaluation share."""

    dataset: ConfigGroup
    trainer: ConfigGroup
    output_dir: str
    seed: int
    split: str | None
    exclude: Names
    local: bool | None
    window: float | None
    smoothing: float | dict[str, float] | None
    tolerance: float | None
    probabilities: bool
    objective: str
    cache: bool
    workers: int | None
    plugins: Names

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        """From `plain_settings`. A value of the wrong type or range is a `KeynetError`."""
        values = _typed_values(cls, plain)
        _check_ranges(values | {f"trainer.{name}": own for name, own in values["trainer"].items()})
        if "augment" in values:
            from keynet.data.augment.frames import Augmentation

            require_type("augment", values["augment"], ConfigGroup)
            augment = _typed_values(Augmentation, values["augment"], "augment.")
            _check_ranges({f"augment.{name}": own for name, own in augment.items()})
            values["augment"] = Augmentation(**augment)
        return cls(**values)


@dataclass(frozen=True, kw_only=True)
class EvaluateSettings(RunSettings):
    ckpt: str | None
    predictions: str | None
    against: str | None
    figure: str | None
    encoding: str | None
    detune: float


@dataclass(frozen=True, kw_only=True)
class TrainSettings(RunSettings):
    model: ConfigGroup
    feature: ConfigGroup
    augment: "Augmentation"
    split_seed: int
    valid_fraction: float
    folds: int | None
    batch_size: int | None
    local_weight: float
    label_smoothing: float
    related_credit: float
    extra_per_epoch: int
    unlabelled: Names
    unlabelled_per_epoch: int | None
    tonic_only: Names
    calibrate: bool
    init: str | None
    init_share: float
    resume: bool | str | None
    test_dataset: ConfigGroup | None = None
    extra_dataset: ConfigGroup | None = None
    optimizer: ConfigGroup | None = None
    scheduler: ConfigGroup | None = None
    callbacks: ConfigGroup | None = None
    logger: ConfigGroup | None = None
    grid: ConfigGroup | None = None

    def to_plain(self) -> dict[str, Any]:
        return vars(self) | {"augment": asdict(self.augment)}


def _typed_values(kind: Any, plain: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    values = {}
    for each in fields(kind):
        if each.name in plain:
            values[each.name] = plain[each.name]
            require_type(prefix + each.name, plain[each.name], each.type)
        elif each.default is MISSING:
            raise KeynetError(f"the setting {each.name} is needed, and cannot be removed with ~")
    return values


def plain_settings(config: DictConfig) -> dict[str, Any]:
    """Hydra's config as dictionaries and lists, with its interpolations resolved."""
    try:
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KeynetError(describe_config_error(error)) from None
    return plain


def with_absolute_paths(dataset: ConfigGroup) -> ConfigGroup:
    """So that a checkpoint finds its dataset from any working folder."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(each) for each in value]
        if isinstance(value, dict):
            return with_absolute_paths(value)
        return value and os.path.abspath(Path(str(value)).expanduser())  # noqa: PTH100

    return {name: absolute(value) if name in LOCATIONS else value for name, value in dataset.items()}


def _check_ranges(settings: Mapping[str, Any]) -> None:
    for name, value in settings.items():
        require_type(name, value, _TRAINER_TYPES.get(name, Any))
        if name in _LEAST_COUNTS:
            require_count(_LEAST_COUNTS[name], **{name: value})
        if value is None:
            continue
        if name in _LEAST_OPTIONAL_COUNTS:
            require_count(_LEAST_OPTIONAL_COUNTS[name], **{name: value})
        if name == "smoothing" and isinstance(value, dict):
            require_positive(**{f"smoothing.{task}": cost for task, cost in value.items() if cost})
        elif name in _POSITIVE or (name in _POSITIVE_OR_ZERO and value):
            require_positive(**{name: value})
        if name in _RANGES and not _RANGES[name][0] <= value <= _RANGES[name][1]:
            raise KeynetError(
                "{} is {!r}; expected a number from {} to {}".format(name, value, *_RANGES[name])
            )
        if name == "split":
            require_choice(name, value, (*SPLITS, "all"))
        if name == "trainer.precision" and str(value) not in _SHORT_PRECISIONS:
            require_choice(name, value, _PRECISIONS)
    if settings.get("label_smoothing", 0) + settings.get("related_credit", 0) >= 1:
        raise KeynetError(
            "label_smoothing and related_credit are shares of a label; expected less than 1 in all"
        )
    if settings.get("init_share") and not settings.get("init"):
        raise KeynetError("init_share keeps a share of the weights of init=, which is not given")


def warn_of_unread(config: DictConfig, settings: RunSettings) -> None:
    """A setting that another refers to, as in `${corpora}`, is read. Other sections refuse what they do not know."""
    referred = set(re.findall(r"\w+", " ".join(re.findall(r"\$\{.*\}", OmegaConf.to_yaml(config)))))
    unread = [str(name) for name in config if name not in vars(settings) and config[name] is not None]
    known = list(vars(settings))
    if isinstance(settings, TrainSettings):
        augmentations = vars(settings.augment)
        unread += [f"augment.{name}" for name in config.augment if name not in augmentations]
        known += [f"augment.{name}" for name in augmentations]
    known += [
        f"{name}.{each}" for name, own in vars(settings).items() if isinstance(own, dict) for each in own
    ]
    for name in (name for name in unread if name not in referred):
        hint = "".join(f"; did you mean {each}?" for each in difflib.get_close_matches(name, known, 1, 0.7))
        logger.warning("nothing reads the setting %s%s", name, hint)
