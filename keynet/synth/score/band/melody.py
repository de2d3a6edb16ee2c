"""Tunes made of repeated two-bar motifs, bent to fit the chords under them. Time is in bars."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.harmony.chords import Chord, place
from keynet.synth.score.harmony.form import BarSpan

_RANGE = np.arange(-12, 25)  # semitones above the tonic
_PHRASE_PLANS = ("aaab", "abab", "abac", "aabc", "aaaa", "abcd")
_CENTRES = (0, 2, 3, 4, 5, 7, 7, 9, 11)


class TuneNote(NamedTuple):
    start: float
    end: float
    pitch: int
    harmony: int  # a second voice, a third or so away


class _Motif(NamedTuple):
    starts: list[float]
    ends: list[float]
    contour: np.ndarray  # (notes,) semitones from the section's centre
    whims: np.ndarray  # (notes, range) drawn once, so that the same chords bring the same tune


def tune(
    rng: np.random.Generator, spans: list[BarSpan], steps: int, lowest: int, sparse: bool = False
) -> list[TuneNote]:
    """`steps` is the grid of a bar. The tonic lies in the octave from `lowest` up."""
    starts = [span.start for span in spans]
    loyalty = rng.uniform(0.9, 2.6)  # to the chord, as against the key
    busyness = rng.uniform(0.15, 0.85)
    leaning = rng.normal(0, 0.5, 12)[_RANGE % 12]  # each tune has its pet notes
    chromatic = pick(rng, (0.0, 0.0, 0.04, 0.12))
    phrase_plan = pick(rng, _PHRASE_PLANS)
    centres = {section: pick(rng, _CENTRES) for section in "ABC"}
    motifs: dict[tuple[str, str], _Motif] = {}
    notes: list[TuneNote] = []
    for opening in spans:
        if opening.start % 1 or (opening.bar % 2 and opening.start):
            continue
        origin, number = opening.start - opening.bar % 2, opening.bar // 2
        name = opening.section, phrase_plan[number % 4]
        if name not in motifs:
            motifs[name] = _motif(rng, steps, busyness, sparse)
        motif, centre = motifs[name], centres[opening.section]
        previous = centre + motif.contour[0]
        for index, (start, end) in enumerate(zip(motif.starts, motif.ends, strict=True)):
            if not 0 <= origin + start < spans[-1].end:
                continue
            # A note just before a change of chord belongs to the new chord.
            span = spans[bisect_right(starts, origin + min(start + 0.13, (start + end) / 2)) - 1]
            in_key, in_chord, restful = _preferences(span.chord, span.scale)
            is_last = index == len(motif.starts) - 1
            stress = 1.0 if is_last or end - start > 0.26 or start % 0.5 == 0 else 0.35
            score = in_key + leaning + in_chord * (loyalty * stress) + motif.whims[index]
            score -= 0.04 * (_RANGE - centre - motif.contour[index]) ** 2 + 0.25 * np.abs(_RANGE - previous)
            if is_last:
                score += restful * (2.2 if number % 2 else 0.9)
            previous = degree = int(_RANGE[score.argmax()])
            second = int(
                _RANGE[
                    (
                        in_key
                        + 2 * in_chord
                        - 1.5 * np.abs(_RANGE - degree - 3.6)
                        - 9 * (degree + 3 > _RANGE)
                    ).argmax()
                ]
            )
            tonic = place(span.key.tonic, lowest)
            if index and notes and notes[-1].end - notes[-1].start < 0.13 and rng.random() < chromatic:
                notes[-1] = notes[-1]._replace(pitch=tonic + degree - 1)
            notes.append(TuneNote(origin + start, origin + end, tonic + degree, tonic + second))
    return notes


def _motif(rng: np.random.Generator, steps: int, busyness: float, sparse: bool) -> _Motif:
    lengths = {1: 6 * busyness, 2: 3.0, 3: 1.0, 4: 2 * (1 - busyness)}
    step = int(rng.integers(steps, 3 * steps // 2)) if sparse else pick(rng, (0, 0, 0, 1, 2, steps // 2))
    last = 2 * steps - 1 if sparse else int(steps * rng.uniform(0.9, 1.65))
    onsets = [step]
    while (step := step + weighted(rng, lengths)) <= last:
        onsets.append(step)
    close = min(onsets[-1] + int(rng.integers(2, steps)), 2 * steps)
    contour = np.cumsum(rng.normal(-0.2, 1.8, len(onsets)))
    whims = rng.gumbel(size=(len(onsets), len(_RANGE))) * 0.6
    times = [onset / steps for onset in (*onsets, close)]
    return _Motif(times[:-1], times[1:], np.clip(contour - contour.mean() + rng.normal(0, 1.5), -7, 7), whims)


@lru_cache(maxsize=2048)
def usable_weights(chord: Chord, scale: tuple[float, ...]) -> tuple[float, ...]:
    """The scale over this chord: a chord tone from outside it displaces its neighbours."""
    weights = list(scale)
    for tone in chord.tones:
        if scale[tone] < 0.6 and tone not in (0, 5, 7):
            for neighbour in ((tone - 1) % 12, (tone + 1) % 12):
                weights[neighbour] *= 0.5 if neighbour in (0, 2, 7) else 0.0
    for tone in chord.tones:
        weights[tone] = max(scale[tone], 2.5)
    return tuple(weights)


@lru_cache(maxsize=2048)
def _preferences(chord: Chord, scale: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each (range,): how well a note suits the key, the chord, and the end of a phrase."""
    in_chord = np.zeros(12)
    in_chord[[(tone + 1) % 12 for tone in chord.tones[:3]]] = -0.5
    in_chord[list(chord.tones)] = 1
    if scale[3] > scale[4] > 0:
        # A blues singer leans on the minor third and seventh, whatever the band plays.
        in_chord[[3, 10, 4]] = 1.0, 0.7, 0.0
    restful = np.zeros(12)
    restful[[0, 7, 4 if scale[4] > scale[3] else 3]] = 1.0, 0.55, 0.55
    in_key = np.log(np.array(usable_weights(chord, scale)) + 1e-6)
    return in_key[_RANGE % 12], in_chord[_RANGE % 12], (restful * (in_chord >= 0))[_RANGE % 12]
