"""Playing a MIDI file's events to its synthesisers, to find the notes that sound."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from keynet.io.midi.channel import NOTE, Channel
from keynet.io.midi.drum_tracks import find_drum_tracks
from keynet.io.midi.events import BEND, CONTROL, NOTE_OFF, NOTE_ON, PROGRAM, SYSEX, Event, MidiFile
from keynet.io.midi.synthesiser import Synthesiser
from keynet.io.midi.tempo import TempoMap
from keynet.theory import Notes

_HIGHEST_PITCH = 127
_EVENTS_AT_ONCE = 2**13


class Performance(NamedTuple):
    notes: Notes  # in order of start, at the nearest pitches to those that sound
    tuning_cents: float  # -50 to 50


def play(midi: MidiFile) -> Performance:
    notes = np.concatenate([np.empty(0, NOTE), *_notes_by_channel(midi)])
    tuning = _retune(notes)
    order = np.lexsort((notes["pitch"], notes["start"]))
    pitch, velocity, program = (
        notes[name][order].astype(np.int32) for name in ("pitch", "velocity", "program")
    )
    start, end, is_drum = (notes[name][order] for name in ("start", "end", "is_drum"))
    return Performance(Notes(start, end, pitch, velocity, program, is_drum), tuning)


def _notes_by_channel(midi: MidiFile) -> Iterator[np.ndarray]:
    ports, drum_tracks = _ports_of_tracks(midi), set(find_drum_tracks(midi))
    synthesisers: dict[int, Synthesiser] = defaultdict(Synthesiser)
    channels: dict[int, dict[int, Channel]] = defaultdict(dict)  # by port, then number
    time = 0.0
    for time, event in _timed_events(midi):
        port = ports[event.track]
        if event.kind == SYSEX:
            synthesisers[port].system_exclusive(midi.messages[event.number])
            for channel in channels[port].values():
                channel.follow_synthesiser(time)
        elif event.kind in (NOTE_ON, NOTE_OFF, CONTROL, PROGRAM, BEND):
            if event.channel not in channels[port]:
                channels[port][event.channel] = Channel(synthesisers[port], event.channel, drum_tracks)
            channels[port][event.channel].receive(time, event)
    for own in channels.values():
        for number in list(own):
            yield own.pop(number).finish(time)


def _timed_events(midi: MidiFile) -> Iterator[tuple[float, Event]]:
    tempo_map = TempoMap(midi)
    for first in range(0, len(midi.events), _EVENTS_AT_ONCE):
        events = midi.events[first : first + _EVENTS_AT_ONCE]
        yield from zip(
            tempo_map.seconds(events["tick"]).tolist(), map(Event._make, events.tolist()), strict=True
        )


def _ports_of_tracks(midi: MidiFile) -> dict[int, int]:
    """Each port leads to a synthesiser of its own. A track on a port without notes sets up the first."""
    tracks = np.unique(midi.events["track"][midi.events["kind"] == NOTE_ON]).tolist()
    played = {midi.ports.get(track, 0) for track in tracks}
    first = min(played, default=0)
    return defaultdict(lambda: first, {track: port for track, port in midi.ports.items() if port in played})


def _retune(notes: np.ndarray) -> float:
    """Moves the notes to their nearest pitches, and gives the tuning that is left, in cents.

    As in a recording, the tuning is the mean around the semitone, and whole semitones beyond it transpose.
    """
    weights, angles = (notes["end"] - notes["start"]) * ~notes["is_drum"], notes["cents"] * (np.pi / 50)
    mean = np.arctan2((weights * np.sin(angles)).sum(), (weights * np.cos(angles)).sum())
    tuning = round(float(mean) * 50 / np.pi, 3) + 0.0
    pitch = notes["pitch"] + np.round((notes["cents"] - tuning) / 100) * ~notes["is_drum"]
    # Synthesisers too bring back by octaves what is shifted out of range.
    notes["pitch"] = pitch - 12 * np.ceil((pitch - _HIGHEST_PITCH) / 12).clip(0)
    return tuning
