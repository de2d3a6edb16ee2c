"""Generated pieces with known keys, and notes to audio. No torch."""
