"""Telling what `detect` was given: a path, a file's contents, or samples."""

import os
from collections.abc import Sequence
from typing import Any, Protocol

_LONGEST_PATH, _LONGEST_MISSING_PATH = 4096, 160


class BinaryFile(Protocol):
    """An open file, or anything else whose `read` gives bytes."""

    def read(self, size: int, /) -> bytes: ...


class Array(Protocol):
    """A NumPy array or a tensor."""

    def __array__(self) -> Any: ...


class PrettyMidi(Protocol):
    """A `pretty_midi.PrettyMIDI`."""

    def get_end_time(self) -> Any: ...


class MidoFile(Protocol):
    """A `mido.MidiFile`."""

    def print_tracks(self) -> Any: ...


Samples = Array | Sequence[float] | Sequence[Sequence[float]] | Sequence[Array]
MusicSource = (
    str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryFile | PrettyMidi | MidoFile | Samples
)


def path_in(source: object) -> str | None:
    """Bytes are a path where they name a file, or are too short and plain to be sound."""
    if isinstance(source, bytes):
        if not 0 < len(source) <= _LONGEST_PATH or b"\0" in source:
            return None
        try:
            path = os.fsdecode(source)
        except UnicodeDecodeError:  # on Windows
            return None
        is_plain = len(path) <= _LONGEST_MISSING_PATH and path.isprintable()
        return path if is_plain or os.path.lexists(path) else None
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def contents_name(source: object) -> str | None:
    """What to call a file's contents in a message, or None for anything else."""
    if isinstance(source, bytes | bytearray) or (
        isinstance(source, memoryview) and (source.format, source.ndim) == ("B", 1)
    ):
        return "<bytes>"
    return "<file object>" if hasattr(source, "read") else None
