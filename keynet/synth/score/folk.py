"""Folk tunes in the six scales: two strains of eight bars, each played twice, alone or simply accompanied."""

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.band.performance import VOICE_PROGRAM, Clock, Part, perform
from keynet.synth.score.band.rhythm_section import Event
from keynet.synth.score.composition import Composition, Role
from keynet.synth.score.harmony.chords import Chord, parse_chord, place
from keynet.theory import Segment
from keynet.theory.scale import DEGREES, Scale

# The chords that a phrase of four bars implies. The last bar of a strain is replaced by a cadence.
_PHRASES = {
    "major": "I I IV V; I IV I V; I I ii V; I V I V; I vi ii V; I I I V; I I V V; IV I IV V; I ii I V; vi I vi V",
    "minor": "i i iv V; i V i V; i bVII bVI v; i iv bIII v; bIII bVII i V; i bVI bIII bVII; i i bVII v; i bIII iv V",
    "dorian": "i i bVII bVII; i bVII i bVII; i i i bVII; i IV i v; bIII bVII i v; i bVII bIII bVII; i i IV bVII",
    "mixolydian": "I I bVII bVII; I bVII I bVII; I I I bVII; I I v v; I IV I bVII; I v IV bVII; IV I bVII v",
    "lydian": "I I II II; I II I V; I I vii II; I II I II; I vi II V",
    "phrygian": "i i bII bvii; i bvii i bII; i iv bIII bII; bIII bIII iv bvii; i bVI bvii bII",
}
_CADENCES = {
    "major": "V V IV",
    "minor": "V v bVII",
    "dorian": "bVII bVII v",
    "mixolydian": "bVII bVII v",
    "lydian": "II V",
    "phrygian": "bII bvii",
}
# Many tunes lack a degree, or only pass through it.
_WEAK_DEGREES = {
    "major": (5, 11),
    "minor": (8,),
    "dorian": (9, 9, 3),
    "mixolydian": (4, 9),
    "lydian": (11,),
    "phrygian": (7, 8),
}
# The lengths of the notes in half a bar, in eighths: a reel, a jig, an air, a slow air.
_METRES = (
    ((1, 1, 1, 1), (1, 1, 1, 1), (1, 1, 1, 1), (2, 1, 1), (3, 1)),
    ((1, 1, 1), (1, 1, 1), (1, 1, 1), (2, 1), (3,)),
    ((2, 2), (2, 1, 1), (3, 1), (1, 1, 2), (4,)),
    ((2, 1), (3,), (2, 1), (1, 1, 1)),
)
_LEAPS = np.array(
    [-0.9, 0.0, 0.0, -0.5, -0.6, -1.2, -3.5, -1.8, -2.6, -2.6, -3.5, -5.0, -2.6, -9.0]
)  # by semitones
_PLAYERS = (110, 40, 73, 75, 21, 109, 0, 0, 24, 68, 71, 46, 80)
_SUNG = 0.4


