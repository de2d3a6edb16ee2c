"""From the ticks of a MIDI file to seconds."""

import numpy as np

from keynet.io.midi.events import FIRST_TEMPO, TEMPO, MidiFile


class TempoMap:
    def __init__(self, midi: MidiFile) -> None:
        if midi.is_smpte:
            frames = 256 - (midi.division >> 8)
            ticks_a_second = (30000 / 1001 if frames == 29 else frames) * (midi.division & 0xFF)
            self._changes, self._tick_seconds = np.zeros(1), np.array([1 / ticks_a_second])
        else:
            tempos = midi.of_kind(TEMPO)
            self._changes = np.append(0, tempos["tick"])
            self._tick_seconds = np.append(FIRST_TEMPO, tempos["number"]) / 1e6 / midi.division
        self._starts = np.append(0, np.cumsum(np.diff(self._changes) * self._tick_seconds[:-1]))

    def seconds(self, ticks: np.ndarray) -> np.ndarray:
        last = np.searchsorted(self._changes, ticks, side="right") - 1
        return self._starts[last] + (ticks - self._changes[last]) * self._tick_seconds[last]
