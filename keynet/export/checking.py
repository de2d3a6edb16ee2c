"""Comparing a traced model with the original. A trace records one path through the code, so it may be wrong."""

import math
from functools import partial

import numpy as np
import torch

from keynet.errors import KeynetError
from keynet.export.stages import Stage, run_in_torch
from keynet.inference.analysis import softmax
from keynet.inference.export_format import WholePieceSettings
from keynet.inference.export_reading import open_session, run_stage
from keynet.inference.local_scores import local_scores
from keynet.models.base import TonalityModel
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import Key

_SECONDS = (3, 30, 240)  # a loop, a clip and a song
_TOLERANCE = 0.02  # of a probability
_LEAST_SHARE_OF_TICKS = 0.98  # rounding may decide a near-tie in a few


@torch.inference_mode()
def check_against_torch(
    model: TonalityModel, settings: WholePieceSettings, stages: dict[str, Stage], traced: dict[str, bytes]
) -> None:
    """Raise `KeynetError` unless both give the same global and local keys for generated music of several lengths."""
    original = run_in_torch(stages)
    export = partial(run_stage, {name: open_session(data) for name, data in traced.items()})
    for seconds in _SECONDS:
        own, frames = (run("feature", *_music(settings, seconds))["frames"] for run in (original, export))
        if _share_alike(original("classify", own)["logits"], export("classify", frames)["logits"]) < 1:
            raise KeynetError(f"once traced, it gives another answer for {seconds} s of music")
        # A sliding window hears no more of a song than of a clip, and takes much longer.
        if settings.local_keys == "none" or (settings.local_keys == "window" and seconds == max(_SECONDS)):
            continue
        # One decoder, with one cost, takes either's scores to the local keys.
        expected = model.local_log_probabilities(torch.from_numpy(own), model.window)
        if _share_alike(expected, local_scores(settings, export, frames)) < _LEAST_SHARE_OF_TICKS:
            raise KeynetError(f"once traced, it gives other local keys for {seconds} s of music")


def _share_alike(expected: np.ndarray, found: np.ndarray) -> float:
    """Of the rows of two (..., classes) logits."""
    if expected.shape != found.shape:
        return 0.0
    return float(np.isclose(softmax(found), softmax(expected), atol=_TOLERANCE).all(-1).mean())


def _music(settings: WholePieceSettings, seconds: int) -> tuple[np.ndarray, ...]:
    """The inputs of the stage `feature`: one short piece, repeated."""
    notes = compose(0, Key(6, "minor"), 12, "pop").notes
    if not settings.reads_notes:
        return (np.resize(render(notes, settings.sample_rate), seconds * settings.sample_rate),)
    starts = np.arange(0, seconds, notes.duration)
    rows = np.concatenate([notes.to_array() + np.array([start, start, 0], np.float32) for start in starts])
    rows = rows[rows[:, 0] < seconds]
    return rows, np.zeros(math.ceil(float(rows[:, 1].max()) * settings.frame_rate), np.float32)