def folk_tune(seed: int, scale: Scale, seconds: float) -> Composition:
    """Up to `seconds` of the tune: mostly its end, where it is longer."""
    rng = np.random.default_rng([seed, 9])
    is_sung = rng.random() < _SUNG
    rhythms = _METRES[2 + rng.integers(2) if is_sung else pick(rng, (0, 0, 1, 1, 2, 3))]
    clock = Clock(2 * sum(rhythms[0]) * rng.uniform(0.11, 0.33) * (1 + 0.5 * is_sung))
    tonic = place(scale.tonic, int(rng.integers(48, 64) if is_sung else rng.integers(57, 69)))
    liking = rng.normal(0, 0.35, 12)
    if rng.random() < 0.5:
        liking[pick(rng, _WEAK_DEGREES[scale.name])] -= rng.uniform(0.5, 4)
    first, second = (_strain(rng, scale.name, rhythms, liking, centre) for centre in (rng.uniform(1, 7), 9))
    halves = [
        half for strain in pick(rng, ((first, first, second, second), (first, second))) for half in strain
    ]
    fitting = max(int(seconds / clock.bar_seconds), 1) * 2
    start = max(len(halves) - fitting, 0) if rng.random() < 0.75 else 0
    melody: list[Event] = []
    chords: list[Event] = []
    for number, (chord, degrees, lengths) in enumerate(halves[start : start + fitting]):
        edges = (number + np.cumsum([0, *lengths]) / sum(lengths)) / 2
        melody += [(edges[at], edges[at + 1], tonic + degree, 1.0) for at, degree in enumerate(degrees)]
        chords += [(edges[0], edges[-1], place(scale.tonic + tone, 48), 0.8) for tone in chord.tones]
    bars = melody[-1][1]
    drone: list[Event] = [
        (0.0, bars, place(scale.tonic, 40) + above, 0.8) for above in (0, pick(rng, (7, 12)))
    ]
    parts = [
        Part(Role.VOICE, VOICE_PROGRAM, melody) if is_sung else Part(Role.LEAD, pick(rng, _PLAYERS), melody)
    ]
    accompaniment = (None, chords, drone)[weighted(rng, {0: 8, 1: 1.4, 2: 0.6})]
    if accompaniment:
        parts.append(Part(Role.CHORDS, pick(rng, (0, 21, 24, 25, 48)), accompaniment))
    length = min(bars * clock.bar_seconds, seconds)
    notes, roles = perform(rng, parts, clock, length)
    segments = (Segment(0.0, length, scale.key),)
    vibrato = rng.uniform(0.1, 0.8)
    return Composition(notes, roles, scale.key, segments, "folk", length, is_sample=True, vibrato=vibrato)


def _strain(
    rng: np.random.Generator,
    scale: str,
    rhythms: tuple[tuple[int, ...], ...],
    liking: np.ndarray,
    centre: float,
) -> list[tuple[Chord, list[int], tuple[int, ...]]]:
    """Sixteen half bars, each with its chord, its notes above the tonic, and their lengths."""
    phrase = pick(rng, _PHRASES[scale].split(";")).split()
    home = "I" if 4 in DEGREES[scale] else "i"
    symbols = [symbol for symbol in phrase * 2 for _ in range(2)]
    symbols[-3:] = pick(rng, _CADENCES[scale].split()), home, home
    repeated = pick(rng, (4, 4, 6, 0))  # the second phrase opens as the first did
    halves: list[tuple[Chord, list[int], tuple[int, ...]]] = []
    previous = float(centre)
    for number, chord in enumerate(map(parse_chord, symbols)):
        if 8 <= number < 8 + repeated:
            halves.append(halves[number - 8])
            previous = halves[-1][1][-1]
            continue
        is_last = number == len(symbols) - 1
        lengths = pick(rng, rhythms)
        if is_last:  # a held tonic, or a turn that comes to rest on it
            lengths = pick(rng, ((1,), (1,), (*lengths[:-2], sum(lengths[-2:])), lengths))
        degrees = np.arange(-7, 20)
        notes = set(DEGREES[scale]) - ({10} if 11 in chord.tones else set()) | set(chord.tones)
        score = np.where(np.isin(degrees % 12, list(notes)), liking[degrees % 12], -np.inf)
        score -= 0.025 * (degrees - (min(centre, 3) if number > 12 else centre)) ** 2
        chosen = []
        for at in range(len(lengths)):
            fit = (
                np.isin(degrees % 12, chord.tones) * (0.7 if at else 2.0) + (degrees % 12 == chord.root) * 0.3
            )
            if is_last:
                fit = fit + (degrees % 12 == 0) * (6.0 if at == len(lengths) - 1 else 1.0)
            leap = _LEAPS[np.abs(degrees - previous).astype(int).clip(max=len(_LEAPS) - 1)]
            previous = int(degrees[(score + fit + leap + 0.8 * rng.gumbel(size=len(degrees))).argmax()])
            chosen.append(previous)
        halves.append((chord, chosen, lengths))
    return halves
