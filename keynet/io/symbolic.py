"""Music that is written as notes, whatever the kind of file."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from keynet.errors import UnreadableFileError
from keynet.io import midi
from keynet.io.contents import PathOrContents, name_of
from keynet.io.files import WHOLE, FilePath, Interval, ends_before
from keynet.io.midi.playback import Performance
from keynet.theory import Notes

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
    return performance._replace(notes=performance.notes.during(*during))


def midi_contents(source: Any) -> bytearray | None:
    """The MIDI file of a `pretty_midi.PrettyMIDI` or a `mido.MidiFile`, or None for anything else."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    file = io.BytesIO()
    if ("pretty_midi", "PrettyMIDI") in kinds:
        source.write(file)
    elif ("mido", "MidiFile") in kinds:
        source.save(file=file)
    return bytearray(file.getvalue()) or None
