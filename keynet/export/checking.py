"""Comparing a traced model with the original. A trace records one path through the code, so it may be wrong."""

import math
from functools import partial

import numpy as np

from keynet.errors import KeynetError
from keynet.export.stages import Stage, run_in_torch
from keynet.inference.analysis import softmax
from keynet.inference.export_format import WholePieceSettings
from keynet.inference.export_reading import open_session, run_stage
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import Key

_SECONDS = (3, 20, 240)  # a loop, a window for local keys, and a song
_TOLERANCE = 0.02  # of a probability


def check_against_torch(
    settings: WholePieceSettings, stages: dict[str, Stage], traced: dict[str, bytes]
) -> None:
    """Raise `KeynetError` unless both give the same probabilities for generated music of several lengths."""
    runs = (
        run_in_torch(stages),
        partial(run_stage, {name: open_session(data) for name, data in traced.items()}),
    )
    for seconds in _SECONDS:
        music = _music(settings, seconds)
        expected, found = (
            softmax(run("classify", run("feature", *music)["frames"])["logits"]) for run in runs
        )
        if expected.shape != found.shape or not np.allclose(found, expected, atol=_TOLERANCE):
            raise KeynetError(f"once traced, it gives another answer for {seconds} s of music")


def _music(settings: WholePieceSettings, seconds: int) -> tuple[np.ndarray, ...]:
    """The inputs of the stage `feature`: one short piece, repeated."""
    notes = compose(0, Key(6, "minor"), 12, "pop").notes
    if not settings.reads_notes:
        return (np.resize(render(notes, settings.sample_rate), seconds * settings.sample_rate),)
    starts = np.arange(0, seconds, notes.duration)
    rows = np.concatenate([notes.to_array() + np.array([start, start, 0], np.float32) for start in starts])
    rows = rows[rows[:, 0] < seconds]
    return rows, np.zeros(math.ceil(float(rows[:, 1].max()) * settings.frame_rate), np.float32)
