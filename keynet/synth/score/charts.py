"""A band that plays the timed chords of a real song."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.score.band.lineup import write_parts
from keynet.synth.score.band.performance import Clock, perform
from keynet.synth.score.composition import Composition
from keynet.synth.score.harmony.chords import Chord
from keynet.synth.score.harmony.form import BarSpan
from keynet.synth.score.harmony.idioms import IDIOMS
from keynet.synth.score.styles import STYLES
from keynet.theory import Key

_BAR_SECONDS = np.linspace(1.5, 3.1, 161)
_SECTION_BARS = 8
_PLAIN_STYLES = {"pop": 6, "ballad": 4, "soul": 3, "country": 2, "rock": 2, "funk": 1.5, "dance": 1}
_BLUESY_STYLES = {"rock": 5, "rock_and_roll": 4, "soul": 2, "funk": 2, "blues": 1, "country": 1}


class ChartChord(NamedTuple):
    start: float  # seconds
    end: float
    chord: Chord | None  # above the tonic of `key`; None where no chord is played
    key: Key


def play_chart(seed: int, chart: Sequence[ChartChord], seconds: float) -> Composition:
    """`chart` covers the time from 0 on. Its labels are the caller's, so the composition has none."""
    rng = np.random.default_rng([seed, 6])
    is_bluesy = _bluesy_share(chart) > rng.uniform(0.05, 0.4)
    name = weighted(rng, _BLUESY_STYLES if is_bluesy else _PLAIN_STYLES)
    style = STYLES[name]
    idioms = {"major": weighted(rng, style.major), "minor": weighted(rng, style.minor)}
    scales = {mode: pick(rng, IDIOMS[idiom].scales) for mode, idiom in idioms.items()}
    bar_seconds, bars = _bars_of(chart)
    spans = _spans(rng, chart, bars, scales)
    times = (*(entry.start for entry in chart), chart[-1].end)
    swing = rng.uniform(0.58, 0.68) if rng.random() < style.swing else 0.5
    clock = Clock(bar_seconds, swing, landmarks=(tuple(bars), times))
    parts = write_parts(rng, style, spans, False, bar_seconds > 2.4)
    notes, roles = perform(rng, parts, clock, seconds)
    has_chord = np.array([entry.chord is not None for entry in chart])
    is_heard = has_chord[(np.searchsorted(times, notes.start + 0.05) - 1).clip(0, len(chart) - 1)]
    kept = is_heard | notes.is_drum
    return Composition(notes.select(kept), roles[kept], None, (), name, seconds)


def _bluesy_share(chart: Sequence[ChartChord]) -> float:
    """Of the time: on a seventh chord of the first or fourth degree, a flat third or seventh, or a bare fifth."""

    def is_bluesy(chord: Chord) -> bool:
        is_seventh = chord.root in (0, 5) and chord.intervals[:3] == (4, 7, 10)
        return is_seventh or chord.root in (3, 10) or chord.intervals[0] in (0, 7)

    major = [entry for entry in chart if entry.key.mode == "major"]
    return sum(end - start for start, end, chord, _ in major if chord and is_bluesy(chord)) / chart[-1].end


def _bars_of(chart: Sequence[ChartChord]) -> tuple[float, list[float]]:
    """The length of bar that the chords fit best, and where each chord starts and the last ends, in bars."""
    lengths = np.array([entry.end - entry.start for entry in chart])
    turns = 2 * np.pi * lengths / _BAR_SECONDS[:, None]
    bar_seconds = float(_BAR_SECONDS[(np.cos(turns) + np.cos(2 * turns)).sum(axis=1).argmax()])
    beats = np.maximum(np.round(4 * lengths / bar_seconds), 1)
    ends = np.cumsum(beats)
    # A chart may open in mid-bar, so the first chord takes up the slack.
    slack = -np.bincount(ends.astype(int) % 4, np.append(beats[1:], 0), minlength=4).argmax() % 4
    return bar_seconds, [0.0, *((ends + slack) / 4).tolist()]


def _spans(
    rng: np.random.Generator,
    chart: Sequence[ChartChord],
    bars: list[float],
    scales: dict[str, tuple[float, ...]],
) -> list[BarSpan]:
    sections = [pick(rng, "AABC") for _ in range(int(bars[-1]) // _SECTION_BARS + 1)]
    spans = []
    for entry, start, end in zip(chart, bars, bars[1:], strict=False):
        chord = entry.chord or Chord(0, (7, 7), 0)
        for bar in range(int(start), math.ceil(end)):
            section, number = divmod(bar, _SECTION_BARS)
            within = max(start, bar), min(end, bar + 1)
            spans.append(
                BarSpan(*within, chord, entry.key, scales[entry.key.mode], sections[section], number)
            )
    return spans
