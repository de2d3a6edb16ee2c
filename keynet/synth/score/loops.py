"""What sample packs hold: a few bars of chords, a bass line, a riff, a beat, or one held sound."""

import math
from collections.abc import Mapping

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.band.lineup import every_part
from keynet.synth.score.band.performance import Clock, Part, perform
from keynet.synth.score.composition import FIRST_EXTRA_PROGRAM, Composition, Role
from keynet.synth.score.harmony.chords import Chord, parse_chord, place
from keynet.synth.score.harmony.form import BarSpan, coloured
from keynet.synth.score.harmony.idioms import IDIOMS
from keynet.synth.score.harmony.progressions import PROGRESSIONS
from keynet.synth.score.keyless import keyless_parts
from keynet.synth.score.styles import STYLES
from keynet.theory import Key, Segment
from keynet.theory.scale import Scale

_LONGEST_SECONDS = 12.0
_HELD_CHANCE = 0.27
_STYLES = {"dance": 5, "hip_hop": 5, "funk": 2, "pop": 2, "soul": 1.5, "ballad": 1, "rock": 1, "metal": 0.5}
_LINEUPS: dict[tuple[Role, ...], float] = {
    (Role.BASS,): 5,
    (Role.BASS, Role.DRUMS): 3,
    (Role.CHORDS,): 5,
    (Role.PAD,): 2,
    (Role.LEAD,): 2,
    (Role.CHORDS, Role.LEAD): 1,
    (Role.CHORDS, Role.BASS): 2,
    (Role.CHORDS, Role.DRUMS): 1,
    (Role.LEAD, Role.BASS, Role.DRUMS): 1.5,
    (Role.CHORDS, Role.PAD, Role.LEAD, Role.BASS, Role.DRUMS): 2,
}
_BEAT_STYLES = {"hip_hop": 6, "funk": 2, "soul": 1, "rock": 1}
_BEAT_LINEUPS = {
    (Role.DRUMS,): 1.5,
    (Role.DRUMS, Role.BASS): 4,
    (Role.DRUMS, Role.CHORDS): 1,
    (Role.DRUMS, Role.BASS, Role.LEAD): 2,
    (Role.DRUMS, Role.BASS, Role.CHORDS): 2,
}
_MODAL_LINEUPS: dict[tuple[Role, ...], float] = {
    (Role.CHORDS,): 2,
    (Role.CHORDS, Role.BASS): 2,
    (Role.CHORDS, Role.LEAD): 1,
    (Role.PAD, Role.LEAD, Role.BASS): 2,
    (Role.LEAD, Role.BASS, Role.DRUMS): 1,
    (Role.CHORDS, Role.PAD, Role.LEAD, Role.BASS, Role.DRUMS): 3,
}
_HIT_SECONDS = (0.15, 0.7)
_DRUM_HITS = (36, 38, 39, 42, 46, 49)
_KICKS = (35, 36)
_SUB, _REESE, _ACID, _PLUCK, _WIDE_PAD = range(FIRST_EXTRA_PROGRAM, FIRST_EXTRA_PROGRAM + 5)
_BASSES = (_SUB, _SUB, _REESE, _REESE, _ACID, 38, 39, 87, 81, 33, 36)
_LEADS = (_ACID, _PLUCK, _PLUCK, 80, 81, 82, 84, 86, 0, 4, 8, 10, 11, 12, 24, 27, 45, 46, 53, 56, 65, 73)
_PADS = (_WIDE_PAD, _WIDE_PAD, 88, 89, 90, 91, 92, 94, 95, 48, 50, 51, 52, 54, 62, 16, 4, 5, 0, 81)
# In semitones above the tonic: weight
_ANY_MODE = {(0,): 14, (0, 12): 3, (0, 7): 2, (0, 7, 12): 2, (0, 7, 14): 0.5, (0, 5, 7): 0.5}
_HELD = {
    "minor": _ANY_MODE | {(0, 3, 7): 6, (0, 3, 7, 10): 4, (0, 3, 7, 10, 14): 2, (0, 3, 7, 14): 1},
    "major": _ANY_MODE | {(0, 4, 7): 22, (0, 4, 7, 11): 7, (0, 4, 7, 14): 3, (0, 4, 7, 10): 2},
}


