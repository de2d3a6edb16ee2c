"""Where `trainer.precision` holds. Mixed precision is for the loss of a network alone."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import torch
from torch import nn


def full_precision(device: torch.device) -> AbstractContextManager[object]:
    """Within it, nothing is cast to half precision."""
    can_cast = torch.amp.is_autocast_available(device.type)
    return torch.autocast(device.type, enabled=False) if can_cast else nullcontext()


@contextmanager
def in_precision(model: nn.Module, precision: str) -> Iterator[None]:
    """With `64-true`, the model is double from before a state is resumed, and afterwards as checkpoints hold it."""
    if precision != "64-true":
        yield
        return
    model.double()
    try:
        yield
    finally:
        model.float()
