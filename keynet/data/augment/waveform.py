"""Altered copies of a piece's audio. Each is a source of its own, so its features are cached like any other's.

With no cache, a copy is drawn afresh each time that it is read, and gets its effects on the trainer's device.
"""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from keynet.data.augment.effects import apply_effects
from keynet.data.piece import Piece, Source
from keynet.errors import KeynetError
from keynet.theory import Notes, Segment

_DETUNING_CENTS = 20.0


@dataclass(frozen=True)
class AlteredSource:
    """Played `cents` sharp, as by a fast tape, then through effects drawn from `effects_seed`, if there is one."""

    original: Source
    cents: float
    effects_seed: int | None = None
    has_notes = False

    def identity(self) -> str:
        return f"{self.original.identity()}|{self.cents}|{self.effects_seed}"

    def audio(self, sample_rate: int) -> np.ndarray:
        samples = self.original.audio(round(sample_rate / 2 ** (self.cents / 1200)))
        if self.effects_seed is None or not samples.any():
            return samples
        return apply_effects(samples, sample_rate, np.random.default_rng(self.effects_seed))

    def notes(self) -> Notes:
        raise KeynetError("detuning and waveform augmentation need an audio feature, not feature=midi")


def altered(piece: Piece, cents: float, effects_seed: int | None = None) -> Piece:
    speed = 2 ** (cents / 1200)
    segments = tuple(Segment(start / speed, end / speed, key) for start, end, key in piece.segments)
    timed = {
        task: tuple((start / speed, end / speed, text) for start, end, text in spans)
        for task, spans in piece.timed_labels.items()
    }
    source = AlteredSource(piece.source, cents, effects_seed)
    return replace(piece, source=source, segments=segments, timed_labels=timed)


def augmented_copy(piece: Piece, copy: int) -> Piece:
    seed = zlib.crc32(f"{piece.name}|{copy}".encode(errors="surrogateescape"))
    return altered(piece, random_cents(np.random.default_rng(seed)), seed)


def random_cents(random: np.random.Generator) -> int:
    return round(random.uniform(-1, 1) * _DETUNING_CENTS)


@dataclass(frozen=True)
class RedrawnSource(AlteredSource):
    """Marks a copy whose detuning and effects are yet to be drawn."""

    cents: float = 0.0


def redrawn_copy(piece: Piece) -> Piece:
    return replace(piece, source=RedrawnSource(piece.source))


@dataclass(frozen=True)
class ShiftedSource(AlteredSource):
    """Played whole semitones higher. The piece's labels are moved by as much when it becomes an example."""


def shifted_copies(piece: Piece) -> list[Piece]:
    """The piece in the eleven other keys, for a feature whose frames cannot be transposed."""
    return [
        replace(altered(piece, cents), source=ShiftedSource(piece.source, cents))
        for cents in range(-600, 600, 100)
        if cents
    ]


def semitones_of(source: Source) -> int:
    return round(source.cents / 100) if isinstance(source, ShiftedSource) else 0
