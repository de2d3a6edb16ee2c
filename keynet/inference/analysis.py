"""What a model makes of one piece, before an answer is drawn from it."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from keynet.theory import NO_KEY
from keynet.theory.local_keys import EQUAL_PRICES, Prices
from keynet.theory.timeline import tick_times

IMPOSSIBLE = -200.0  # a log-probability
CERTAINLY_NO_KEY = np.append(np.full(NO_KEY, IMPOSSIBLE, np.float32), np.float32(0))


class Timeline(NamedTuple):
    """Each array has a row for every tick of 0.1 s."""

    log_probabilities: np.ndarray  # (ticks, 25)
    chroma: np.ndarray  # (ticks, 12)
    change_cost: float  # in nat-seconds
    prices: Prices = EQUAL_PRICES
    tuning_cents: np.ndarray | None = None  # (ticks,), where the tuning changes
    classes: np.ndarray | None = None  # (ticks,), from a model that decodes its local keys itself


class Analysis(NamedTuple):
    duration: float  # seconds
    probabilities: np.ndarray  # (25,) calibrated: the 24 keys, then "no key"
    tonalness: float
    tuning_cents: float
    timeline: Timeline | None  # only on request
    has_enough_sound: bool = True  # false where the model was not asked
    scale_cases: np.ndarray | None = None  # (24, 5) probabilities, given each key: see `theory.scale`

    @classmethod
    def of_too_little(cls, duration: float, local: bool) -> "Analysis":
        """No key, with certainty."""
        ticks = len(tick_times(duration)) if local else 0
        timeline = Timeline(np.tile(CERTAINLY_NO_KEY, (ticks, 1)), np.zeros((ticks, 12), np.float32), 0.0)
        return cls(duration, np.exp(CERTAINLY_NO_KEY), 0.0, 0.0, timeline if local else None, False)


class Analyser(Protocol):
    """A model. It is asked for notes if it `reads_notes`, and otherwise for audio."""

    reads_notes: bool
    sample_rate: int
    shortest_seconds: float  # music that is over sooner has no key

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        """`blocks` are mono, at `sample_rate`."""

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        """`notes` are (notes, 3): start, end and pitch. There is at least one."""


def softmax(logits: np.ndarray) -> np.ndarray:
    """Probabilities along the last axis, in double precision."""
    odds = np.exp(logits.astype(np.float64) - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)
