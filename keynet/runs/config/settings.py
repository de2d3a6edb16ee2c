"""The settings of the two programs, with their types. conf/run.yaml, train.yaml and evaluate.yaml explain each."""

import os
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from keynet.data.augment.frames import Augmentation
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import NoCache
from keynet.errors import KeynetError
from keynet.evaluation.predict import LocalSettings, require_key_model
from keynet.models.base import TonalityModel
from keynet.runs.config.checks import check_ranges
from keynet.runs.config.overrides import LOCATIONS, describe_config_error
from keynet.support.setting_types import require_type

Section = dict[str, Any]  # a config group's file: the keyword arguments of a class, which checks them
Names = str | list[str] | None


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What training and evaluation share."""

    dataset: Section
    trainer: Section
    output_dir: str
    seed: int
    split: str | None
    exclude: Names
    local: bool
    window: float
    smoothing: float | None
    probabilities: bool
    objective: str
    cache: bool
    workers: int | None
    plugins: Names

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        """From `plain_settings`. A value of the wrong type or range is a `KeynetError`."""
        values = _typed_values(cls, plain)
        augment = _typed_values(Augmentation, values.get("augment", {}), "augment.")
        check_ranges(values)
        if "augment" in values:
            values["augment"] = Augmentation(**augment)
        return cls(**values)

    def feature_cache(self, model: TonalityModel) -> FeatureCache | NoCache:
        if not self.cache or model.config["feature"].get("trainable"):
            return NoCache(model.feature, self.workers)
        return FeatureCache(model.feature, model.config["feature"], self.workers)

    def local_settings(self, model: TonalityModel) -> LocalSettings | None:
        if not self.local:
            return None
        require_key_model(model)
        return LocalSettings(self.window, self.smoothing)


@dataclass(frozen=True, kw_only=True)
class EvaluateSettings(RunSettings):
    ckpt: str | None
    predictions: str | None
    against: str | None
    detune: float


@dataclass(frozen=True, kw_only=True)
class TrainSettings(RunSettings):
    model: Section
    feature: Section
    augment: Augmentation
    split_seed: int
    valid_fraction: float
    folds: int | None
    batch_size: int | None
    local_weight: float
    extra_per_epoch: int
    unlabelled: Names
    unlabelled_per_epoch: int | None
    tonic_only: Names
    calibrate: bool
    init: str | None
    init_share: float
    resume: bool | str | None
    test_dataset: Section | None = None
    extra_dataset: Section | None = None
    optimizer: Section | None = None
    scheduler: Section | None = None
    callbacks: Section | None = None
    logger: Section | None = None
    grid: Section | None = None

    def to_plain(self) -> dict[str, Any]:
        return vars(self) | {"augment": asdict(self.augment)}


def _typed_values(kind: Any, plain: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    values = {}
    for each in fields(kind):
        if each.name in plain:
            values[each.name] = plain[each.name]
            require_type(
                prefix + each.name, plain[each.name], Section if each.type is Augmentation else each.type
            )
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


def with_absolute_paths(dataset: Section) -> Section:
    """So that a checkpoint finds its dataset from any working folder."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(each) for each in value]
        if isinstance(value, dict):
            return with_absolute_paths(value)
        return value and os.path.abspath(Path(str(value)).expanduser())  # noqa: PTH100

    return {name: absolute(value) if name in LOCATIONS else value for name, value in dataset.items()}