def loop(seed: int, key: Key | None) -> Composition:
    """From 0.5 s to 12 s long. With no key, it is drums alone."""
    rng = np.random.default_rng([seed, 7])
    clock = Clock(240 / rng.uniform(70, 180))
    bars = weighted(rng, {1: 3, 2: 4, 4: 4, 8: 1})
    while bars * clock.bar_seconds > _LONGEST_SECONDS:
        bars //= 2
    seconds = bars * clock.bar_seconds
    if key is None:
        parts = keyless_parts(rng, "drums", bars)
    elif rng.random() < _HELD_CHANCE:
        seconds = 0.5 * 20 ** rng.random()
        parts = [_held(rng, key, seconds / clock.bar_seconds * rng.uniform(0.7, 1))]
    else:
        parts = _phrase(rng, key, bars, _STYLES, _LINEUPS)
    notes, roles = perform(rng, parts, clock, seconds, looseness=0.002)
    return Composition(notes, roles, key, (Segment(0.0, seconds, key),), "loop", seconds, is_sample=True)


def modal_loop(seed: int, scale: Scale) -> Composition:
    """Two to eight bars that keep to one of the four modal scales."""
    rng = np.random.default_rng([seed, 10])
    clock, bars = Clock(240 / rng.uniform(80, 170)), pick(rng, (2, 4, 4, 8))
    while bars * clock.bar_seconds > _LONGEST_SECONDS:
        bars //= 2
    seconds = bars * clock.bar_seconds
    parts = _phrase(rng, scale.key, bars, _STYLES, _MODAL_LINEUPS, f"pure_{scale.name}")
    notes, roles = perform(rng, parts, clock, seconds, looseness=0.002)
    return Composition(
        notes, roles, scale.key, (Segment(0.0, seconds, scale.key),), "loop", seconds, is_sample=True
    )


def hit(seed: int, key: Key | None) -> Composition:
    """One note or chord of under a second. With no key, it is one stroke on a drum."""
    rng = np.random.default_rng([seed, 11])
    shortest, longest = _HIT_SECONDS
    seconds = shortest * (longest / shortest) ** rng.random()
    part = (
        _held(rng, key, seconds) if key else Part(Role.DRUMS, 0, [(0.0, seconds, pick(rng, _DRUM_HITS), 1.0)])
    )
    notes, roles = perform(rng, [part], Clock(1.0), seconds, looseness=0.0)
    return Composition(notes, roles, key, (Segment(0.0, seconds, key),), "hit", seconds, is_sample=True)


def beat(seed: int, key: Key, seconds: float) -> Composition:
    """A loop under a rapper. Its only pitch may be a kick drum that is tuned to the tonic."""
    rng = np.random.default_rng([seed, 8])
    clock, bars = Clock(240 / rng.uniform(72, 112)), pick(rng, (1, 2, 2, 4))
    parts = _phrase(rng, key, bars, _BEAT_STYLES, _BEAT_LINEUPS)
    drums = next(part for part in parts if part.role == Role.DRUMS)
    if len(parts) == 1 or rng.random() < 0.3:
        pitch, ring = place(key.tonic, int(rng.integers(28, 38))), rng.uniform(0.1, 0.3)
        kicks = [start for start, _, sound, _ in drums.events if sound in _KICKS] or [0.0]
        parts.append(Part(Role.BASS, _SUB, [(start, start + ring, pitch, 1.0) for start in kicks]))
    laps = range(0, math.ceil(seconds / clock.bar_seconds), bars)
    parts = [
        part._replace(
            events=[
                (start + lap, end + lap, pitch, loud)
                for lap in laps
                for start, end, pitch, loud in part.events
            ]
        )
        for part in parts
    ]
    notes, roles = perform(rng, parts, clock, seconds, looseness=0.002)
    return Composition(notes, roles, key, (Segment(0.0, seconds, key),), "beat", seconds, rng.random() < 0.85)


