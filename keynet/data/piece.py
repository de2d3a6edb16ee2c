"""A piece: where its music comes from, and what is known of its key and its other labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from keynet.io.tables.annotation import MODAL, Annotation
from keynet.theory import Label, Notes, Segment
from keynet.theory.tasks.timed import Spans

SPLITS = ("train", "valid", "test")


class Source(Protocol):
    """Music that is loaded on demand. It must pickle, as worker processes do the loading."""

    @property
    def has_notes(self) -> bool:
        """Whether `notes` can be called, as for a MIDI file or a score."""

    def identity(self) -> str:
        """Text that changes whenever the music does; it keys the feature cache."""

    def audio(self, sample_rate: int) -> np.ndarray:
        """(samples,) float32, mono."""

    def notes(self) -> Notes:
        """The notes, with their times in seconds."""


@dataclass(frozen=True)
class Piece:
    """One item of a dataset.

    Attributes:
        name: What the reports call it.
        source: Its music, such as `FileSource("song.mp3")`.
        label: Its global key, which may be partial, or None where that is unknown.
        segments: Its local keys, in order and in seconds. There may be gaps.
        group: Its artist or composer. A split keeps each group whole.
        split: `train`, `valid` or `test`, where the dataset gives it.
        columns: Other facts, such as its genre, to break results down by.
        label_kinds: `modal` if a label named a church mode, and `derived` if the global key is taken from
            the local keys. Reports count them, and `exclude=label:modal` selects by them.
        timed_labels: By a task's name, its labels as `(start, end, text)` in seconds. A task that is not here is
            read from `STEM.NAME.lab` beside the file. Those of `key` add to `segments`, and may be partial.
        label_files: By a task's name, its `.lab` file, where that is not beside the music.
    """

    name: str
    source: Source
    label: Label | None
    segments: tuple[Segment, ...] = ()
    group: str | None = None
    split: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    label_kinds: frozenset[str] = frozenset()
    timed_labels: Mapping[str, Spans] = field(default_factory=dict)
    label_files: Mapping[str, Path] = field(default_factory=dict)

    @classmethod
    def annotated(cls, name: str, source: Source, annotation: Annotation, **fields: Any) -> "Piece":
        """A piece with the labels of `annotation`, and any other `fields`."""
        fields["timed_labels"] = {"key": annotation.partial_keys} if annotation.partial_keys else {}
        return cls(
            name, source, annotation.label, annotation.segments, label_kinds=annotation.kinds, **fields
        )

    def spans(self, task: str) -> Spans:
        """Its labels for the timed task of that name, in order."""
        own = self.timed_labels.get(task, ())
        if task != "key":
            return own
        return sorted([*own, *((start, end, str(key or "X")) for start, end, key in self.segments)])

    def has_label_kind(self, kind: str) -> bool:
        is_modal = bool(self.label and self.label.scale and self.label.scale.is_modal)
        return kind in self.label_kinds or (kind == MODAL and is_modal)
