"""A model's answers for a set of pieces, shared out between the processes of a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from lightning import LightningModule, Trainer
from torch import Tensor

from keynet.compute import distributed
from keynet.compute.precision import full_precision, in_precision
from keynet.data.batching.batch import Batch
from keynet.data.loading.datamodule import PieceDataModule
from keynet.data.loading.datasets import PieceDataset
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.loading.on_the_fly import MusicBatch, NoCache, scoring_frames
from keynet.data.loading.workers import gather_unreadable
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.models.base import TonalityModel
from keynet.theory import KEYS, NO_KEY
from keynet.theory.scale import likeliest_scale
from keynet.theory.tasks import Task
from keynet.theory.timeline import UNLABELLED

NO_ANSWER = UNLABELLED  # in place of a class; it earns nothing

OverTime = Callable[[Tensor], dict[str, np.ndarray]]  # from a piece's frames to its `Prediction.timed`
Answer = tuple[int, np.ndarray, dict[str, np.ndarray], int | None]  # a `Prediction`, with its piece's index


@dataclass(frozen=True)
class Prediction:
    """A model's answer for one piece.

    Attributes:
        piece: The piece.
        logits: (classes,), calibrated.
        timed: By timed task, (ticks,) a class every 0.1 s, where answers over time were asked for.
        scale: From a key model that also tells scales, an index into `SCALES`, or NO_ANSWER where the notes
            settle none.
    """

    piece: Piece
    logits: np.ndarray
    timed: Mapping[str, np.ndarray] = field(default_factory=dict)
    scale: int | None = None

    @property
    def local(self) -> np.ndarray | None:
        """The local keys."""
        return self.timed.get("key")


@dataclass
class Predictions:
    """The answers to one task, and the pieces that could not be read."""

    task: Task
    answers: list[Prediction] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)  # why, by the piece's name
    tolerance: float | None = None  # of a boundary, in seconds; None takes each timed task's own

    def extend(self, other: "Predictions") -> None:
        self.answers += other.answers
        self.unreadable |= other.unreadable


def answer_batch(model: TonalityModel, batch: Batch, over_time: OverTime | None) -> list[Answer]:
    logits = (model.class_scores(batch.frames, batch.lengths) / model.temperature).float().cpu().numpy()
    if over_time is None:
        scales = _scales(model, batch.frames, logits.argmax(1).tolist())
        return [(piece, logits[at], {}, scales[at]) for at, piece in enumerate(batch.pieces.tolist())]
    return [
        (piece, logits[at], over_time(batch.frames[at, : batch.lengths[at]]), None)
        for at, piece in enumerate(batch.pieces.tolist())
    ]


def _scales(model: Any, frames: Tensor, keys: list[int]) -> list[int | None]:
    if model.task.name != "key" or not getattr(model, "tells_scales", False):
        return [None] * len(keys)
    cases = model.scale_cases(model.steps(frames)).float().softmax(-1).cpu().numpy()
    scales = (
        None if key == NO_KEY else likeliest_scale(KEYS[key], own[key])[0]
        for key, own in zip(keys, cases, strict=True)
    )
    return [scale.index if scale else NO_ANSWER for scale in scales]


class _Predictor(LightningModule):
    def __init__(self, model: TonalityModel, over_time: OverTime | None) -> None:
        super().__init__()
        self.model, self.over_time = model, over_time
        self.rows: list[Answer] = []
        self.failures: dict[int, KeynetError] = {}

    def predict_step(self, batch: Batch | MusicBatch, batch_index: int) -> None:
        if isinstance(batch, MusicBatch):
            self.failures |= batch.failures
        # So that the figures are those of the checkpoint, wherever it is run.
        with full_precision(self.device):
            for part in scoring_frames(batch, self.model.feature, self.model.temperature.dtype):
                self.rows += answer_batch(self.model, part, self.over_time)


def predict(
    trainer: Trainer,
    model: TonalityModel,
    cache: FeatureCache | NoCache,
    pieces: Sequence[Piece],
    over_time: OverTime | None = None,
) -> tuple[Predictions, PieceDataset]:
    """The predictions in the order of `pieces`, on every process, and the frames that they were made from."""
    data, predictor = PieceDataModule(cache, pieces), _Predictor(model.eval(), over_time)
    with in_precision(model, trainer.precision):
        trainer.predict(predictor, datamodule=data, return_predictions=False)
    dataset = data.held_out_set
    rows = sorted(distributed.gather_lists(predictor.rows), key=lambda row: row[0])
    if any(np.isnan(row[1]).any() for row in rows):
        raise KeynetError("the model's scores are not numbers: its training diverged")
    answers = [Prediction(dataset.pieces[row[0]], *row[1:]) for row in rows]
    data.drop_held_out(gather_unreadable(predictor.failures.items()))
    return Predictions(model.task, answers, dict(dataset.unreadable)), dataset
