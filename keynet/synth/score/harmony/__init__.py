"""Chords, stock progressions, and the harmonic plan of a piece."""
