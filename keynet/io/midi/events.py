"""The events of a Standard MIDI File that decide which notes sound, and when.

mido and pretty_midi refuse a whole file for one bad meta event or a missing last byte. Files in the
wild have both, so the bytes are read here, and the meta events that change no sound are skipped unread.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND, SYSEX = 0x80, 0x90, 0xB0, 0xC0, 0xE0, 0xF0
END_OF_TRACK, TEMPO, METRE = 0x2F, 0x51, 0x58
FIRST_TEMPO = 500_000  # microseconds a beat

_TRACK_NAME, _INSTRUMENT_NAME, _DEVICE_NAME, _PORT = 0x03, 0x04, 0x09, 0x21
_LABELS = (_TRACK_NAME, _INSTRUMENT_NAME, _DEVICE_NAME, _PORT)  # they hold for a whole track
_META, _SYSTEM, _SYSEX_END = 0xFF, 0xF0, 0xF7
_CHANNEL_PRESSURE = 0xD0
_LONGEST_SYSEX, _LONGEST_NAME = 1024, 128  # of any that matters here
_MAX_TRACKS, _MAX_PORTS = 2**16, 256
_TRACK_END = bytes([_META, END_OF_TRACK, 0])
_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}


class Event(NamedTuple):
    tick: int
    kind: int
    track: int
    channel: int = 0
    number: int = (
        0  # the first data byte; for a tempo, microseconds a beat; for a SysEx, its place in `messages`
    )
    value: int = 0  # the second; for a metre, `number` over 2 to the power of this


# A file at the size limit has four million events, so they are kept packed and not as objects.
_PACKING = struct.Struct("=qBHBiB")
_EVENT = np.dtype(list(zip(Event._fields, _PACKING.format[1:], strict=True)))


class MidiFile(NamedTuple):
    events: np.ndarray  # with the fields of `Event`, in order of time
    messages: list[bytes]  # of each SysEx, between F0 and F7
    names: dict[int, str]  # by track: its own, and that of its instrument
    ports: dict[int, int]  # by track
    division: int  # ticks a beat, or with the top bit set, SMPTE frames and ticks
    is_damaged: bool

    @property
    def is_smpte(self) -> bool:
        return bool(self.division >> 15)

    def of_kind(self, kind: int) -> np.ndarray:
        return self.events[self.events["kind"] == kind]


def parse_midi(data: bytes) -> MidiFile:
    """Read bytes that start with a whole `MThd` chunk. A damaged track is kept up to the damage."""
    file_format, track_count, division = struct.unpack_from(">HHH", data, 8)
    packed, messages = bytearray(), list[bytes]()
    labels: dict[int, dict[int, bytes]] = {kind: {} for kind in _LABELS}  # by kind, then track
    is_damaged, track, tick = False, -1, 0
    for track, (body, is_whole) in enumerate(_track_bodies(data)):
        is_damaged |= not is_whole
        if file_format == 2:  # its tracks play one after another, each with tempos of its own
            packed += _PACKING.pack(*Event(tick, TEMPO, track, number=FIRST_TEMPO))
        try:
            for event, payload in _track_events(iter(body), track, tick if file_format == 2 else 0):
                if event.kind in labels:
                    labels[event.kind].setdefault(track, payload[:_LONGEST_NAME])
                    continue
                if event.kind == SYSEX:
                    event = event._replace(number=len(messages))
                    messages.append(payload)
                packed += _PACKING.pack(*event)
                tick = event.tick
        except ValueError:
            is_damaged = True
    is_damaged |= track + 1 < max(track_count, 1)
    events = np.frombuffer(packed, _EVENT)
    events = events[np.argsort(events["tick"], kind="stable")]
    return MidiFile(events, messages, _names(labels), _ports(labels), division, is_damaged)


def _names(labels: dict[int, dict[int, bytes]]) -> dict[int, str]:
    own, instruments = labels[_TRACK_NAME], labels[_INSTRUMENT_NAME]
    joined = {track: own.get(track, b"") + b" " + instruments.get(track, b"") for track in own | instruments}
    return {track: _text(name) for track, name in joined.items()}


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _ports(labels: dict[int, dict[int, bytes]]) -> dict[int, int]:
    """A track gives its port by number, or by the name of a device. Names are numbered after the numbers."""
    numbered = {track: payload[0] for track, payload in labels[_PORT].items()}
    named = {track: name for track, name in labels[_DEVICE_NAME].items() if track not in numbered}
    first = max(numbered.values(), default=-1) + 1
    numbers = {name: number % _MAX_PORTS for number, name in enumerate(dict.fromkeys(named.values()), first)}
    return numbered | {track: numbers[name] for track, name in named.items()}


def _track_bodies(data: bytes) -> Iterator[tuple[bytes, bool]]:
    """Each with whether it is whole. Searching gets past padding, and past wrong lengths and counts."""
    position = data.find(b"MTrk", 14)
    for _ in range(_MAX_TRACKS):
        if position < 0:
            return
        following = data.find(b"MTrk", position + 8 + _trusted_length(data, position))
        body = data[position + 8 : following if following >= 0 else None]
        yield body, len(body) >= _stated_length(data, position) or _TRACK_END in body
        position = following


def _stated_length(data: bytes, position: int) -> int:
    return int.from_bytes(data[position + 4 : position + 8].ljust(4, b"\xff"))


def _trusted_length(data: bytes, position: int) -> int:
    length = _stated_length(data, position)
    return length if data.endswith(_TRACK_END, position, position + 8 + length) else 0


def _track_events(body: Iterator[int], track: int, tick: int) -> Iterator[tuple[Event, bytes]]:
    """Each with the bytes of a SysEx or a label."""
    running_status, begun = 0, b""
    for first in body:
        tick += _read_quantity(first, body)
        status = _read_byte(body)
        if status == _META:
            kind, payload = _read_byte(body), _read_payload(body)
            if kind == END_OF_TRACK:
                break
            if kind == TEMPO and len(payload) == 3 and any(payload):
                yield Event(tick, TEMPO, track, number=int.from_bytes(payload)), b""
            elif kind == METRE and len(payload) >= 2 and payload[0]:
                yield Event(tick, METRE, track, number=payload[0], value=payload[1]), b""
            elif kind in _LABELS and payload:
                yield Event(tick, kind, track), payload
        elif status in (SYSEX, _SYSEX_END):
            # An event that starts with F7 goes on with a message, or holds whole ones.
            data = (bytes([SYSEX]) if status == SYSEX else begun) + _read_payload(body)
            *whole, begun = data.split(bytes([_SYSEX_END]))
            for message in whole:
                if SYSEX in message:
                    yield Event(tick, SYSEX, track), message[message.rindex(SYSEX) + 1 :]
            begun = begun[:_LONGEST_SYSEX]
        elif status > _SYSTEM:
            for _ in range(_SYSTEM_DATA_BYTES.get(status, 0)):
                _read_byte(body)
        else:
            running_status, number = (status, _read_byte(body)) if status > 127 else (running_status, status)
            kind = running_status & 0xF0
            if not kind:
                raise ValueError("data before any status byte")
            value = 0 if kind in (PROGRAM, _CHANNEL_PRESSURE) else _read_byte(body)
            if kind in (NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND):
                yield Event(tick, kind, track, running_status & 0x0F, min(number, 127), min(value, 127)), b""
    yield Event(tick, END_OF_TRACK, track), b""


def _read_byte(body: Iterator[int]) -> int:
    byte = next(body, None)
    if byte is None:
        raise ValueError("the track ends inside an event")
    return byte


def _read_quantity(byte: int, body: Iterator[int]) -> int:
    """A number of up to four bytes, seven bits in each, that starts with `byte`."""
    quantity = 0
    for _ in range(4):
        quantity = quantity << 7 | byte & 0x7F
        if byte < 0x80:
            return quantity
        byte = _read_byte(body)
    raise ValueError("a number of more than four bytes")


def _read_payload(body: Iterator[int]) -> bytes:
    return bytes(_read_byte(body) for _ in range(_read_quantity(_read_byte(body), body)))
