"""A checkpoint's answers, and figures with their intervals as Markdown."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from hydra import compose, initialize_config_module

from keynet.data.piece import Piece
from keynet.evaluation import metrics
from keynet.evaluation.predict import Predictions
from keynet.evaluation.report import Report
from keynet.export.ship import for_recordings
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import load_model
from keynet.runs.config.settings import EvaluateSettings, plain_settings
from keynet.runs.evaluate import assess

Checkpoint = str | Path
UNSEEN_SEED = 77  # training draws its generated pieces from seed 0
Row = tuple[str, str]


def report_of(checkpoint: Checkpoint | TonalityModel, pieces: Sequence[Piece], local: bool = False) -> Report:
    with initialize_config_module("keynet.conf", version_base="1.3"):
        config = compose("evaluate", [f"local={local}", "output_dir=unused"])
    model = checkpoint if isinstance(checkpoint, TonalityModel) else for_recordings(load_model(checkpoint))
    return assess(model, pieces, EvaluateSettings.of(plain_settings(config)), None)


def estimates(predictions: Predictions) -> np.ndarray:
    return np.array([answer.logits.argmax() for answer in predictions.answers])


def with_interval(figure_of: Callable[[np.ndarray], float], count: int, sign: str = "") -> str:
    low, high = metrics.bootstrap(lambda chosen: {"": figure_of(chosen)}, count)[""]
    return f"{figure_of(np.arange(count)):{sign}.3f} ({low:{sign}.3f} to {high:{sign}.3f})"


def mean(values: Sequence[float] | np.ndarray, sign: str = "") -> str:
    return with_interval(lambda chosen: float(np.asarray(values)[chosen].mean()), len(values), sign)


def accuracy(report: Report) -> str:
    outcomes = report.scores
    return with_interval(
        lambda chosen: metrics.summarize([outcomes[at] for at in chosen], report.task)["accuracy"],
        len(outcomes),
    )


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))
