"""Which pieces go into which batch, on which process. No piece is counted twice in an epoch."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from torch.utils.data import Sampler

from keynet import distributed

_FRAMES_PER_BATCH = 16_384


class Draw(NamedTuple):
    indices: list[int]
    seed: tuple[int, ...] = ()
    counted: bool = True


def _share(indices: list[int], seed: tuple[int, ...] = ()) -> Draw:
    """This process's part of a batch. Every process must take every step, so an empty part gets a stand-in."""
    mine = indices[distributed.rank() :: distributed.world_size()]
    return Draw(mine or indices[:1], seed, counted=bool(mine))


class ShuffledBatches(Sampler[Draw]):
    """Each epoch has all of the first `pieces`, and `extra_per_epoch` drawn from the `extra` that follow them."""

    def __init__(
        self, pieces: int, batch_size: int, seed: int, extra: int = 0, extra_per_epoch: int = 0
    ) -> None:
        self.pieces, self.batch_size, self.seed = pieces, batch_size, seed
        self.extra, self.extra_per_epoch = extra, min(extra, extra_per_epoch)
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-(self.pieces + self.extra_per_epoch) // self.batch_size)

    def __iter__(self) -> Iterator[Draw]:
        seed = (self.seed, self.epoch)
        random = np.random.default_rng(seed)
        extra = self.pieces + random.permutation(self.extra)[: self.extra_per_epoch]
        order = random.permutation(np.concatenate([np.arange(self.pieces), extra])).tolist()
        for start in range(0, len(order), self.batch_size):
            yield _share(order[start : start + self.batch_size], seed)


def batches_by_length(lengths: Sequence[int]) -> list[Draw]:
    """Pieces of like length together, so that little is padding and a long piece goes alone."""
    batches: list[list[int]] = []
    for index in np.argsort(lengths, kind="stable").tolist():
        if (
            not batches
            or (len(batches[-1]) + 1) * lengths[index] > _FRAMES_PER_BATCH * distributed.world_size()
        ):
            batches.append([])
        batches[-1].append(index)
    return [_share(batch) for batch in batches]
