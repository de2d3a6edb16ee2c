"""Separate one-output perceptrons as one batched layer."""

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
