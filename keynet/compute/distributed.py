"""Sharing work and results between the processes of a run. With one process, each of these is the identity."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import torch
from torch import Tensor, distributed

from keynet.errors import KeynetError
from keynet.support.cores import usable_cores

Item = TypeVar("Item")


def _active() -> bool:
    return distributed.is_available() and distributed.is_initialized()


def rank() -> int:
    return distributed.get_rank() if _active() else 0


def world_size() -> int:
    return distributed.get_world_size() if _active() else 1


def gather_lists(items: list[Item]) -> list[Item]:
    """Every process's items, joined in rank order, on every process."""
    if not _active():
        return items
    shares: list[Any] = [None] * world_size()
    distributed.all_gather_object(shares, items)
    return [item for share in shares for item in share]


def own_cores() -> int:
    """This process's share of the cores that it may use, as others of the run may have the same ones."""
    place = platform.node(), os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    return max(1, usable_cores() // gather_lists([place]).count(place))


def sum_across(tensor: Tensor) -> Tensor:
    if _active():
        tensor = tensor.clone(memory_format=torch.contiguous_format)
        distributed.all_reduce(tensor)
    return tensor


@contextmanager
def failing_together() -> Iterator[None]:
    """Raise one process's error in all, or the others would wait for it. The block must not communicate."""
    errors: list[Exception] = []
    try:
        yield
    except (KeynetError, OSError) as error:
        errors.append(error)
    if errors := gather_lists(errors):
        raise errors[0]


def leave() -> None:
    """Threads that are still open when Python ends may abort the process."""
    if _active():
        distributed.destroy_process_group()
