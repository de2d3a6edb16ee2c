"""Seeded pieces with known keys."""

import numpy as np

from keynet.synth.composition import Composition, Role
from keynet.theory import Key, Notes, Segment

TONAL_STYLES = ("pop", "ballad", "country", "classical")
KEYLESS_STYLES = ("atonal",)


def compose(
    seed: int, key: Key | None, seconds: float, style: str | None = None, modulation_chance: float = 0.0
) -> Composition:
    rng = np.random.default_rng(seed)
    style = style or str(rng.choice(TONAL_STYLES if key else KEYLESS_STYLES))
    scale = np.array([0, 2, 3, 5, 7, 8, 10] if key and key.mode == "minor" else [0, 2, 4, 5, 7, 9, 11])
    bar, rows = rng.uniform(1.2, 2.4), []
    for start in np.arange(0, seconds, bar):
        root = rng.choice([0, 0, 0, 3, 4, 4, 5])
        chord = (
            (scale[(root + np.array([0, 2, 4])) % 7] + key.tonic) % 12 if key else rng.integers(12, size=3)
        )
        end = min(start + bar, seconds)
        rows += [(start, end, pitch, 80, 0, 0) for pitch in (36 + chord[0], *(60 + chord))]
    notes = Notes.from_rows(rows)
    return Composition(
        notes, np.full(len(notes), Role.CHORDS), key, (Segment(0, seconds, key),), style, seconds
    )
