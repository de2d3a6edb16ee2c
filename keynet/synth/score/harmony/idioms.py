"""Harmonic idioms: which notes a tune uses over each stock of progressions, and how its sections vary."""

from typing import NamedTuple

# How much a tune uses each semitone above the tonic.
_MAJOR = (10, 0, 7, 0, 9, 4.5, 0, 9, 0, 5, 0, 2.5)
_MAJOR_PENTATONIC = (10, 0, 7, 0, 9, 1, 0, 9, 0, 6, 0, 0.3)
_MAJOR_WITH_BLUE_THIRD = (10, 0, 5, 2, 7, 3, 0, 9, 0, 6, 1, 0.3)
_MAJOR_BLUES = (10, 0, 2, 4.5, 5, 4, 0.6, 9, 0, 3, 4, 0)
_MIXOLYDIAN = (10, 0, 4, 0, 8, 5, 0, 9, 0, 4, 4, 0)
_LYDIAN = (10, 0, 5, 0, 9, 0, 3, 8, 0, 4, 0, 3)
_AEOLIAN = (10, 0, 5.5, 8.5, 0, 6, 0, 9, 2.5, 0, 5, 0)
_MINOR_PENTATONIC = (10, 0, 1.2, 8.5, 0, 6, 0, 9, 0.3, 0, 6, 0)
_MINOR_BLUES = (10, 0, 1, 8.5, 0, 6, 1.5, 8, 0, 0, 6, 0)
_HARMONIC = (10, 0, 7, 8.5, 0, 6, 0, 9, 4, 0, 0.5, 2)
_DORIAN = (10, 0, 4, 8.5, 0, 6, 0, 9, 0, 2, 6, 0)
_PHRYGIAN = (10, 3.5, 0, 7, 0, 5, 0, 8, 3, 0, 4, 0)
_PLAIN_DORIAN = (10, 0, 5, 8.5, 0, 5, 0, 9, 0, 4, 5, 0)
# Over major chords, whose third the tune barely touches.
_BLUE_PENTATONIC = (10, 0, 1, 7, 0.8, 6, 0.8, 9, 0, 1, 6, 0)
_BLUE_HEXATONIC = (10, 0, 3, 6, 2.5, 5, 0.4, 9, 0, 3, 4, 0)


class Idiom(NamedTuple):
    scales: tuple[tuple[float, ...], ...]
    chain: float = 0.0  # the chance that a section comes from the Markov chain
    bridge: float = 0.0  # the chance that a later section leads away from the tonic
    loop: float = 0.15  # the chance that one progression runs throughout
    elastic: bool = True  # whether the chords may move at half or twice the pace


IDIOMS = {
    "pop": Idiom((_MAJOR, _MAJOR, _MAJOR_PENTATONIC), 0.25, 0.4),
    "chromatic_pop": Idiom((_MAJOR, _MAJOR, _MAJOR_WITH_BLUE_THIRD), 0.3, 0.45),
    "three_chord": Idiom((_MAJOR, _MAJOR, _MAJOR_PENTATONIC, _MAJOR_WITH_BLUE_THIRD), 0.05, 0.3),
    "major_rock": Idiom((_MIXOLYDIAN, _MAJOR_WITH_BLUE_THIRD, _MAJOR_BLUES, _MAJOR_PENTATONIC), 0.1, 0.25),
    "blues": Idiom((_MAJOR_BLUES, _MAJOR_BLUES, _MAJOR_WITH_BLUE_THIRD), loop=1.0, elastic=False),
    "dominant_vamp": Idiom((_MIXOLYDIAN, _MAJOR_BLUES), loop=0.7),
    "soul": Idiom((_MAJOR_PENTATONIC, _MAJOR_WITH_BLUE_THIRD, _MAJOR), 0.15, 0.3),
    "jazz_major": Idiom((_MAJOR,), 0.1, 0.25),
    "classical_major": Idiom((_MAJOR,), 0.0, 0.1, 0.0),
    "mixolydian": Idiom((_MIXOLYDIAN,), loop=0.6),
    "lydian": Idiom((_LYDIAN,), loop=0.6),
    "aeolian": Idiom((_AEOLIAN, _AEOLIAN, _MINOR_PENTATONIC), 0.2, 0.25, 0.35),
    "harmonic": Idiom((_AEOLIAN, _HARMONIC), 0.2, 0.3),
    "dorian": Idiom((_DORIAN, _DORIAN, _MINOR_BLUES), loop=0.6),
    "minor_loop": Idiom((_AEOLIAN, _MINOR_PENTATONIC), loop=0.8),
    "phrygian": Idiom((_PHRYGIAN,), loop=0.5),
    "minor_rock": Idiom((_AEOLIAN, _MINOR_PENTATONIC, _MINOR_BLUES), 0.05, 0.2),
    "minor_blues": Idiom((_MINOR_BLUES, _MINOR_PENTATONIC), loop=1.0, elastic=False),
    "jazz_minor": Idiom((_AEOLIAN, _DORIAN, _HARMONIC), 0.1, 0.2),
    "classical_minor": Idiom((_HARMONIC,), 0.0, 0.1, 0.0),
    "pure_mixolydian": Idiom((_MIXOLYDIAN,), loop=0.5),
    "pure_lydian": Idiom((_LYDIAN,), loop=0.5),
    "pure_dorian": Idiom((_PLAIN_DORIAN,), loop=0.5),
    "pure_phrygian": Idiom((_PHRYGIAN,), loop=0.5),
    "blues_rock": Idiom((_BLUE_PENTATONIC, _BLUE_HEXATONIC), 0.05, 0.2),
    "major_cycle": Idiom((_MAJOR, _MAJOR_PENTATONIC), loop=0.7),
    "minor_cycle": Idiom((_AEOLIAN, _AEOLIAN, _MINOR_PENTATONIC), loop=0.7),
}
