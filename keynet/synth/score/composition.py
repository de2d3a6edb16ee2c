"""A generated or arranged piece, ready to be rendered or produced."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from keynet.theory import Key, Notes, Segment

FIRST_EXTRA_PROGRAM = 128  # past General MIDI: sounds that only the built-in synthesiser has


class Role(IntEnum):
    """What a note does in the band. Each role is one stem of a record."""

    DRUMS = 0
    BASS = 1
    CHORDS = 2
    SECOND_CHORDS = 3
    PAD = 4
    LEAD = 5
    VOICE = 6
    BACKING_VOICE = 7


TUNE_ROLES = (Role.LEAD, Role.VOICE, Role.BACKING_VOICE)


class RecordedChroma(NamedTuple):
    """The chroma of a real recording, to be played beside the notes."""

    chroma: np.ndarray  # (frames, 24): the bass from C up, then the treble
    frame_rate: float


@dataclass(frozen=True, eq=False)
class Composition:
    notes: Notes
    roles: np.ndarray  # (notes,) each note's Role
    key: Key | None  # the key that lasts longest; None too for an arrangement, whose labels are its source's
    segments: tuple[Segment, ...]  # local keys
    style: str
    seconds: float
    rap: bool = False  # whether the record has a spoken voice, which has no notes
    recorded_chroma: RecordedChroma | None = None
    is_sample: bool = False  # made in a computer, and so mostly free of noise
    vibrato: float | None = None  # of the voice, in semitones to either side; None leaves it to chance

    def part(self, role: Role) -> Notes:
        return self.notes.select(self.roles == role)
