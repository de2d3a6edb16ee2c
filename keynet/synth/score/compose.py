"""Seeded pieces with known keys."""

import math
from itertools import groupby

import numpy as np

from keynet.errors import require_choice, require_positive
from keynet.synth.chance import weighted
from keynet.synth.score.band.lineup import write_parts
from keynet.synth.score.band.performance import Clock, perform
from keynet.synth.score.composition import Composition
from keynet.synth.score.harmony.form import BarSpan, plan
from keynet.synth.score.keyless import keyless_parts
from keynet.synth.score.styles import STYLES
from keynet.theory import Key, Segment

PLAIN_STYLES = ("pop", "ballad", "country", "classical")  # those with clear diatonic harmony
KEYLESS_STYLES = ("twelve_tone", "atonal", "drums")
_SLOW_BAR_SECONDS = 2.4


def compose(
    seed: int, key: Key | None, seconds: float, style: str | None = None, modulation_chance: float = 0.0
) -> Composition:
    """An excerpt in `key`, or with no key. The same seed in another key of that mode gives the same piece.

    With no `style`, one is drawn, the commoner ones more often. A piece that modulates keeps `key` for
    most of its length; one of under six bars or so stays in it.
    """
    require_positive(seconds=seconds)
    rng = np.random.default_rng(seed)
    shares = (
        {name: entry.share for name, entry in STYLES.items()} if key else dict.fromkeys(KEYLESS_STYLES, 1.0)
    )
    style = weighted(rng, shares) if style is None else style
    require_choice("the style of a piece " + ("in a key" if key else "with no key"), style, tuple(shares))
    if key is None:
        clock = Clock(240 / rng.uniform(65, 160), rubato=0.0 if style == "drums" else 0.1)
        parts = keyless_parts(rng, style, math.ceil(seconds / clock.bar_seconds))
        return Composition(
            *perform(rng, parts, clock, seconds), None, (Segment(0.0, seconds, None),), style, seconds
        )
    entry = STYLES[style]
    triple = rng.random() < entry.triple
    swing = rng.uniform(0.58, 0.68) if not triple and rng.random() < entry.swing else 0.5
    rubato = 0.0 if entry.grooves else rng.uniform(0, 0.08)
    clock = Clock((180 if triple else 240) / rng.uniform(*entry.tempo), swing, rubato)
    spans = plan(rng, entry, key, seconds / clock.bar_seconds, rng.random() < modulation_chance)
    parts = write_parts(rng, entry, spans, triple, clock.bar_seconds > _SLOW_BAR_SECONDS)
    rap = bool(rng.random() < entry.rap)
    return Composition(
        *perform(rng, parts, clock, seconds), key, _segments(spans, clock, seconds), style, seconds, rap
    )


def _segments(spans: list[BarSpan], clock: Clock, seconds: float) -> tuple[Segment, ...]:
    openings = [next(group) for _, group in groupby(spans, lambda span: span.key)]
    starts = clock.seconds(np.array([span.start for span in openings])).tolist()
    ends = [*starts[1:], seconds]
    return tuple(
        Segment(start, end, span.key) for start, end, span in zip(starts, ends, openings, strict=True)
    )