def _held(rng: np.random.Generator, key: Key, bars: float) -> Part:
    """A note, a drone or a chord, which is named for its root."""
    intervals = weighted(rng, _HELD[key.mode])
    if len(intervals) <= 2 and rng.random() < 0.55:
        role, program, root = Role.BASS, pick(rng, _BASSES), place(key.tonic, int(rng.integers(24, 40)))
    else:
        role, program = Role.PAD, pick(rng, pick(rng, (_PADS, _PADS, _LEADS)))
        root = place(key.tonic, int(rng.integers(40, 66)))
    pitches = [root + interval for interval in intervals]
    if len(pitches) > 2:
        pitches = [pitch + 12 * pick(rng, (0, 0, 0, 1)) for pitch in pitches]
        pitches += [root - 12] * (rng.random() < 0.55)
    return Part(role, program, [(0.0, bars, pitch, 1.0) for pitch in pitches])


def _phrase(
    rng: np.random.Generator,
    key: Key,
    bars: int,
    styles: Mapping[str, float],
    lineups: dict[tuple[Role, ...], float],
    idiom: str | None = None,
) -> list[Part]:
    style = STYLES[weighted(rng, styles)]
    lineup = weighted(rng, lineups)
    is_line = not {Role.CHORDS, Role.PAD} & set(lineup)
    name = idiom or weighted(rng, style.major if key.mode == "major" else style.minor)
    scale = pick(rng, IDIOMS[name].scales)
    count = 4 if idiom else weighted(rng, {1: 5 if is_line else 1, 2: 2, 4: 4, 8: bars // 4})
    chords = _chords(rng, name, key, count)
    sevenths = rng.random() * (rng.random() < 0.45)
    chords = [coloured(rng, chord, scale, sevenths, 0.15) for chord in chords]
    cells = max(bars, len(chords))
    spans = [
        BarSpan(at, at + bars / cells, chords[cell * len(chords) // cells], key, scale, "A", int(at))
        for cell in range(cells)
        for at in [cell * bars / cells]
    ]
    style = style._replace(voice=0.0, pad=1.0, riff=0.5 if is_line else 0.1)
    parts = [part for part in every_part(rng, style, spans, False, False) if part.role in lineup]
    return [_resounded(rng, part, len(lineup) == 1) for part in parts]


def _chords(rng: np.random.Generator, idiom: str, key: Key, count: int) -> list[Chord]:
    """`count` chords of a stock progression, the tonic's among them and mostly first."""
    tonic = parse_chord("I" if key.mode == "major" else "i")
    stock = [parse_chord(symbol) for bar in pick(rng, PROGRESSIONS[idiom]) for symbol in bar.split(",")]
    first = next((at for at, chord in enumerate(stock) if chord.root == 0), 0) if rng.random() < 0.7 else 0
    chords = [stock[(first + at) % len(stock)] for at in range(count)]
    return chords if any(chord.root == 0 for chord in chords) else [tonic, *chords[1:]]


def _resounded(rng: np.random.Generator, part: Part, is_alone: bool) -> Part:
    """Mostly on a synthesiser. A bass line alone may be a riff, octaves higher."""
    if part.role == Role.DRUMS or rng.random() < 0.3:
        return part
    programs, octaves = {Role.BASS: _BASSES, Role.LEAD: _LEADS}.get(part.role, _PADS), 0
    if part.role == Role.CHORDS:
        programs, octaves = pick(rng, (_PADS, _LEADS)), pick(rng, (-1, 0, 0, 0, 1))
    elif part.role == Role.BASS and is_alone and rng.random() < 0.3:
        programs, octaves = _LEADS, int(rng.integers(1, 4))
    events = [(start, end, pitch + 12 * octaves, loudness) for start, end, pitch, loudness in part.events]
    return Part(part.role, pick(rng, programs), events)
