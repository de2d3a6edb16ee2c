"""MIDI files as the notes that sound. Key signatures are never read: they would give the answer away."""

from collections.abc import Callable
from pathlib import Path

from keynet.errors import DamageWarning, UnreadableFileError
from keynet.io.contents import PathOrContents, name_of, open_source
from keynet.io.files import MAX_SECONDS, TOO_LONG, describe_error, warning_logger
from keynet.io.midi.events import MidiFile, parse_midi
from keynet.io.midi.playback import Performance, play
from keynet.theory import Notes

MIDI_SUFFIXES = frozenset({".mid", ".midi", ".kar", ".rmi", ".smf"})

_MAX_BYTES = 8 * 2**20
_HEADER, _HEADER_BYTES = b"MThd\0\0\0", 14
_MAC_BINARY_BYTES = 128


def is_midi(source: PathOrContents) -> bool:
    """Judge by the first bytes, or by the suffix where there are none to read."""
    try:
        with open_source(source) as file:
            return _header_position(file.read(256)) >= 0
    except (UnreadableFileError, OSError):
        return Path(name_of(source)).suffix.lower() in MIDI_SUFFIXES


def read_midi(source: PathOrContents, on_warning: Callable[[str], None] | None = None) -> Notes:
    """The notes of `read_performance`."""
    return read_performance(source, on_warning).notes


def read_performance(source: PathOrContents, on_warning: Callable[[str], None] | None = None) -> Performance:
    """The notes as they sound, in order of start: transposed, lengthened by the pedals, and flagged if drums.

    Muted notes, those below hearing and sound effects are left out.
    A damaged file gives the notes before the damage, and a warning that is logged without `on_warning`.
    """
    path, midi = name_of(source), read_midi_file(source)
    notes, tuning_cents = play(midi)
    if notes.duration > MAX_SECONDS:
        raise UnreadableFileError(path, TOO_LONG)
    if midi.is_damaged:
        if not len(notes):
            raise UnreadableFileError(path, "the MIDI file is cut off or damaged before its first note")
        warn = on_warning or warning_logger(path)
        warn(DamageWarning("the file is cut off or damaged; using the notes that could be read"))
    return Performance(notes, tuning_cents)


def _header_position(data: bytes) -> int:
    if data[:4] == b"RIFF" and data[8:12] == b"RMID":
        return max(data.find(_HEADER), 0)
    if data.startswith(_HEADER, _MAC_BINARY_BYTES) and data[0] == 0:
        return _MAC_BINARY_BYTES
    return 0 if data.startswith(b"MThd") else -1


def read_midi_file(source: PathOrContents) -> MidiFile:
    """The events of a file, not yet played."""
    path = name_of(source)
    try:
        with open_source(source) as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from error
    position = _header_position(data)
    if position < 0:
        raise UnreadableFileError(path, "not a MIDI file")
    if len(data) > _MAX_BYTES:
        raise UnreadableFileError(path, "larger than the limit of 8 MiB for a MIDI file")
    if len(data) >= position + _HEADER_BYTES and data.startswith(_HEADER, position):
        midi = parse_midi(data[position:])
        if midi.division & (0xFF if midi.is_smpte else 0x7FFF):
            return midi
    raise UnreadableFileError(path, "the MIDI header is cut off or damaged")
