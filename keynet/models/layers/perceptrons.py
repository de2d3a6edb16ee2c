"""Separate one-output perceptrons as one batched layer, and the backpropagation that stops each at a target error."""

import copy
from dataclasses import dataclass

import torch
from torch import Tensor, nn

_INITIAL_RANGE = 0.5


class Perceptrons(nn.Module):
    """(..., inputs) to (..., networks) logits. Each network has a sigmoid hidden layer of its own."""

    def __init__(self, networks: int, inputs: int, hidden: int) -> None:
        super().__init__()
        self.hidden_weight, self.hidden_bias, self.output_weight, self.output_bias = (
            nn.Parameter(torch.empty(networks, *shape).uniform_(-_INITIAL_RANGE, _INITIAL_RANGE))
            for shape in ((hidden, inputs), (hidden,), (hidden,), ())
        )

    def forward(self, inputs: Tensor) -> Tensor:
        hidden = (inputs @ self.hidden_weight.flatten(0, 1).T).unflatten(-1, self.hidden_bias.shape)
        return ((hidden + self.hidden_bias).sigmoid() * self.output_weight).sum(-1) + self.output_bias


@dataclass(frozen=True)
class Backpropagation:
    """The rates are for one example: a step adds up the gradients of its `batch_size` examples."""

    hidden_rate: float
    output_rate: float
    momentum: float
    target_error: float
    batch_size: int
    max_steps: int

    @torch.enable_grad()
    def fit(
        self, start: Perceptrons, inputs: Tensor, targets: Tensor, random: torch.Generator
    ) -> Perceptrons:
        """Networks trained from `start` on (examples, inputs) and (examples, networks) zeros and ones, on the CPU.

        Each stops after the first pass that leaves its mean squared error at or below the target.
        """
        networks = copy.deepcopy(start).cpu().requires_grad_()
        result = copy.deepcopy(networks).requires_grad_(False)
        layers = [
            {"params": [networks.hidden_weight, networks.hidden_bias], "lr": self.hidden_rate},
            {"params": [networks.output_weight, networks.output_bias], "lr": self.output_rate},
        ]
        optimizer = torch.optim.SGD(layers, momentum=self.momentum)
        learning, steps_left = torch.ones(targets.shape[1], dtype=torch.bool), self.max_steps
        while steps_left and learning.any():
            for batch in torch.randperm(len(inputs), generator=random).split(self.batch_size)[:steps_left]:
                optimizer.zero_grad()
                ((networks(inputs[batch]).sigmoid() - targets[batch]).square().sum() / 2).backward()
                optimizer.step()
                steps_left -= 1
            for kept, latest in zip(result.parameters(), networks.parameters(), strict=True):
                kept[learning] = latest.detach()[learning]
            learning &= (result(inputs).sigmoid() - targets).square().mean(0) > self.target_error
        return result
