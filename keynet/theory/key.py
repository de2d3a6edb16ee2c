"""A key is a tonic (0 = C) and a mode. Index 0-11 is C major to B major, 12-23 is C minor to B minor."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from keynet.errors import KeynetError, require_choice

Mode = Literal["major", "minor"]
MODES: tuple[Mode, Mode] = ("major", "minor")
NOTATIONS = ("short", "long", "camelot", "open-key")
NO_KEY = 24  # the class that follows the 24 keys

# Each mode takes the spelling with the simpler key signature.
TONIC_NAMES = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_TONIC_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")


@dataclass(frozen=True)
class Key:
    """One of the 24 keys. It is immutable and hashable, and `str` gives a name such as "F# minor".

    Attributes:
        tonic: A pitch class, from 0 (C) to 11 (B).
        mode: "major" or "minor".
    """

    tonic: int
    mode: Mode

    def __post_init__(self) -> None:
        if self.tonic not in range(12):
            raise KeynetError(f"the tonic is {self.tonic!r}; expected 0 (C) to 11 (B)")
        require_choice("the mode", self.mode, MODES)

    def __str__(self) -> str:
        return f"{self._tonic_name} {self.mode}"

    @property
    def _tonic_name(self) -> str:
        return (TONIC_NAMES if self.mode == "major" else _MINOR_TONIC_NAMES)[self.tonic]

    @property
    def index(self) -> int:
        """0 to 11 for C major to B major, and 12 to 23 for C minor to B minor."""
        return MODES.index(self.mode) * 12 + self.tonic

    @property
    def short(self) -> str:
        """Such as "F#m" or "A"."""
        return self._tonic_name + ("m" if self.mode == "minor" else "")

    @property
    def fifths(self) -> int:
        """Steps from C major and A minor round the circle of fifths, 0 to 11."""
        return (self.tonic if self.mode == "major" else self.tonic + 3) * 7 % 12

    @property
    def camelot(self) -> str:
        """The code on the Camelot wheel, such as "11A"."""
        return f"{(self.fifths + 7) % 12 + 1}{'B' if self.mode == 'major' else 'A'}"

    @property
    def open_key(self) -> str:
        """The code in Open Key notation, such as "4m"."""
        return f"{self.fifths + 1}{'d' if self.mode == 'major' else 'm'}"

    @property
    def parallel(self) -> "Key":
        """The key with the same tonic and the other mode."""
        return Key(self.tonic, "minor" if self.mode == "major" else "major")

    @property
    def relative(self) -> "Key":
        """The key with the same signature and the other mode."""
        return self.parallel.transpose(9 if self.mode == "major" else 3)

    @property
    def compatible(self) -> tuple["Key", "Key", "Key"]:
        """The keys that mix well with it, its neighbours on the wheels: the relative, a fifth up, a fifth down."""
        return self.relative, self.transpose(7), self.transpose(-7)

    def transpose(self, semitones: int) -> "Key":
        """The key that many semitones higher, in the same mode."""
        return Key((self.tonic + int(semitones)) % 12, self.mode)

    def spell(self, notation: str) -> str:
        """`F#m`, `F# minor`, `11A` or `4m`, for `short`, `long`, `camelot` or `open-key`."""
        require_choice("the notation", notation, NOTATIONS)
        return (self.short, str(self), self.camelot, self.open_key)[NOTATIONS.index(notation)]


KEYS = tuple(Key(tonic, mode) for mode in MODES for tonic in range(12))


class Segment(NamedTuple):
    """A local key from `start` to `end`, in seconds. `key` is None where there is no key."""

    start: float
    end: float
    key: Key | None


def key_of_class(index: int) -> Key | None:
    return None if index == NO_KEY else KEYS[index]


def class_of_key(key: Key | None) -> int:
    return NO_KEY if key is None else key.index
