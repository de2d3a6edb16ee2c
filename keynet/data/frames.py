"""Cached features as a torch dataset."""

import logging
from collections.abc import Sequence

import numpy as np
import torch
from torch.utils.data import Dataset

from keynet import distributed
from keynet.data.augmentation import Augmentation
from keynet.data.batch import Batch, Example
from keynet.data.cache import FeatureCache, open_frames
from keynet.data.piece import Piece
from keynet.data.sampling import Draw
from keynet.theory import NO_KEY
from keynet.theory.timeline import classes_at

logger = logging.getLogger(__name__)


class FrameDataset(Dataset[Batch]):
    """The readable ones of `pieces`. Making it fills the cache; frames stay on disk until they are asked for."""

    def __init__(
        self, pieces: Sequence[Piece], cache: FeatureCache, augmentation: Augmentation | None = None
    ) -> None:
        failures = cache.fill([piece.source for piece in pieces])
        self.unreadable = {pieces[index].name: reason for index, reason in sorted(failures.items())}
        if distributed.rank() == 0:
            for reason in dict.fromkeys(self.unreadable.values()):
                logger.warning("skipped %s", reason)
        self.pieces = [piece for index, piece in enumerate(pieces) if index not in failures]
        self.feature = cache.feature
        self.augmentation = augmentation or Augmentation()
        self._paths = [cache.path(piece.source) for piece in self.pieces]

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, draw: Draw) -> Batch:
        return Batch.collate([self.example(index, draw.seed) for index in draw.indices], draw.counted)

    def length(self, index: int) -> int:
        return len(open_frames(self._paths[index]))

    def example(self, index: int, seed: Sequence[int] = ()) -> Example:
        """The augmentation depends on `seed` and `index` alone, so it is the same in any process and on resuming."""
        piece, frames = self.pieces[index], open_frames(self._paths[index])
        random = np.random.default_rng([*seed, index])
        chosen = self.augmentation.choose_frames(len(frames), self.feature.frame_rate, random)
        allowed = np.ones(NO_KEY + 1, dtype=bool) if piece.label is None else piece.label.mask()
        local = classes_at(piece.segments, chosen / self.feature.frame_rate)
        example = Example(
            torch.from_numpy(frames[chosen]).float(),
            torch.from_numpy(allowed),
            torch.from_numpy(local),
            index,
        )
        return self.augmentation.apply(example, self.feature, random)
