"""Reading and writing files: audio, MIDI, labels and tags. No torch."""
