"""A model's answers for a set of pieces, shared out between the processes of a run."""

from collections.abc import Sequence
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


@dataclass(frozen=True)
class LocalSettings:
    """How local keys are found."""

    window: float = 20.0  # seconds
    smoothing: float | None = None  # the cost of a change of key, in nat-seconds; None takes the model's own


@dataclass(frozen=True)
class Prediction:
    """A model's answer for one piece.

    Attributes:
        piece: The piece.
        logits: (classes,), calibrated.
        local: (ticks,) a class every 0.1 s, where local keys were asked for.
        scale: From a key model that also tells scales, an index into `SCALES`, or NO_ANSWER where the notes
            settle none.
    """

    piece: Piece
    logits: np.ndarray
    local: np.ndarray | None = None
    scale: int | None = None


@dataclass
class Predictions:
    """The answers to one task, and the pieces that could not be read."""

    task: Task
    answers: list[Prediction] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)  # why, by the piece's name

    def extend(self, other: "Predictions") -> None:
        self.answers += other.answers
        self.unreadable |= other.unreadable


class _Predictor(LightningModule):
    def __init__(self, model: TonalityModel, local: LocalSettings | None) -> None:
        super().__init__()
        self.model, self.local, self.diverged = model, local, False
        self.rows: list[tuple[int, np.ndarray, np.ndarray | None, int | None]] = []
        self.failures: dict[int, KeynetError] = {}

    def predict_step(self, batch: Batch | MusicBatch, batch_index: int) -> None:
        if isinstance(batch, MusicBatch):
            self.failures |= batch.failures
        # So that the figures are those of the checkpoint, wherever it is run.
        with full_precision(self.device):
            for part in scoring_frames(batch, self.model.feature, self.model.temperature.dtype):
                self._answer(part)

    def _answer(self, batch: Batch) -> None:
        logits = (self.model.class_scores(batch.frames, batch.lengths) / self.model.temperature).float().cpu()
        if logits.isnan().any():
            self.diverged = True
            return
        scales = self._scales(batch.frames, logits.argmax(1).tolist())
        for at, (piece, length) in enumerate(zip(batch.pieces, batch.lengths, strict=True)):
            local = self._local_classes(batch.frames[at, :length])
            self.rows.append((int(piece), logits[at].numpy(), local, scales[at]))

    def _scales(self, frames: Tensor, keys: list[int]) -> list[int | None]:
        model: Any = self.model
        if self.local or model.task.name != "key" or not getattr(model, "tells_scales", False):
            return [None] * len(keys)
        cases = model.scale_cases(model.steps(frames)).float().softmax(-1).cpu().numpy()
        scales = (
            None if key == NO_KEY else likeliest_scale(KEYS[key], own[key])[0]
            for key, own in zip(keys, cases, strict=True)
        )
        return [scale.index if scale else NO_ANSWER for scale in scales]

    def _local_classes(self, frames: Tensor) -> np.ndarray | None:
        if self.local is None:
            return None
        return self.model.local_classes(frames, self.local.window, self.local.smoothing).astype(np.int8)


def require_key_model(model: TonalityModel) -> None:
    if model.task.name != "key":
        name = model.config["model"]["name"]
        raise KeynetError(f"local=true needs a key model, and model={name} tells {model.task.name} only")


def predict(
    trainer: Trainer,
    model: TonalityModel,
    cache: FeatureCache | NoCache,
    pieces: Sequence[Piece],
    local: LocalSettings | None = None,
) -> tuple[Predictions, PieceDataset]:
    """The predictions in the order of `pieces`, on every process, and the frames that they were made from."""
    data, predictor = PieceDataModule(cache, pieces), _Predictor(model.eval(), local)
    with in_precision(model, trainer.precision):
        trainer.predict(predictor, datamodule=data, return_predictions=False)
    if any(distributed.gather_lists([predictor.diverged])):
        raise KeynetError("the model's scores are not numbers: its training diverged")
    dataset = data.held_out_set
    rows = sorted(distributed.gather_lists(predictor.rows), key=lambda row: row[0])
    answers = [Prediction(dataset.pieces[row[0]], *row[1:]) for row in rows]
    data.drop_held_out(gather_unreadable(predictor.failures.items()))
    return Predictions(model.task, answers, dict(dataset.unreadable)), dataset
