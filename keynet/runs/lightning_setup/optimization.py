"""The `optimizer` and `scheduler` groups."""

import logging
from collections.abc import Iterable
from functools import partial

import torch
from torch import nn

from keynet.errors import KeynetError, require_choice, require_count
from keynet.models.base import TonalityModel
from keynet.models.learning.optimizer import Optimization
from keynet.runs.config.settings import Section, TrainSettings
from keynet.runs.lightning_setup.targets import build_target, with_mode

logger = logging.getLogger(__name__)

DEFAULT_OPTIMIZER = {"_target_": "torch.optim.Adam", "lr": None, "weight_decay": 0.0}
_STEPPING = ("interval", "frequency", "monitor")  # for Lightning, and not for the scheduler's class
_LENGTHS = ("T_max", "total_iters")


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


def _optimizer(section: Section, parameters: Iterable[nn.Parameter], rate: float) -> torch.optim.Optimizer:
    given = section.get("lr")
    optimizer = build_target("optimizer", section | {"lr": rate if given is None else given}, parameters)
    if not isinstance(optimizer, torch.optim.Optimizer):
        raise KeynetError(f"optimizer: {section['_target_']} is not a torch Optimizer")
    return optimizer
