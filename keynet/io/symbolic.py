"""Music that is written as notes, whatever the kind of file."""

from collections.abc import Callable
from pathlib import Path

from keynet.errors import UnreadableFileError
from keynet.io import midi
from keynet.io.contents import PathOrContents, name_of
from keynet.io.files import WHOLE, FilePath, Interval, ends_before
from keynet.io.midi import Performance, midi_contents
from keynet.theory import Notes

__all__ = [
    "SYMBOLIC_SUFFIXES",
    "holds_notes",
    "is_symbolic_name",
    "midi_contents",
    "read_notes",
    "read_performance",
]

SYMBOLIC_SUFFIXES = midi.MIDI_SUFFIXES


def is_symbolic_name(path: FilePath) -> bool:
    """Whether a search of a folder should take this file for notes."""
    return Path(path).suffix.lower() in SYMBOLIC_SUFFIXES


def holds_notes(source: PathOrContents) -> bool:
    return midi.is_midi(source)


def read_notes(source: PathOrContents, on_warning: Callable[[str], None] | None = None) -> Notes:
    return read_performance(source, on_warning).notes


def read_performance(
    source: PathOrContents, on_warning: Callable[[str], None] | None = None, during: Interval = WHOLE
) -> Performance:
    performance = midi.read_performance(source, on_warning)
    if during[0] and during[0] >= performance.notes.duration:
        raise UnreadableFileError(name_of(source), ends_before(performance.notes.duration, during[0]))
    return performance if during == WHOLE else performance._replace(notes=performance.notes.during(*during))
