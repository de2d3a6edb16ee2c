"""Notes as parallel arrays: what a MIDI file, a generator and a synthesiser have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Notes:
    """Each field is a (notes,) array."""

    start: np.ndarray  # seconds
    end: np.ndarray  # seconds
    pitch: np.ndarray  # MIDI number, 60 = C4; for drums, the General MIDI sound
    velocity: np.ndarray  # 1 to 127
    program: np.ndarray  # General MIDI instrument, 0 to 127
    is_drum: np.ndarray

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[float]]) -> "Notes":
        """Each row is (start, end, pitch, velocity, program, is_drum)."""
        start, end, pitch, velocity, program, is_drum = np.array(list(rows), dtype=float).reshape(-1, 6).T
        return cls(start, end, pitch.astype(int), velocity.astype(int), program.astype(int), is_drum > 0)

    @classmethod
    def join(cls, parts: Sequence["Notes"]) -> "Notes":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.start)

    @property
    def duration(self) -> float:
        """The seconds from 0 to the end of the last note."""
        return float(self.end.max(initial=0.0))

    def select(self, chosen: np.ndarray) -> "Notes":
        """`chosen` is a mask, or an array of positions."""
        return Notes(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def pitched(self) -> "Notes":
        return self.select(~self.is_drum) if self.is_drum.any() else self

    def during(self, start: float, end: float | None) -> "Notes":
        """What sounds from `start` to `end` seconds, or to the end, with times that count from `start`."""
        stop = np.inf if end is None else end
        notes = self.select((self.start < stop) & ((self.end > start) | (self.start >= start)))
        return replace(notes, start=notes.start.clip(start) - start, end=notes.end.clip(max=stop) - start)

    def to_array(self) -> np.ndarray:
        """(notes, 3) float32: start, end and pitch of the pitched notes. The input of `feature=midi`."""
        notes = self.pitched()
        return np.stack([notes.start, notes.end, notes.pitch], axis=1, dtype=np.float32)
