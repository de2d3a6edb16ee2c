"""Optimizers, schedulers and other objects that the settings name by `_target_`, and a checkpoint never does."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from torch import nn

from keynet.errors import KeynetError, require_choice, require_count
from keynet.models.base import TonalityModel
from keynet.models.learning.optimizer import Optimization
from keynet.registry import search_working_folder
from keynet.runs.config.settings import ConfigGroup, TrainSettings
from keynet.runs.sweep import is_better_lower

logger = logging.getLogger(__name__)

DEFAULT_OPTIMIZER = {"_target_": "torch.optim.Adam", "lr": None, "weight_decay": 0.0}
_STEPPING = ("interval", "frequency", "monitor")  # for Lightning, and not for the scheduler's class
_LENGTHS = ("T_max", "total_iters")


def build_target(setting: str, section: Any, *arguments: Any) -> Any:
    """Call the `_target_` of the section named `setting` with `arguments`, and the rest of it as keywords."""
    if not isinstance(section, Mapping) or not isinstance(section.get("_target_"), str):
        raise KeynetError(f"{setting} is {section!r}; expected a class, as +{setting}._target_=MODULE.CLASS")
    search_working_folder()
    try:
        return instantiate(section, _partial_=True, _convert_="all")(*arguments)
    except InstantiationException as error:
        cause = (error.__cause__ and error.__cause__.__cause__) or error.__cause__ or error
    except Exception as error:  # a constructor may refuse its arguments with any kind
        cause = error
    raise KeynetError(f"{setting}: cannot build {section['_target_']}: {' '.join(str(cause).split())[:300]}")


def with_mode(section: Any) -> Any:
    """A `mode` of null goes by the `monitor`, so that no accuracy is minimised by mistake."""
    if isinstance(section, dict) and section.get("monitor") and section.get("mode", "") is None:
        return section | {"mode": "min" if is_better_lower(str(section["monitor"])) else "max"}
    return section


def takes_optimizer(model: TonalityModel) -> bool:
    has_recipe = type(model).configure_optimizers is not TonalityModel.configure_optimizers
    return model.learns_by_gradient and not has_recipe


def optimization_for(model: TonalityModel, settings: TrainSettings) -> Optimization:
    """It is tried out once, so that a bad setting is refused before any work."""
    optimizer, scheduler = settings.optimizer or DEFAULT_OPTIMIZER, with_mode(settings.scheduler)
    if not takes_optimizer(model) and (optimizer != DEFAULT_OPTIMIZER or scheduler):
        cause = "has a recipe of its own" if model.learns_by_gradient else "learns nothing by gradient"
        logger.warning(
            "optimizer and scheduler may have no effect: model=%s %s", settings.model["name"], cause
        )
    optimization = Optimization(partial(_optimizer, optimizer))
    if scheduler:
        stepping = {name: scheduler[name] for name in _STEPPING if scheduler.get(name) is not None}
        require_choice("scheduler.interval", stepping.get("interval", "epoch"), ("epoch", "step"))
        require_count(**{f"scheduler.{name}": scheduler[name] for name in _LENGTHS if name in scheduler})
        keywords = {name: value for name, value in scheduler.items() if name not in _STEPPING}
        optimization = Optimization(
            optimization.optimizer, partial(build_target, "scheduler", keywords), stepping
        )
    if model.learns_by_gradient:
        optimization.configure(model.parameters(), model.learning_rate)
    return optimization


def _optimizer(
    section: ConfigGroup, parameters: Iterable[nn.Parameter], rate: float
) -> torch.optim.Optimizer:
    given = section.get("lr")
    optimizer = build_target("optimizer", section | {"lr": rate if given is None else given}, parameters)
    if not isinstance(optimizer, torch.optim.Optimizer):
        raise KeynetError(f"optimizer: {section['_target_']} is not a torch Optimizer")
    return optimizer
