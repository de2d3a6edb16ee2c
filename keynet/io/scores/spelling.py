"""From written notes to MIDI pitches, for the formats in which music21 does not do that rightly."""

_SEMITONES = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11), strict=True))
FIFTHS = "fcgdaeb"


def signature(sharps: int) -> dict[str, int]:
    """The semitones by which each letter is raised. Flats are negative."""
    return {letter: (sharps + 6 - place) // 7 for place, letter in enumerate(FIFTHS)}


def midi_pitch(letter: str, octave: int, raised: int) -> int:
    return 12 * (octave + 1) + _SEMITONES[letter] + raised


def spell(pitch: int) -> tuple[str, int, bool]:
    """The letter and octave of a MIDI pitch, and whether it needs a sharp."""
    letter = "ccddeffggaab"[pitch % 12]
    return letter, pitch // 12 - 1, _SEMITONES[letter] != pitch % 12
