"""The rhythm section. Each function returns (start, end, pitch, loudness from 0 to 1), with time in bars."""

from collections.abc import Iterator, Mapping

import numpy as np

from keynet.synth.chance import pick
from keynet.synth.score.band.grooves import (
    BASS_INTERVALS,
    DRUM_GROOVES,
    PERCUSSION,
    RIFF_STEPS,
    TOMS,
    Hit,
    hits,
)
from keynet.synth.score.band.melody import usable_weights
from keynet.synth.score.harmony.chords import place
from keynet.synth.score.harmony.form import BarSpan

Event = tuple[float, float, int, float]
_CRASH = 49
_STRUM_BARS = 0.003


def riff(rng: np.random.Generator, steps: int) -> str:
    """A bass pattern that keeps coming back to the root."""
    return "R" + "".join(pick(rng, RIFF_STEPS if step > steps // 4 else "RR-.") for step in range(1, steps))


def bass_line(spans: list[BarSpan], patterns: Mapping[str, tuple[str, ...]], lowest: int) -> list[Event]:
    """`patterns` holds each section's patterns, which take turns by the bar."""
    events = []
    for span, following in zip(spans, [*spans[1:], spans[-1]], strict=True):
        turns = patterns[span.section]
        for start, end, symbol in _hits_within(span, turns[span.bar % len(turns)]):
            announces_chord = start == span.start and start % 1
            pitch = _bass_pitch("R" if announces_chord else symbol, span, following, lowest)
            events.append((start, start + 0.93 * (end - start), pitch, 0.85 if start % 0.25 else 1.0))
    return events


def _bass_pitch(symbol: str, span: BarSpan, following: BarSpan, lowest: int) -> int:
    chord, tonic = span.chord, span.key.tonic
    bass = place(tonic + chord.bass, lowest)
    usable = usable_weights(chord, span.scale)
    if symbol == "A":
        goal = place(following.key.tonic + following.chord.bass, lowest)
        return next((goal + step for step in (-1, -2, 2) if usable[(goal + step - tonic) % 12] > 0.5), goal)
    if symbol in "R8" or chord.bass != chord.root:
        return bass + 12 * (symbol == "8")
    third, fifth = chord.intervals[:2]
    interval = {"3": third, "5": fifth, "L": fifth - 12, **BASS_INTERVALS}[symbol]
    pitch = bass + interval * (usable[(chord.root + interval) % 12] > 0)
    return pitch if pitch >= 26 else pitch + 12


def comping(
    spans: list[BarSpan], patterns: dict[str, str], voicing: str, lowest: int, legato: float = 1.0
) -> list[Event]:
    """`legato` is the part of its length for which a chord sounds."""
    events = []
    strum = _STRUM_BARS if voicing == "guitar" else 0.0
    for span in spans:
        pitches = _voice(span, voicing, lowest)
        for start, end, symbol in _hits_within(span, patterns[span.section]):
            if symbol.isdigit():
                rings = end if voicing in ("power", "boogie") else min(span.end, start + 4 * (end - start))
                events.append((start, rings, pitches[int(symbol) % len(pitches)], 0.9))
                continue
            chosen, loudness = (pitches, 0.9) if symbol == "X" else (pitches[-3:], 0.75)
            if voicing == "boogie" and start % 0.5 >= 0.25 and span.chord.intervals[:2] == (4, 7):
                chosen = [pitches[0], pitches[0] + 9]
            stop = start + legato * (end - start)
            events += [(start + strum * order, stop, pitch, loudness) for order, pitch in enumerate(chosen)]
    return events


def _voice(span: BarSpan, voicing: str, lowest: int) -> list[int]:
    """Pitches from the bottom up. Their classes, in order, are the same in every key."""
    chord, tonic = span.chord, span.key.tonic
    third, fifth, *added = chord.intervals
    root = place(tonic + chord.root, lowest - 14)
    if voicing in ("power", "boogie"):
        return [root, root + fifth, root + 12][: 3 if voicing == "power" else 2]
    if voicing == "guitar":
        middle = added[0] + 12 * (added[0] < 7) if added else 12
        return [root, root + fifth, root + middle, root + 12 + third, root + 12 + fifth]
    # The inversion follows from the chord's place in the key, which keeps the voices close.
    tones = chord.tones[1:] if voicing == "rootless" and added else chord.tones
    upper = sorted(place(tone, lowest) for tone in tones)
    shift = place(tonic, -6)
    upper = [pitch + shift for pitch in upper]
    return [place(tonic + chord.bass, lowest - 17), *upper] if voicing == "open" else upper


def _hits_within(span: BarSpan, pattern: str) -> Iterator[Hit]:
    """A note held over a change of chord is struck again."""
    bar = span.start // 1
    for hit in hits(pattern):
        start, end = max(bar + hit.start, span.start), min(bar + hit.end, span.end)
        if end - start > 0.03:
            yield Hit(start, end, hit.symbol)


def drumming(
    rng: np.random.Generator, groove: str, bars: int, percussion: int = 0, fills: float = 0.5
) -> list[Event]:
    """`percussion` counts extra instruments, and `fills` is the chance of a fill every fourth bar."""
    patterns = {sound: pick(rng, options.split()) for sound, options in DRUM_GROOVES[groove].items()}
    steps = 12 if groove == "triple" else pick(rng, (8, 16))
    for _ in range(percussion):
        patterns[pick(rng, PERCUSSION + TOMS)] = "".join(pick(rng, "Xx.....") for _ in range(steps))
    events = []
    phase = int(rng.integers(4))
    for bar in range(bars):
        for sound, pattern in patterns.items():
            events += [
                (bar + start, bar + end, sound, 1.0 if symbol == "X" else 0.68)
                for start, end, symbol in hits(pattern)
            ]
        if bar % 4 == phase and rng.random() < fills:
            for step in range(steps - int(rng.integers(2, steps // 2 + 1)), steps):
                events.append((bar + step / steps, bar + (step + 1) / steps, pick(rng, (38, *TOMS)), 0.9))
            events.append((bar + 1, bar + 1.5, _CRASH, 0.85))
    return events
