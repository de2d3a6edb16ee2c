"""Positions in a score, counted in bars, as seconds in its MIDI file."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.io.midi.events import END_OF_TRACK, METRE, MidiFile
from keynet.io.midi.reading import read_midi_file
from keynet.io.midi.tempo import TempoMap

_MAX_BARS = 100_000


def read_bar_lines(path: Path, has_upbeat: bool) -> tuple[np.ndarray, np.ndarray]:
    """The number and the time in seconds of each bar line, and of the end: two (bars + 1,) arrays.

    The first full bar is 1. An upbeat is the end of bar 0, whether the file gives it a short bar of its
    own, which is seen here, or fills it up with rests, which the caller says by `has_upbeat`.
    """
    midi = read_midi_file(path)
    if midi.is_damaged or midi.is_smpte:
        cause = "the file is cut off or damaged" if midi.is_damaged else "its time is in frames of film"
        raise UnreadableFileError(path, f"its bars cannot be read: {cause}")
    last = int(midi.events["tick"][midi.events["kind"] != END_OF_TRACK].max(initial=0))
    downbeats = np.fromiter(islice(_downbeats(midi, last), _MAX_BARS + 1), float)
    if not 2 <= len(downbeats) <= _MAX_BARS:
        amount = "fewer than two" if len(downbeats) < 2 else f"more than {_MAX_BARS:,}"
        raise UnreadableFileError(path, f"the MIDI file has {amount} bars")
    ticks = np.append(downbeats, max(last, 2 * downbeats[-1] - downbeats[-2]))
    first, second = np.diff(ticks[:3])
    is_short = first < 0.99 * second
    numbers = np.arange(len(ticks), dtype=float) + (0 if is_short or has_upbeat else 1)
    if is_short:
        numbers[0] = 1 - first / second
    numbers[-1], ticks[-1] = np.interp(last, ticks, numbers), last
    return numbers, TempoMap(midi).seconds(ticks)


def _downbeats(midi: MidiFile, end: int) -> Iterator[float]:
    """In ticks. The metre is 4/4 until it is set, and each change of it starts a bar."""
    metres = midi.of_kind(METRE)[["tick", "number", "value"]].tolist()
    beats = {0: 4.0} | {tick: 4 * count / 2**power for tick, count, power in metres}
    for (start, length), stop in zip(beats.items(), [*beats, end][1:], strict=True):
        bar = length * midi.division
        yield from (start + number * bar for number in range(math.ceil((stop - start) / bar)))
