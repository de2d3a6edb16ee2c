"""The barest music, as in a lesson or a test signal: cadences, scales and rows."""

from collections.abc import Iterator

import numpy as np

from keynet.synth.chance import pick
from keynet.synth.score.composition import Composition, Role
from keynet.synth.score.harmony.chords import parse_chord, place
from keynet.synth.score.harmony.progressions import PROGRESSIONS
from keynet.theory import Key, Notes, Segment
from keynet.theory.scale import DEGREES

_CADENCES = {
    "major": (
        "I IV V I",
        "I IV V7 I",
        "I ii V I",
        "I vi IV V I",
        "I V I",
        "I IV I V I",
        "I V vi IV I V I",
        "I",
    ),
    "minor": (
        "i iv V i",
        "i iv v i",
        "i iio V7 i",
        "i bVI iv V i",
        "i V i",
        "i iv i V i",
        "i bVI bVII i",
        "i",
    ),
}
_IDIOMS = {
    "major": ("pop", "pop", "classical_major", "pure_mixolydian", "pure_lydian"),
    "minor": ("aeolian", "harmonic", "classical_minor", "pure_dorian", "pure_phrygian"),
}
_SCALES = {
    "major": [DEGREES[name] for name in ("major", "major", "mixolydian", "lydian")],
    "minor": [(0, 2, 3, 5, 7, 8, 11), *(DEGREES[name] for name in ("minor", "dorian", "phrygian"))],
}
_LONE_TONIC = {"major": 0.04, "minor": 0.12}  # chances; sample packs file most lone notes as minor

Sounding = tuple[float, float, int]  # start and end in beats, and pitch


def exercise(seed: int, key: Key | None, seconds: float) -> Composition:
    """Up to `seconds` long. With no key, it is a twelve-tone row."""
    rng = np.random.default_rng([seed, 4])
    if key is None:
        phrase = list(_row(rng))
    elif rng.random() < _LONE_TONIC[key.mode]:
        phrase = [(0, pick(rng, (2, 32, 32)), place(key.tonic, int(rng.integers(30, 84))))]
    else:
        phrase = list(_scale(rng, key) if rng.random() < 0.25 else _chords(rng, key))
    beat = min(2 ** rng.uniform(-2.6, -0.4), seconds / (beats := max(end for _, end, _ in phrase)))
    length = min(seconds, beat * beats * np.ceil(rng.uniform(4, 1.5 * seconds) / (beat * beats)))
    program = pick(rng, (0, 0, 4, 16, 24, 48, 72, 80, 81))
    rows = [
        (beat * (start + lap), min(beat * (end + lap), length), pitch, 90, program, False)
        for lap in np.arange(0, length / beat, beats)
        for start, end, pitch in phrase
        if beat * (start + lap) < length - 0.05
    ]
    roles = np.full(len(rows), Role.CHORDS)
    return Composition(Notes.from_rows(rows), roles, key, (Segment(0.0, seconds, key),), "exercise", length)


def lone_note(seed: int, key: Key) -> Notes:
    """The tonic, in any octave, for 0.15 to 6 s and mostly for under a second."""
    rng = np.random.default_rng([seed, 12])
    seconds, pitch = 0.15 * 40 ** rng.random() ** 2, place(key.tonic, int(rng.integers(28, 86)))
    return Notes.from_rows([(0.0, seconds, pitch, 90, 0, False)])


def _chords(rng: np.random.Generator, key: Key) -> Iterator[Sounding]:
    if rng.random() < 0.45:
        symbols = pick(rng, _CADENCES[key.mode]).split()
    else:
        symbols = ",".join(pick(rng, PROGRESSIONS[pick(rng, _IDIOMS[key.mode])])).split(",")
    lowest, is_close, is_broken = int(rng.integers(46, 66)), rng.random() < 0.35, rng.random() < 0.2
    bass_depth, has_tune = pick(rng, (0, 12, 12, 24)), rng.random() < 0.3
    for bar, chord in enumerate(map(parse_chord, symbols)):
        root = place(key.tonic + chord.root, lowest)
        pitches = [place(key.tonic + tone, lowest if is_close else root) for tone in chord.tones]
        if is_broken:
            yield from ((4 * bar + at, 4 * bar + at + 1, pitches[at % len(pitches)]) for at in range(4))
        else:
            yield from ((4 * bar, 4 * bar + 4, pitch) for pitch in pitches)
        if bass_depth:
            yield 4 * bar, 4 * bar + 4, root - bass_depth
        if has_tune:
            yield from ((4 * bar + at, 4 * bar + at + 1, pick(rng, pitches) + 12) for at in range(4))


def _scale(rng: np.random.Generator, key: Key) -> Iterator[Sounding]:
    tonic, rising = place(key.tonic, int(rng.integers(46, 70))), [*pick(rng, _SCALES[key.mode]), 12]
    steps = rising + rising[-2::-1] if rng.random() < 0.6 else rising
    yield from ((at, at + 1, tonic + step) for at, step in enumerate(steps))
    if rng.random() < 0.3:
        yield 0, len(steps), tonic - pick(rng, (12, 24))


def _row(rng: np.random.Generator) -> Iterator[Sounding]:
    voices, lowest, octaves = pick(rng, (1, 1, 2, 3)), int(rng.integers(45, 62)), int(rng.integers(1, 4))
    pitches = (
        lowest + np.concatenate([rng.permutation(12) for _ in range(6)]) + 12 * rng.integers(octaves, size=72)
    )
    return ((at // voices, at // voices + 1, int(pitch)) for at, pitch in enumerate(pitches))
