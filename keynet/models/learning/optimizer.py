"""The optimisers of the networks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import nn


@dataclass(frozen=True)
class Optimization:
    """The optimiser and the schedule of a model that has no recipe of its own.

    Attributes:
        optimizer: From parameters and a learning rate to the optimiser.
        scheduler: From that to the scheduler of its learning rate, if there is one.
        stepping: Lightning's settings for the scheduler: `interval`, `frequency` and `monitor`.
    """

    optimizer: Callable[[Iterable[nn.Parameter], float], torch.optim.Optimizer] = torch.optim.Adam
    scheduler: Callable[[torch.optim.Optimizer], Any] | None = None
    stepping: dict[str, Any] = field(default_factory=dict)

    def configure(self, parameters: Iterable[nn.Parameter], learning_rate: float) -> Any:
        """What `configure_optimizers` returns."""
        optimizer = self.optimizer(parameters, learning_rate)
        if self.scheduler is None:
            return optimizer
        schedule = {"scheduler": self.scheduler(optimizer), **self.stepping}
        return {"optimizer": optimizer, "lr_scheduler": schedule}


def fading_adamw(parameters: Iterable[nn.Parameter], learning_rate: float, steps: float) -> dict[str, Any]:
    return fading(torch.optim.AdamW(parameters, learning_rate, weight_decay=0.05), steps)


def fading(optimizer: torch.optim.Optimizer, steps: float) -> dict[str, Any]:
    """For `configure_optimizers`: the rate falls in a line to 0 over `steps`, where their number is known."""
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: 1 if steps <= 0 else max(0, 1 - step / steps)
    )
    return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


class MuonWithAdam(torch.optim.Adam):
    """Muon for the weight matrices and Adam for the biases, as one optimiser that Lightning can step and resume."""

    def __init__(self, parameters: Iterable[nn.Parameter], learning_rate: float, weight_decay: float) -> None:
        super().__init__(parameters, learning_rate, betas=(0.9, 0.98), foreach=True)
        self._weights = [
            each for each in self.param_groups[0]["params"] if each.ndim > 1 and each.requires_grad
        ]
        # Muon takes matrices only, so it updates the weights through views.
        self._views = [each.detach().flatten(0, -2) for each in self._weights]
        self._muon = torch.optim.Muon(
            self._views, learning_rate, weight_decay, momentum=0.9, adjust_lr_fn="match_rms_adamw"
        )

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for weight, view in zip(self._weights, self._views, strict=True):
            # Adam passes over a parameter that has no gradient.
            view.grad, weight.grad = None if weight.grad is None else weight.grad.reshape(view.shape), None
        self._muon.param_groups[0]["lr"] = self.param_groups[0]["lr"]
        self._muon.step()
        super().step()
        return loss

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"muon": self._muon.state_dict()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        self._muon.load_state_dict(state_dict["muon"])
