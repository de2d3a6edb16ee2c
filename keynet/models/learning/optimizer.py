"""The optimisers of the networks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import torch
from torch import Tensor, nn

_MOMENTUM = 0.9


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
    """Muon for the weight matrices and Adam for the biases, as one optimiser that Lightning can step and resume.

    `torch.optim.Muon` takes the same steps, but in bfloat16. That is slow on most CPUs, and so coarse that
    two processes would not learn what one does.
    """

    def __init__(self, parameters: Iterable[nn.Parameter], learning_rate: float, weight_decay: float) -> None:
        super().__init__(parameters, learning_rate, betas=(0.9, 0.98), foreach=True)
        self._weights = [
            each for each in self.param_groups[0]["params"] if each.ndim > 1 and each.requires_grad
        ]
        self._momenta = [torch.zeros_like(each.flatten(0, -2)) for each in self._weights]
        self._weight_decay = weight_decay

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        rate = self.param_groups[0]["lr"]
        for weight, momentum in zip(self._weights, self._momenta, strict=True):
            if weight.grad is not None:
                gradient, weight.grad = weight.grad.flatten(0, -2), None  # so that Adam passes over it
                update = _orthogonalized(gradient.lerp(momentum.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM))
                size = rate * 0.2 * max(update.shape) ** 0.5  # that of a step of AdamW
                weight.detach().mul_(1 - rate * self._weight_decay).sub_(size * update.reshape(weight.shape))
        super().step()
        return loss

    def state_dict(self) -> dict[str, Any]:
        momenta = {index: {"momentum_buffer": each} for index, each in enumerate(self._momenta)}
        return super().state_dict() | {"muon": {"state": momenta}}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        for index, stored in state_dict["muon"]["state"].items():
            self._momenta[index].copy_(stored["momentum_buffer"])


def _orthogonalized(matrix: Tensor) -> Tensor:
    """With every singular value near 1, by Muon's Newton-Schulz iteration (Jordan and others, 2024)."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalized(matrix.T).T
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
