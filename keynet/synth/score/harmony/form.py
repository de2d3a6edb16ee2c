"""The harmonic plan of a piece: sections, their chords, and modulations. Time is in bars."""

import math
from typing import NamedTuple

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.harmony.chords import Chord, parse_chord
from keynet.synth.score.harmony.idioms import IDIOMS, Idiom
from keynet.synth.score.harmony.progressions import PROGRESSIONS, TRANSITIONS
from keynet.synth.score.styles import Style
from keynet.theory import Key

_FORMS = ("AABA", "ABAB", "AABB", "ABCB", "AABC", "ABAC")
_LEAST_TONIC_SHARE = 0.17  # an excerpt with less of the tonic chord has no fair label
_ATTEMPTS = 30
# (semitones up, whether the mode changes): weight
_MODULATIONS = {
    "major": {
        (7, False): 4,
        (5, False): 3,
        (2, False): 3,
        (1, False): 2,
        (9, True): 3,
        (0, True): 1.5,
        (3, False): 1,
        (9, False): 1,
        (8, False): 0.7,
        (2, True): 0.7,
        (4, True): 0.7,
    },
    "minor": {
        (3, True): 6,
        (0, True): 2.5,
        (7, False): 2,
        (5, False): 2,
        (2, False): 1,
        (1, False): 1,
        (8, True): 1,
    },
}

Bars = list[tuple[Chord, ...]]


class BarSpan(NamedTuple):
    """One chord, within one bar."""

    start: float
    end: float
    chord: Chord
    key: Key
    scale: tuple[float, ...]  # how much a tune uses each semitone above the tonic
    section: str
    bar: int  # counted from the start of the section


def plan(rng: np.random.Generator, style: Style, key: Key, bars: float, modulates: bool) -> list[BarSpan]:
    """Chords for `bars` bars. `key` lasts longest."""
    total = max(math.ceil(bars), 1)
    away = int(bars * rng.uniform(0.3, 0.48))
    if not modulates or away < 2:
        return _passage(rng, style, key, 0, total)
    semitones, other_mode = weighted(rng, _MODULATIONS[key.mode])
    other = (key.parallel if other_mode else key).transpose(semitones)
    last = int(bars) - away
    leaves = pick(rng, (0, last, last, last // 2) if last >= 8 else (0, last, last))
    if leaves == last and bars - last > last - 0.3:
        leaves += 1
    returns = total if leaves >= last else leaves + away
    stretches = ((key, 0, leaves), (other, leaves, returns), (key, returns, total))
    return [
        span
        for local, first, end in stretches
        if first < end
        for span in _passage(rng, style, local, first, end)
    ]


def _passage(rng: np.random.Generator, style: Style, key: Key, first: int, end: int) -> list[BarSpan]:
    """An excerpt of a song in one key. The piece's first passage may begin anywhere in that song."""
    name = weighted(rng, style.major if key.mode == "major" else style.minor)
    scale = pick(rng, IDIOMS[name].scales)
    for _ in range(_ATTEMPTS):
        song = _song(rng, style, name, scale, key)
        offset = int(rng.integers(len(song))) if first == 0 and rng.random() < 0.8 else 0
        spans = []
        for bar in range(first, end):
            section, number, chords = song[(offset + bar - first) % len(song)]
            if bar == first > 0 and rng.random() < 0.5:
                chords = (parse_chord("V7"),)
            for index, chord in enumerate(chords):
                start, stop = bar + index / len(chords), bar + (index + 1) / len(chords)
                spans.append(BarSpan(start, stop, chord, key, scale, section, number))
        if sum(span.end - span.start for span in spans if span.chord.root == 0) >= _LEAST_TONIC_SHARE * (
            end - first
        ):
            break
    return spans


def _song(
    rng: np.random.Generator, style: Style, name: str, scale: tuple[float, ...], key: Key
) -> list[tuple[str, int, tuple[Chord, ...]]]:
    """Each bar's section, number within it, and chords."""
    idiom, form = IDIOMS[name], pick(rng, _FORMS)
    loops = rng.random() < idiom.loop
    sevenths = rng.uniform(0.4, 1.0) if rng.random() < style.sevenths else 0.0
    colour = rng.uniform(0, 0.3) if style.grooves and rng.random() < 0.5 else 0.0
    sections: dict[str, Bars] = {}
    for letter in sorted(set(form)):
        if loops and sections:
            sections[letter] = sections["A"]
            continue
        symbols = _progression(rng, name, idiom, key.mode, letter != "A")
        bars = [
            tuple(coloured(rng, parse_chord(one), scale, sevenths, colour) for one in bar.split(","))
            for bar in symbols
        ]
        bars = _harmonic_rhythm(rng, bars) if idiom.elastic else bars
        sections[letter] = bars * math.ceil(pick(rng, (4, 8, 8)) / len(bars))
    return [(letter, number, chords) for letter in form for number, chords in enumerate(sections[letter])]


def _progression(
    rng: np.random.Generator, name: str, idiom: Idiom, mode: str, later: bool
) -> tuple[str, ...]:
    if later and rng.random() < idiom.bridge:
        return pick(rng, PROGRESSIONS[f"{mode}_bridge"])
    if rng.random() >= idiom.chain:
        return pick(rng, PROGRESSIONS[name])
    transitions = TRANSITIONS[mode]
    tonic = next(iter(transitions))
    symbol = weighted(rng, transitions[tonic]) if later and rng.random() < 0.5 else tonic
    bars = []
    for _ in range(pick(rng, (4, 8, 8))):
        chords = [symbol]
        if rng.random() < 0.15:
            chords.append(weighted(rng, transitions[symbol]))
        bars.append(",".join(chords))
        if rng.random() > (0.3 if symbol == tonic else 0.1) or len(chords) > 1:
            symbol = weighted(rng, transitions[chords[-1]])
    if len(bars) == 8 and rng.random() < 0.6:
        bars[-2:] = pick(rng, (("V", tonic), (tonic, "V"), (tonic, tonic)))
    return tuple(bars)


def _harmonic_rhythm(rng: np.random.Generator, bars: Bars) -> Bars:
    draw = rng.random()
    if draw < 0.18 and len(bars) <= 4:
        return [half for bar in bars for half in (bar[:1], bar[-1:])]
    if draw > 0.8 and len(bars) % 2 == 0 and all(len(bar) == 1 for bar in bars):
        return [one + other for one, other in zip(bars[::2], bars[1::2], strict=True)]
    return bars


def coloured(
    rng: np.random.Generator, chord: Chord, scale: tuple[float, ...], sevenths: float, colour: float
) -> Chord:
    """Add to a plain triad, suspend it or invert it, with notes of the scale."""
    if chord.intervals not in ((3, 7), (4, 7)):
        return chord
    third = chord.intervals[0]
    options: tuple[tuple[int, ...], ...] = ()
    if rng.random() < sevenths or (chord.root == 7 and third == 4 and rng.random() < 0.25):
        options = ((third, 7, 11), (third, 7, 10)) if third == 4 and chord.root != 7 else ((third, 7, 10),)
    elif rng.random() < colour:
        if chord.bass == chord.root and rng.random() < 0.3:
            return chord._replace(bass=pick(rng, chord.tones[1:]))
        options = (pick(rng, ((third, 7, 2), (third, 7, 2), (5, 7), (2, 7), (third, 7, 9))),)
    for intervals in options:
        if all(scale[(chord.root + added) % 12] for added in set(intervals) - set(chord.intervals)):
            return chord._replace(intervals=intervals)
    return chord
