"""Music with no key: twelve-tone, freely atonal, and drums alone. Time is in bars."""

from collections.abc import Iterator

import numpy as np

from keynet.synth.chance import pick
from keynet.synth.score.band.grooves import DRUM_GROOVES
from keynet.synth.score.band.performance import DRUM_KITS, VOICE_PROGRAM, Part
from keynet.synth.score.band.rhythm_section import Event, drumming
from keynet.synth.score.composition import Role

# Each player's role, program, middle pitch, and most notes at once.
_RIGHT_HAND, _LEFT_HAND = (Role.CHORDS, 0, 70, 4), (Role.CHORDS, 0, 48, 3)
_SINGER = (Role.VOICE, VOICE_PROGRAM, 67, 1)
_ENSEMBLES = (
    (_RIGHT_HAND, _LEFT_HAND),
    (_RIGHT_HAND, _LEFT_HAND),
    (_SINGER, _RIGHT_HAND, _LEFT_HAND),
    (_SINGER, _RIGHT_HAND, _LEFT_HAND),
    ((Role.LEAD, 40, 77, 1), (Role.CHORDS, 40, 68, 2), (Role.CHORDS, 41, 59, 1), (Role.BASS, 42, 46, 1)),
    ((Role.LEAD, 73, 78, 1), (Role.CHORDS, 71, 64, 1), (Role.CHORDS, 60, 56, 1), (Role.BASS, 70, 46, 1)),
    (_SINGER, (Role.LEAD, 71, 64, 1), (Role.BASS, 71, 48, 1)),
    ((Role.LEAD, 40, 74, 1), _RIGHT_HAND, _LEFT_HAND),
    ((Role.PAD, 48, 66, 5), (Role.LEAD, 11, 74, 2), (Role.BASS, 43, 40, 1)),
)
_CELLS = (
    (1, 4),
    (1, 6),
    (1, 2),
    (1, 3),
    (2, 6),
    (4, 8),
    (1, 5),
    (1, 4, 6),
    (1, 3, 7),
    (5, 11),
    (1, 6, 7),
    (3, 4, 8),
)
_DURATIONS = (1 / 16, 1 / 12, 1 / 8, 1 / 8, 1 / 6, 3 / 16, 1 / 4, 1 / 4, 3 / 8, 1 / 2, 3 / 4)


def keyless_parts(rng: np.random.Generator, style: str, bars: int) -> list[Part]:
    if style == "drums":
        beat = drumming(rng, pick(rng, tuple(DRUM_GROOVES)), bars, int(rng.integers(6)), rng.random())
        if rng.random() < 0.25:
            beat = [event for event in beat if event[2] > 40] or beat
        return [Part(Role.DRUMS, pick(rng, DRUM_KITS), beat)]
    pitch_classes = _row_forms(rng) if style == "twelve_tone" else _cells(rng)
    players = pick(rng, _ENSEMBLES)
    stretch, rests, chordal = rng.uniform(0.7, 2.2), rng.uniform(0.03, 0.35), rng.uniform(0.1, 0.9)
    motif = [pick(rng, _DURATIONS) for _ in range(int(rng.integers(3, 8)))]
    lines: list[list[Event]] = [[] for _ in players]
    times, latest = [0.0] * len(players), [middle for _, _, middle, _ in players]
    while (now := min(times)) < bars:
        index = times.index(now)
        role, _, middle, most = players[index]
        length = stretch * (
            motif[len(lines[index]) % len(motif)] if rng.random() < 0.6 else pick(rng, _DURATIONS)
        )
        count = int(rng.integers(1, most + 1)) if rng.random() < chordal else 1
        length *= 1 + 0.4 * (count - 1)
        times[index] += length
        if now and rng.random() < rests:
            continue
        loudness = 0.75 + 0.2 * np.sin(now * 1.7 + index)
        for _ in range(count):
            aim = (latest[index] + middle) / 2 + rng.normal(0, 2 if role == Role.VOICE else 5)
            pitch_class = next(pitch_classes)
            latest[index] = pitch_class + 12 * round((aim - pitch_class) / 12)
            lines[index].append((now, now + length * pick(rng, (0.5, 1, 1, 1)), latest[index], loudness))
    return [Part(role, program, line) for (role, program, _, _), line in zip(players, lines, strict=True)]


def _row_forms(rng: np.random.Generator) -> Iterator[int]:
    row = rng.permutation(12)
    while True:
        form = (pick(rng, (1, -1)) * row + rng.integers(12)) % 12
        yield from form[:: pick(rng, (1, -1))].tolist()


def _cells(rng: np.random.Generator) -> Iterator[int]:
    """A few small sets of intervals, moved to where their notes have been heard least of late."""
    cells = [np.array((0, *pick(rng, _CELLS))) for _ in range(3)]
    heard = np.zeros(12)
    evenness = rng.uniform(0.2, 1.5)
    while True:
        options = (pick(rng, (1, -1)) * rng.permutation(pick(rng, cells)) + np.arange(12)[:, None]) % 12
        chosen = options[(rng.gumbel(size=12) - evenness * heard[options].sum(axis=1)).argmax()]
        heard *= 0.88
        heard[chosen] += 1
        yield from chosen.tolist() * pick(rng, (1, 1, 1, 1, 2))
