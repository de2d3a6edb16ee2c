"""The DataModule. It reads the pieces in `setup`, when every process is up and can take a share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import torch
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

from keynet.compute import distributed
from keynet.data.augment.frames import Augmentation
from keynet.data.augment.waveform import augmented_copy, redrawn_copy, shifted_copies
from keynet.data.batching.samplers import Draw, Pool, ShuffledBatches, batches_by_length
from keynet.data.loading.condensed import CondensedDataset
from keynet.data.loading.datasets import FrameDataset, PieceDataset
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import MusicDataset, NoCache, scoring_frames
from keynet.data.loading.workers import loader
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.theory.tasks import TimedTask

_MOST_WORKERS = 16  # unless more are asked for, as each holds two batches of whole waveforms


class NothingReadableError(KeynetError):
    def __init__(self, role: str, unreadable: dict[str, str]) -> None:
        super().__init__(f"none of the {len(unreadable)} {role} pieces could be read")
        self.unreadable = unreadable


class PieceDataModule(LightningDataModule):
    """Trains on `train`, with a number an epoch of each of `extras`; validates and predicts on `held_out`.

    `condense` is a model's `condensed`. It is applied once, where every epoch would have the same frames.
    The batches have the labels of `tasks`.
    """

    train_set: PieceDataset
    held_out_set: PieceDataset

    def __init__(
        self,
        cache: FeatureCache | NoCache,
        held_out: Sequence[Piece],
        train: Sequence[Piece] = (),
        extras: Sequence[tuple[Sequence[Piece], int]] = (),
        augmentation: Augmentation | None = None,
        batch_size: int = 32,
        seed: int = 0,
        condense: Callable[[Tensor, Tensor], Tensor] | None = None,
        tasks: Sequence[TimedTask] = (),
    ) -> None:
        super().__init__()
        self.cache, self.augmentation = cache, augmentation or Augmentation()
        copies = [
            redrawn_copy(piece) if isinstance(cache, NoCache) else augmented_copy(piece, copy)
            for copy in range(self.augmentation.waveform_copies)
            for piece in train
        ]
        if self.augmentation.transpose and not cache.feature.is_pitched:
            copies += [copy for piece in train for copy in shifted_copies(piece)]
            self.augmentation = replace(self.augmentation, transpose=False)
        self.train, self.extras, self.held_out = [*train, *copies], extras, held_out
        self.batch_size, self.seed, self.tasks = batch_size, seed, tasks
        self.condense = None if any(each.requires_grad for each in cache.feature.parameters()) else condense

    def setup(self, stage: str) -> None:
        self._workers = 0
        if isinstance(self.cache, NoCache):
            given = self.cache.workers
            self._workers = min(distributed.own_cores(), _MOST_WORKERS) if given is None else given
        if stage == "fit":
            extra = [piece for pieces, _ in self.extras for piece in pieces]
            self.train_set = self._dataset([*self.train, *extra], stage, self.augmentation)
            _require_readable(self.train_set, "training")
        self.held_out_set = self._dataset(self.held_out, stage)
        _require_readable(self.held_out_set, "held-out")

    def drop_held_out(self, failures: Mapping[int, str]) -> None:
        self.held_out_set.drop(failures)
        _require_readable(self.held_out_set, "held-out")

    def train_dataloader(self) -> DataLoader[Any]:
        pools = [
            Pool(sum(piece.name not in self.train_set.unreadable for piece in pieces), per_epoch)
            for pieces, per_epoch in self.extras
        ]
        own = len(self.train_set) - sum(pool.size for pool in pools)
        sampler = ShuffledBatches(own, self.batch_size, self.seed, pools)
        if self.condense and self.augmentation == Augmentation():
            return loader(self._condensed(self.train_set), sampler)
        return self._loader(self.train_set, sampler)

    def val_dataloader(self) -> DataLoader[Any]:
        if self.condense:
            return loader(self._condensed(self.held_out_set), batches_by_length([1] * len(self.held_out_set)))
        return self.predict_dataloader()

    def predict_dataloader(self) -> DataLoader[Any]:
        return self._loader(self.held_out_set, self.held_out_set.scoring_draws())

    @property
    def _device(self) -> torch.device:
        return self.trainer.strategy.root_device if self.trainer else torch.device("cpu")

    def _dataset(
        self, pieces: Sequence[Piece], stage: str, augmentation: Augmentation | None = None
    ) -> PieceDataset:
        if isinstance(self.cache, FeatureCache):
            accelerator = None if self._device.type == "cpu" else self._device
            return FrameDataset(pieces, self.cache, augmentation, accelerator, self.tasks)
        dataset = MusicDataset(pieces, self.cache, augmentation, self.tasks)
        if stage == "fit":  # prediction reads each piece once anyway
            dataset.drop_unreadable()
        return dataset

    def _loader(self, dataset: PieceDataset, draws: ShuffledBatches | list[Draw]) -> DataLoader[Any]:
        return loader(dataset, draws, min(self._workers, len(draws)))

    @torch.no_grad()
    def _condensed(self, dataset: PieceDataset) -> CondensedDataset:
        assert self.condense and self.trainer
        dtype = torch.float64 if self.trainer.precision == "64-true" else torch.float32
        batches = (
            part
            for batch in self._loader(dataset, dataset.scoring_draws())
            for part in scoring_frames(
                self.trainer.strategy.batch_to_device(batch), self.cache.feature, dtype
            )
        )
        return CondensedDataset(batches, self.condense)


def _require_readable(dataset: PieceDataset, role: str) -> None:
    if dataset.unreadable and not len(dataset):
        raise NothingReadableError(role, dataset.unreadable)
