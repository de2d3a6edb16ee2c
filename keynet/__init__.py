"""Musical key, mode and tonality for audio and MIDI."""

__version__ = "0.1.0"
