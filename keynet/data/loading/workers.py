"""Reading music, and the DataLoader workers that do it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from keynet.compute import distributed
from keynet.data.piece import Source
from keynet.data.sources import FileSource
from keynet.errors import KeynetError, UnreadableFileError
from keynet.features.base import Feature

Result = TypeVar("Result")

_FILES_PER_WORKER = 8


@dataclass(frozen=True)
class MusicReader:
    """A source as a feature takes it: (samples,), (notes, 3) or stored frames. A worker needs no more of a feature."""

    reads_notes: bool
    sample_rate: int
    read_frames: Callable[[Path], Tensor] | None = None

    @classmethod
    def of(cls, feature: Feature) -> "MusicReader":
        return cls(feature.reads_notes, feature.sample_rate, feature.read_frames)

    def __call__(self, source: Source) -> Tensor:
        if self.read_frames:
            if not isinstance(source, FileSource):
                raise KeynetError(
                    "feature=precomputed reads .npy and .npz files, and has no audio to generate, detune or augment"
                )
            return self.read_frames(source.path)
        if self.reads_notes:
            return torch.from_numpy(source.notes().to_array())
        samples = source.audio(self.sample_rate)
        return torch.from_numpy(samples if len(samples) else np.zeros(1, dtype=np.float32))

    def check(self, source: Source) -> None:
        self(source)


class _LateLoader(DataLoader[Any]):
    def __iter__(self) -> Any:
        # Workers draw ahead as they start, and Lightning tells a resumed sampler its epoch only after this call.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This DataLoader will create")
            items = super().__iter__()
        yield from items


def loader(dataset: Dataset[Any], sampler: Iterable[Any] | None = None, workers: int = 0) -> DataLoader[Any]:
    """It gives the dataset's items as they are. With a sampler it is for many epochs, so its workers stay."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This DataLoader will create")
        return _LateLoader(
            dataset,
            batch_size=None,
            sampler=sampler,
            num_workers=workers,
            worker_init_fn=_keep_to_one_thread,
            persistent_workers=workers > 0 and sampler is not None,
            # Its own, or a run would draw other random numbers with a cold cache than with a warm one.
            generator=torch.Generator(),
        )


def _keep_to_one_thread(_: int) -> None:
    threadpool_limits(1, user_api="blas")


class _Jobs(Dataset[Any]):
    def __init__(self, job: Callable[[Source], Any], sources: Sequence[Source]) -> None:
        self.job, self.sources = job, sources

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, index: int) -> Any:
        try:
            return self.job(self.sources[index])
        except KeynetError as error:
            return error


def map_sources(
    job: Callable[[Source], Result], sources: Sequence[Source], workers: int | None, title: str
) -> Iterator[Result | KeynetError]:
    """Each source's result or error, in order. Every process of a run calls it, each with its own sources."""
    workers = min(distributed.own_cores() if workers is None else workers, len(sources) // _FILES_PER_WORKER)
    jobs = loader(_Jobs(job, sources), workers=workers if workers > 1 else 0)
    return iter(
        tqdm(jobs, title, unit="piece", disable=None if distributed.rank() == 0 and sources else True)
    )


def gather_unreadable(errors: Iterable[tuple[int, KeynetError | None]]) -> dict[int, str]:
    """From every process's errors by index: why each unreadable source is so. Any other error is raised in all."""
    failures = distributed.gather_lists([(index, error) for index, error in errors if error])
    for _, error in failures:
        if not isinstance(error, UnreadableFileError):
            raise error
    return {index: str(error) for index, error in failures}
