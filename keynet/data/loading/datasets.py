"""Pieces as a torch dataset, and the one that reads their frames from the cache."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch.utils.data import Dataset

from keynet.compute import distributed
from keynet.data.augment.frames import Augmentation
from keynet.data.batching.batch import Batch, Example
from keynet.data.batching.samplers import Draw, batches_by_length
from keynet.data.loading.feature_cache import FeatureCache, open_frames
from keynet.data.piece import Piece
from keynet.features.base import Feature
from keynet.theory.tasks import TimedTask

logger = logging.getLogger(__name__)


class PieceDataset(Dataset[Any]):
    """A `Draw` of indices gives a batch. `unreadable` says why the other pieces were dropped, by their names."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        feature: Feature,
        augmentation: Augmentation | None,
        tasks: Sequence[TimedTask] = (),
    ) -> None:
        self.pieces, self.feature, self.tasks = list(pieces), feature, tasks
        self.augmentation = augmentation or Augmentation()
        self.unreadable: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.pieces)

    def drop(self, failures: Mapping[int, str]) -> None:
        self.unreadable |= {self.pieces[index].name: reason for index, reason in sorted(failures.items())}
        if distributed.rank() == 0:
            for reason in dict.fromkeys(reason for _, reason in sorted(failures.items())):
                logger.warning("skipped %s", reason)
        self.pieces = [piece for index, piece in enumerate(self.pieces) if index not in failures]

    def example(self, index: int, seed: Sequence[int] = ()) -> Example:
        """On the CPU."""
        raise NotImplementedError

    def scoring_draws(self) -> list[Draw]:
        """This process's share of one pass over the pieces."""
        raise NotImplementedError


class FrameDataset(PieceDataset):
    """The readable ones of `pieces`. Making it fills the cache; frames stay on disk until they are asked for."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        cache: FeatureCache,
        augmentation: Augmentation | None = None,
        accelerator: torch.device | None = None,
        tasks: Sequence[TimedTask] = (),
    ) -> None:
        super().__init__(pieces, cache.feature, augmentation, tasks)
        self.drop(cache.fill([piece.source for piece in pieces], accelerator))
        self._paths = [cache.path(piece.source) for piece in self.pieces]

    def __getitem__(self, draw: Draw) -> Batch:
        return Batch.collate([self.example(index, draw.seed) for index in draw.indices], draw.counted)

    def example(self, index: int, seed: Sequence[int] = ()) -> Example:
        frames = open_frames(self._paths[index])
        return self.augmentation.example(self.pieces[index], index, frames, self.feature, seed, self.tasks)

    def scoring_draws(self) -> list[Draw]:
        return batches_by_length([len(open_frames(path)) for path in self._paths])
