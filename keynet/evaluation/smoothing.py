"""Fitting what a change of label costs, so that models are compared over time each at its best."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from torch import Tensor

from keynet.data.piece import Piece
from keynet.evaluation.predict import Predictions
from keynet.evaluation.scoring import timed_reference
from keynet.models.base import FrameModel, TonalityModel
from keynet.theory.tasks import TimedTask
from keynet.theory.timeline import UNLABELLED, runs, smoothest_path

_COSTS = (0.0, *(2.0**power for power in range(-4, 12)))  # nat-seconds
# These keep the fit to some seconds. The accuracy is flat around the best cost, so little is lost.
_MOST_PIECES, _MOST_STEPS = 100, 40_000
_HOPS_PER_WINDOW = 10
_STEPS_PER_SEGMENT, _MOST_TICKS_PER_STEP = 20, 10


def fittable_tasks(model: TonalityModel) -> list[TimedTask]:
    """The key is not among them where the model decodes it in its own way, or `model.smoothing` was given."""
    decides = model.overrides("local_classes") or model.config["model"].get("smoothing") is not None
    return [task for task in model.timed_tasks if task.name != "key" or not decides]


def pieces_to_fit_on(pieces: Sequence[Piece], tasks: Sequence[TimedTask]) -> list[Piece]:
    """For each task, a sample of those that have its labels."""
    shuffled = [pieces[index] for index in np.random.default_rng(0).permutation(len(pieces))]
    chosen: dict[int, Piece] = {}
    for task in tasks:
        own = (
            each
            for each in shuffled
            if any(task.parse(text) is not None for *_, text in each.spans(task.name))
        )
        chosen |= {id(piece): piece for piece in islice(own, _MOST_PIECES)}
    return list(chosen.values())


def scores_to_fit_on(model: TonalityModel, frames: Tensor) -> dict[str, np.ndarray]:
    """Each timed task's (ticks, classes) log-probabilities. A sliding window moves in long steps."""
    if isinstance(model, FrameModel) or model.overrides("local_log_probabilities"):
        return model.timed_log_probabilities(frames)
    hop = max(1, round(model.window * model.feature.frame_rate / _HOPS_PER_WINDOW))
    return {"key": model.sliding_log_probabilities(frames, model.window, hop)}


def fit_change_cost(predictions: Predictions, task: TimedTask) -> float | None:
    """The lowest cost with the best accuracy over time, for answers from `scores_to_fit_on`. None with no labels."""
    pairs = []
    for answer in predictions.answers:
        scores = answer.timed[task.name]
        reference = timed_reference(answer.piece, task, scores.shape[1])[: len(scores)]
        if (reference != UNLABELLED).any():
            pairs.append((scores, reference))
    if not pairs:
        return None
    segment = sum(len(own) for _, own in pairs) / sum(len(runs(own)) for _, own in pairs)
    ticks = int(np.clip(segment // _STEPS_PER_SEGMENT, 1, _MOST_TICKS_PER_STEP))
    right, steps = np.zeros(len(_COSTS)), 0
    for scores, reference in pairs:
        by_step = np.add.reduceat(scores, np.arange(0, len(scores), ticks))
        path = np.arange(2)
        for at, cost in enumerate(_COSTS):
            if path.min() < path.max():  # with no change left, a higher cost gives the same path
                path = smoothest_path(by_step, cost)
            right[at] += (path.repeat(ticks)[: len(reference)] == reference).sum()
        if (steps := steps + len(by_step)) > _MOST_STEPS:
            break
    return _COSTS[right.argmax()]
