"""Music that is written as notes: MIDI files and scores."""

from collections.abc import Callable
from pathlib import Path

from keynet.errors import UnreadableFileError
from keynet.io import midi, scores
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

SYMBOLIC_SUFFIXES = midi.MIDI_SUFFIXES | scores.SCORE_SUFFIXES


def is_symbolic_name(path: FilePath) -> bool:
    """Whether a search of a folder should take this file. Only for `.xml` and `.abc` is it opened."""
    suffix = Path(path).suffix.lower()
    return (
        bool(scores.score_format(path)) if suffix in scores.SHARED_SUFFIXES else suffix in SYMBOLIC_SUFFIXES
    )


def holds_notes(source: PathOrContents) -> bool:
    """Whether it is a MIDI file or a score: by its first bytes, or else by its suffix."""
    return midi.is_midi(source) or bool(scores.score_format(source))


def read_notes(source: PathOrContents, on_warning: Callable[[str], None] | None = None) -> Notes:
    """The notes of `read_performance`."""
    return read_performance(source, on_warning).notes


def read_performance(
    source: PathOrContents, on_warning: Callable[[str], None] | None = None, during: Interval = WHOLE
) -> Performance:
    """The notes that sound in a MIDI file or a score, and their tuning in cents.

    Times are in seconds from the start of `during`. Warnings are logged without `on_warning`.
    """
    if not midi.is_midi(source) and scores.score_format(source):
        notes, tuning_cents = scores.read_score(source, on_warning), 0.0
    else:
        notes, tuning_cents = midi.read_performance(source, on_warning)
    if during[0] and during[0] >= notes.duration:
        raise UnreadableFileError(name_of(source), ends_before(notes.duration, during[0]))
    return Performance(notes if during == WHOLE else notes.during(*during), tuning_cents)
