"""What a model makes of one piece, before an answer is drawn from it."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from keynet.theory import NO_KEY
from keynet.theory.timeline import step_times

IMPOSSIBLE = -200.0  # a log-probability
CERTAINLY_NO_KEY = np.append(np.full(NO_KEY, IMPOSSIBLE, np.float32), np.float32(0))


class Timeline(NamedTuple):
    log_probabilities: np.ndarray  # (steps, 25), a row every 0.1 s
    chroma: np.ndarray  # (steps, 12)
    smoothing: float  # the cost of a change of key, in nat-seconds
    keeps_home: bool = False  # whether the local keys are drawn to the global one


class Analysis(NamedTuple):
    duration: float  # seconds
    probabilities: np.ndarray  # (25,) calibrated: the 24 keys, then "no key"
    tonalness: float
    tuning_cents: float
    timeline: Timeline | None  # only on request
    is_judged: bool = True  # false where there was too little sound to ask the model

    @classmethod
    def of_too_little(cls, duration: float, local: bool) -> "Analysis":
        steps = len(step_times(duration)) if local else 0
        timeline = Timeline(np.tile(CERTAINLY_NO_KEY, (steps, 1)), np.zeros((steps, 12), np.float32), 0.0)
        return cls(duration, np.exp(CERTAINLY_NO_KEY), 0.0, 0.0, timeline if local else None, is_judged=False)


class Analyser(Protocol):
    """A model. It is asked for notes if it `reads_notes`, and otherwise for audio."""

    reads_notes: bool
    sample_rate: int
    shortest_seconds: float  # music that is over sooner has no key

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        """`blocks` are mono, at `sample_rate`."""

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        """`notes` are (notes, 3): start, end and pitch. There is at least one."""
