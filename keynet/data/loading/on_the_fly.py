"""`cache=false`: workers decode the music, and a step turns it into frames on its own device."""

import copy
import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from keynet.compute import distributed
from keynet.compute.precision import full_precision
from keynet.data.augment.effects import apply_effects_together
from keynet.data.augment.frames import Augmentation
from keynet.data.augment.waveform import RedrawnSource, altered, random_cents
from keynet.data.batching.batch import Batch, Example
from keynet.data.batching.samplers import FRAMES_PER_BATCH, Draw, batches_in_order
from keynet.data.loading.datasets import PieceDataset
from keynet.data.loading.workers import MusicReader, gather_unreadable, map_sources
from keynet.data.piece import Piece
from keynet.errors import KeynetError, UnreadableFileError
from keynet.features.base import Feature
from keynet.features.batching import by_length, frames_of, groups_of
from keynet.theory.tasks import TimedTask

logger = logging.getLogger(__name__)

_PIECES_PER_SCORING_DRAW = 8
_COPY_STREAM = 1  # parts a copy's random numbers from those that crop and transpose it


class NoCache(NamedTuple):
    """What stands in the place of a `FeatureCache`."""

    feature: Feature
    workers: int | None = None


class _Member(NamedTuple):
    index_in_set: int
    piece: Piece
    size: int  # of its part of the batch's music
    effects: np.random.Generator | None


class MusicBatch:
    """Whole pieces, as their tuning and level go by the whole. They lie end to end in `music`: one block to move."""

    def __init__(
        self,
        music: Tensor,
        members: list[_Member],
        failures: dict[int, KeynetError],
        augmentation: Augmentation,
        draw: Draw,
        tasks: Sequence[TimedTask],
    ) -> None:
        self.music, self.members, self.failures, self.tasks = music, members, failures, tasks
        self.augmentation, self.seed, self.counted = augmentation, draw.seed, draw.counted

    def to(self, device: torch.device, non_blocking: bool = False) -> "MusicBatch":
        moved = copy.copy(self)
        moved.music = self.music.to(device, non_blocking=non_blocking)
        return moved

    def examples(self, feature: Feature, dtype: torch.dtype) -> list[Example]:
        """What the cache would have given, but for fresh effects."""
        if not self.members:
            return []
        pieces = list(self.music.to(dtype).split([member.size for member in self.members]))
        with full_precision(self.music.device):
            self._apply_effects(pieces, feature.sample_rate)
            computed = frames_of(feature, pieces)
        # Rounded as in the cache, unless a gradient must pass, which half precision would lose.
        rounded = [
            each if each.requires_grad else each.to(feature.cache_dtype).to(dtype) for each in computed
        ]
        return [
            self.augmentation.example(
                member.piece, member.index_in_set, frames, feature, self.seed, self.tasks
            )
            for member, frames in zip(self.members, rounded, strict=True)
        ]

    def _apply_effects(self, pieces: list[Tensor], sample_rate: int) -> None:
        copies = [
            (at, member.effects) for at, member in enumerate(self.members) if member.effects is not None
        ]
        for group in groups_of([pieces[at] for at, _ in copies]):
            places, randoms = zip(*(copies[each] for each in group), strict=True)
            changed = apply_effects_together([pieces[at] for at in places], sample_rate, randoms)
            for at, waveform in zip(places, changed, strict=True):
                pieces[at] = waveform


def training_frames(batch: Batch | MusicBatch, feature: Feature, dtype: torch.dtype) -> Batch:
    """A piece that can no longer be read is skipped, as long as another is left."""
    if isinstance(batch, Batch):
        return batch
    for error in batch.failures.values():
        if not batch.members or not isinstance(error, UnreadableFileError):
            raise error
        logger.warning("skipped %s", error)
    return Batch.collate(batch.examples(feature, dtype), batch.counted)


def scoring_frames(batch: Batch | MusicBatch, feature: Feature, dtype: torch.dtype) -> list[Batch]:
    """The readable pieces that count, in batches of like length."""
    if not batch.counted:
        return []
    if isinstance(batch, Batch):
        return [batch]
    examples = batch.examples(feature, dtype)
    groups = by_length([len(example.frames) for example in examples], FRAMES_PER_BATCH)
    return [Batch.collate([examples[index] for index in group]) for group in groups]


class MusicDataset(PieceDataset):
    """It learns that a piece is unreadable only by reading it: in `drop_unreadable`, or as a batch's `failures`."""

    def __init__(
        self,
        pieces: Sequence[Piece],
        source: NoCache,
        augmentation: Augmentation | None = None,
        tasks: Sequence[TimedTask] = (),
    ) -> None:
        # A copy, as the workers must not be handed a module that is on an accelerator.
        super().__init__(pieces, copy.deepcopy(source.feature).cpu().float(), augmentation, tasks)
        self.read, self.workers = MusicReader.of(source.feature), source.workers

    def drop_unreadable(self) -> None:
        """Read each piece once, so that training has the batches that it would have with a cache."""
        sources = [piece.source for piece in self.pieces]
        if not self.read.reads_notes:
            sources = [each.original if isinstance(each, RedrawnSource) else each for each in sources]
        places = {id(source): index for index, source in enumerate(sources)}
        share = list(places.values())[distributed.rank() :: distributed.world_size()]
        errors = map_sources(self.read.check, [sources[index] for index in share], self.workers, "Reading")
        failures = gather_unreadable(zip(share, errors, strict=True))
        self.drop(
            {
                at: failures[places[id(each)]]
                for at, each in enumerate(sources)
                if places[id(each)] in failures
            }
        )

    def __getitem__(self, draw: Draw) -> MusicBatch:
        music, members, failures = [], [], {}
        for index in draw.indices:
            piece, effects = self.pieces[index], None
            if isinstance(piece.source, RedrawnSource):
                effects = np.random.default_rng([*draw.seed, index, _COPY_STREAM])
                piece = altered(piece, random_cents(effects))
            try:
                music.append(self.read(piece.source))
                members.append(_Member(index, piece, len(music[-1]), effects))
            except KeynetError as error:
                failures[index] = error
        return MusicBatch(
            torch.cat(music or [torch.zeros(0)]), members, failures, self.augmentation, draw, self.tasks
        )

    @torch.no_grad()
    def example(self, index: int, seed: Sequence[int] = ()) -> Example:
        batch = self[Draw([index], tuple(seed))]
        if batch.failures:
            raise batch.failures[index]
        return batch.examples(self.feature, torch.float32)[0]

    def scoring_draws(self) -> list[Draw]:
        return batches_in_order(len(self), _PIECES_PER_SCORING_DRAW)
