"""Which pieces go into which batch, on which process. No piece is counted twice in an epoch."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from torch.utils.data import Sampler

from keynet.compute import distributed
from keynet.features.batching import by_length

FRAMES_PER_BATCH = 16_384


class Draw(NamedTuple):
    indices: list[int]
    seed: tuple[int, ...] = ()
    counted: bool = True


def _share(indices: list[int], seed: tuple[int, ...] = ()) -> Draw:
    """This process's part of a batch. Every process must take every step, so an empty part gets a stand-in."""
    mine = indices[distributed.rank() :: distributed.world_size()]
    return Draw(mine or indices[:1], seed, counted=bool(mine))


class Pool(NamedTuple):
    size: int
    per_epoch: int


class ShuffledBatches(Sampler[Draw]):
    """Each epoch has all of the first `pieces`, and a draw from each of the `pools` that follow them."""

    def __init__(self, pieces: int, batch_size: int, seed: int, pools: Sequence[Pool] = ()) -> None:
        self.pieces, self.batch_size, self.seed, self.pools = pieces, batch_size, seed, pools
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-(self.pieces + sum(map(min, self.pools))) // self.batch_size)

    def __iter__(self) -> Iterator[Draw]:
        seed = (self.seed, self.epoch)
        random = np.random.default_rng(seed)
        chosen, first = [np.arange(self.pieces)], self.pieces
        for size, per_epoch in self.pools:
            chosen.append(first + random.permutation(size)[:per_epoch])
            first += size
        order = random.permutation(np.concatenate(chosen)).tolist()
        for start in range(0, len(order), self.batch_size):
            yield _share(order[start : start + self.batch_size], seed)


def batches_by_length(lengths: Sequence[int]) -> list[Draw]:
    """Pieces of like length together, so that little is padding and a long piece goes alone."""
    return [_share(batch) for batch in by_length(lengths, FRAMES_PER_BATCH * distributed.world_size())]


def batches_in_order(pieces: int, per_process: int) -> list[Draw]:
    step = per_process * distributed.world_size()
    return [_share(list(range(start, min(start + step, pieces)))) for start in range(0, pieces, step)]
