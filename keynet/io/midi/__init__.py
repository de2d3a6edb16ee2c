"""MIDI files, as notes."""

from keynet.io.midi.objects import midi_contents
from keynet.io.midi.playback import Performance
from keynet.io.midi.reading import MIDI_SUFFIXES, is_midi, read_midi, read_performance

__all__ = ["MIDI_SUFFIXES", "Performance", "is_midi", "midi_contents", "read_midi", "read_performance"]
