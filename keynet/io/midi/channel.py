"""One MIDI channel as a keyboard with two pedals, to find when each note starts and stops."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from keynet.io.midi.curves import Curve, audible_parts, held_bends
from keynet.io.midi.events import BEND, CONTROL, NOTE_ON, PROGRAM, Event
from keynet.io.midi.synthesiser import RESET_CONTROLLERS, Synthesiser

# A file at the size limit has three million notes, so they are kept in arrays and not as objects.
_FIELDS = ("start", "end", "pitch", "velocity", "program", "is_drum", "cents")
NOTE = np.dtype(list(zip(_FIELDS, ("f8", "f8", "i2", "u1", "u1", "?", "f4"), strict=True)))

_LOWEST_PITCH = 12  # under 16 Hz there is no sound, only a sampler's key switches
_SUSTAIN, _SOSTENUTO, _ALL_SOUND_OFF = 64, 66, 120
_ALL_NOTES_OFF = range(123, 128)  # each change of mode does that too
# A note that nothing stops, or a stuck pedal, would otherwise drone through the piece and decide its key.
_HANGING_SECONDS = 4.0

_Keys = dict[int, "array[int]"]  # by key, the numbers of its notes


class Channel:
    """Tracks that share a channel, such as a pianist's hands, share its pedals but not its keys."""

    def __init__(self, synthesiser: Synthesiser, number: int, drum_tracks: set[int]) -> None:
        self._synthesiser, self._number, self._drum_tracks = synthesiser, number, drum_tracks
        self._starts, self._ends, self._cents = array("d"), array("d"), array("f")
        self._sounds = array("h")  # for each note: pitch, velocity, program, and whether it is a drum
        self._is_muted, self._bend = Curve(synthesiser.is_muted(number)), Curve(0)
        self._programs: dict[int, int] = {}  # by track
        self._last_program = 0
        self._pressed: dict[int, _Keys] = defaultdict(dict)  # by track
        self._keys_down = Counter[int]()  # the tracks that hold each
        self._sustained: _Keys = defaultdict(partial(array, "i"))  # released, and held by a pedal
        self._is_sustain_down = False
        self._sostenuto_keys: set[int] | None = None  # those that were down when that pedal was pressed

    def receive(self, time: float, event: Event) -> None:
        if event.kind == NOTE_ON and event.value:
            self._press(time, event)
        elif event.kind == CONTROL:
            self._synthesiser.control(self._number, event.number, event.value)
            self._control(time, event)
            self.follow_synthesiser(time)
        elif event.kind == BEND:
            self._synthesiser.move_wheel(self._number, event.value << 7 | event.number)
            self.follow_synthesiser(time)
        elif event.kind == PROGRAM:
            self._synthesiser.change_program(self._number)
            self._last_program = self._programs[event.track] = event.number
        else:
            self._release(time, event.track, event.number)

    def follow_synthesiser(self, time: float) -> None:
        self._is_muted.set(time, self._synthesiser.is_muted(self._number))
        self._bend.set(time, self._synthesiser.bend_cents(self._number))

    def finish(self, time: float) -> np.ndarray:
        """The notes that were heard, as an array of `NOTE`."""
        for keys in (self._sustained, *self._pressed.values()):
            for numbers in keys.values():
                self._let_ring(numbers, time)
        start, end = audible_parts(self._is_muted, np.asarray(self._starts), np.asarray(self._ends))
        pitch, velocity, program, is_drum = np.asarray(self._sounds).reshape(-1, 4).T
        cents = np.asarray(self._cents) + held_bends(self._bend, start, end) * (is_drum == 0)
        # A drum sounds however soon its note ends.
        is_heard = np.where(
            is_drum, end >= start, (end > start) & (pitch + cents / 100 > _LOWEST_PITCH - 0.5)
        )
        notes = np.empty(is_heard.sum(), NOTE)
        for name, column in zip(_FIELDS, (start, end, pitch, velocity, program, is_drum, cents), strict=True):
            notes[name] = column[is_heard]
        return notes

    def _press(self, time: float, event: Event) -> None:
        self._let_ring(self._sustained.pop(event.number, ()), time)
        program = self._programs.get(event.track, self._last_program)
        is_drum = event.track in self._drum_tracks or self._synthesiser.is_drum(self._number)
        if not is_drum and self._synthesiser.is_unpitched(self._number, program):
            return
        semitones, cents = (0, 0.0) if is_drum else self._synthesiser.transposition(self._number)
        self._keys_down[event.number] += event.number not in self._pressed[event.track]
        self._pressed[event.track].setdefault(event.number, array("i")).append(len(self._starts))
        self._starts.append(time)
        self._ends.append(time)
        self._cents.append(cents)
        self._sounds.extend((event.number + semitones, event.value, program, is_drum))

    def _release(self, time: float, track: int, key: int) -> None:
        if not (numbers := self._pressed[track].pop(key, None)):
            return
        for number in numbers:
            self._ends[number] = time
        # Where a repeated note is written just before the last one's note-off, the new one plays on.
        if self._starts[numbers[0]] < time == self._starts[numbers[-1]]:
            self._pressed[track][key] = array("i", (each for each in numbers if self._starts[each] == time))
            return
        self._keys_down[key] -= 1
        if self._is_sustain_down or key in (self._sostenuto_keys or ()):
            self._sustained[key].extend(numbers)

    def _control(self, time: float, event: Event) -> None:
        is_down = event.value >= 64 and not self._synthesiser.is_drum(self._number)
        if event.number == _SUSTAIN:
            self._is_sustain_down = is_down
        elif event.number == _SOSTENUTO and not is_down:
            self._sostenuto_keys = None
        elif event.number == _SOSTENUTO and self._sostenuto_keys is None:
            self._sostenuto_keys = set(+self._keys_down)
        elif event.number in (RESET_CONTROLLERS, _ALL_SOUND_OFF):
            self._is_sustain_down, self._sostenuto_keys = False, None
        if event.number == _ALL_SOUND_OFF or event.number in _ALL_NOTES_OFF:
            for key in list(self._pressed[event.track]):
                self._release(time, event.track, key)
        if not self._is_sustain_down:
            for key in self._sustained.keys() - (self._sostenuto_keys or ()):
                self._let_ring(self._sustained.pop(key), time)

    def _let_ring(self, numbers: Iterable[int], time: float) -> None:
        for number in numbers:
            self._ends[number] = min(time, self._ends[number] + _HANGING_SECONDS)
