"""MIDI files as the notes that sound. Key signatures are never read: they would give the answer away."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.io.files import MAX_SECONDS, TOO_LONG, FilePath, describe_error, open_regular_file
from keynet.io.midi_events import CONTROL, END_OF_TRACK, NOTE_ON, PROGRAM, TEMPO, Event, Score, parse_score
from keynet.theory import Notes

logger = logging.getLogger(__name__)

MIDI_SUFFIXES = frozenset({".mid", ".midi", ".kar", ".rmi", ".smf"})

_MAX_BYTES = 16 * 2**20
_HEADER, _HEADER_BYTES = b"MThd\0\0\0", 14
_MAC_BINARY_BYTES = 128
_DRUM_CHANNEL = 9
_SUSTAIN, _ALL_SOUND_OFF, _RESET_CONTROLLERS, _ALL_NOTES_OFF = 64, 120, 121, 123


def is_midi(path: FilePath) -> bool:
    """Judge by the first bytes, or by the suffix where there are none to read."""
    try:
        with open_regular_file(path) as file:
            return _header_position(file.read(256)) >= 0
    except (UnreadableFileError, OSError):
        return Path(path).suffix.lower() in MIDI_SUFFIXES


def read_midi(path: FilePath, on_warning: Callable[[str], None] | None = None) -> Notes:
    """The notes in order of start, lengthened by the sustain pedal. Channel 10 is flagged as drums.

    A damaged file gives the notes before the damage, and a warning that is logged without `on_warning`.
    """
    score = _read_score(path)
    notes = _play(score)
    if notes.duration > MAX_SECONDS:
        raise UnreadableFileError(path, TOO_LONG)
    if score.is_damaged:
        if not len(notes):
            raise UnreadableFileError(path, "the MIDI file is cut off or damaged before its first note")
        warn = on_warning or (lambda message: logger.warning("%s: %s", path, message))
        warn("the file is cut off or damaged; using the notes that could be read")
    return notes.select(np.lexsort((notes.pitch, notes.start)))


def _header_position(data: bytes) -> int:
    if data[:4] == b"RIFF" and data[8:12] == b"RMID":
        return max(data.find(_HEADER), 0)
    if data.startswith(_HEADER, _MAC_BINARY_BYTES) and data[0] == 0:
        return _MAC_BINARY_BYTES
    return 0 if data.startswith(b"MThd") else -1


def _read_score(path: FilePath) -> Score:
    try:
        with open_regular_file(path) as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from error
    position = _header_position(data)
    if position < 0:
        raise UnreadableFileError(path, "not a MIDI file")
    if len(data) > _MAX_BYTES:
        raise UnreadableFileError(path, "larger than the limit of 16 MiB for a MIDI file")
    if len(data) >= position + _HEADER_BYTES and data.startswith(_HEADER, position):
        score = parse_score(data[position:])
        if score.division & (0xFF if score.division >> 15 else 0x7FFF):
            return score
    raise UnreadableFileError(path, "the MIDI header is cut off or damaged")


def _timed_events(score: Score) -> Iterator[tuple[float, Event]]:
    """Every event but the tempo changes, with its time in seconds."""
    is_smpte = score.division >> 15
    if is_smpte:
        frames = 256 - (score.division >> 8)
        tick_seconds = 1 / ((30000 / 1001 if frames == 29 else frames) * (score.division & 0xFF))
    else:
        tick_seconds = 0.5 / score.division
    base_tick, base_time = 0, 0.0
    for event in score.events:
        time = base_time + (event.tick - base_tick) * tick_seconds
        if event.kind != TEMPO:
            yield time, event
        elif not is_smpte:
            base_tick, base_time, tick_seconds = event.tick, time, event.number / 1e6 / score.division


class _Channel:
    """The keys and the pedal of one channel. A note is a row of `Notes`, whose end is set when it stops."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []
        self.program = 0
        self.is_pedal_down = False
        self.pressed: dict[tuple[int, int], list[list[float]]] = {}  # by track and pitch
        self.sustained: dict[int, list[list[float]]] = defaultdict(list)  # by pitch

    def press(self, time: float, event: Event) -> None:
        _stop(self.sustained.pop(event.number, []), time)
        row = [time, time, event.number, event.value, self.program, event.channel == _DRUM_CHANNEL]
        self.rows.append(row)
        self.pressed.setdefault((event.track, event.number), []).append(row)

    def release(self, time: float, track: int, pitch: int) -> None:
        rows = self.pressed.pop((track, pitch), [])
        # Where a repeated note starts just before the last one's note-off, the new one plays on.
        if rows and rows[0][0] < time == rows[-1][0]:
            self.pressed[track, pitch] = [row for row in rows if row[0] == time]
            _stop([row for row in rows if row[0] < time], time)
        elif self.is_pedal_down:
            self.sustained[pitch] += rows
        else:
            _stop(rows, time)

    def release_all(self, time: float, only_track: int | None = None) -> None:
        for track, pitch in list(self.pressed):
            if only_track in (None, track):
                self.release(time, track, pitch)

    def lift_pedal(self, time: float) -> None:
        self.is_pedal_down = False
        while self.sustained:
            _stop(self.sustained.popitem()[1], time)

    def control(self, time: float, event: Event) -> None:
        if event.number == _SUSTAIN and event.value >= 64:
            self.is_pedal_down = event.channel != _DRUM_CHANNEL
        elif event.number in (_SUSTAIN, _RESET_CONTROLLERS, _ALL_SOUND_OFF):
            self.lift_pedal(time)
        if event.number in (_ALL_SOUND_OFF, _ALL_NOTES_OFF):
            self.release_all(time, event.track)


def _stop(rows: list[list[float]], time: float) -> None:
    for row in rows:
        row[1] = time


def _play(score: Score) -> Notes:
    channels: dict[int, _Channel] = defaultdict(_Channel)
    time = 0.0
    for time, event in _timed_events(score):
        channel = channels[event.channel]
        if event.kind == NOTE_ON and event.value:
            channel.press(time, event)
        elif event.kind == CONTROL:
            channel.control(time, event)
        elif event.kind == PROGRAM:
            channel.program = event.number
        elif event.kind != END_OF_TRACK:
            channel.release(time, event.track, event.number)
    for channel in channels.values():
        channel.lift_pedal(time)
        channel.release_all(time)
    rows = (row for channel in channels.values() for row in channel.rows)
    # A drum sounds however soon its note ends.
    return Notes.from_rows(row for row in rows if row[1] > row[0] or row[5])
