"""A piece: where its music comes from, and what is known of its key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from keynet.theory import Label, Notes, Segment

SPLITS = ("train", "valid", "test")


class Source(Protocol):
    """Music that is loaded on demand. It must pickle, as worker processes do the loading."""

    @property
    def has_notes(self) -> bool: ...

    def identity(self) -> str:
        """Text that changes whenever the music does; it keys the feature cache."""

    def audio(self, sample_rate: int) -> np.ndarray:
        """(samples,) float32, mono."""

    def notes(self) -> Notes: ...


@dataclass(frozen=True)
class Piece:
    name: str  # as the reports show it
    source: Source
    label: Label | None  # None where only local keys are known
    segments: tuple[Segment, ...] = ()  # local keys, in order; there may be gaps
    group: str | None = None  # artist or composer
    split: str | None = None  # one of SPLITS, where the dataset gives it
    columns: Mapping[str, str] = field(default_factory=dict)  # to break results down by
