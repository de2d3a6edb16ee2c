"""A run's settings as plain values, and the objects that they describe."""

import os
from pathlib import Path
from typing import Any, NoReturn

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import NoCache
from keynet.errors import KeynetError
from keynet.evaluation.predict import LocalSettings, require_key_model
from keynet.models.base import TonalityModel
from keynet.runs.config.checks import check_settings
from keynet.runs.config.overrides import LOCATIONS, describe_config_error

Settings = dict[str, Any]


class _RequiredSettings(Settings):
    def __missing__(self, name: str) -> NoReturn:
        raise KeynetError(f"the setting {name} is needed, and cannot be removed with ~")


def plain_settings(config: DictConfig) -> Settings:
    try:
        settings: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise KeynetError(describe_config_error(error)) from None
    check_settings(settings)
    return _RequiredSettings(settings)


def with_absolute_paths(dataset: Settings) -> Settings:
    """So that a checkpoint finds its dataset from any working folder."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list):
            return [absolute(each) for each in value]
        if isinstance(value, dict):
            return with_absolute_paths(value)
        return value and os.path.abspath(Path(str(value)).expanduser())  # noqa: PTH100

    return {name: absolute(value) if name in LOCATIONS else value for name, value in dataset.items()}


def feature_cache(model: TonalityModel, settings: Settings) -> FeatureCache | NoCache:
    if not settings["cache"] or model.config["feature"].get("trainable"):
        return NoCache(model.feature, settings["workers"])
    return FeatureCache(model.feature, model.config["feature"], settings["workers"])


def local_settings(model: TonalityModel, settings: Settings) -> LocalSettings | None:
    if not settings["local"]:
        return None
    require_key_model(model)
    return LocalSettings(settings["window"], settings["smoothing"])
