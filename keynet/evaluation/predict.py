"""A model's answers for a set of pieces, shared out between the processes of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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
from keynet.theory.tasks import Task


@dataclass(frozen=True)
class LocalSettings:
    window: float = 20.0  # seconds
    smoothing: float | None = None  # the cost of a change of key, in nat-seconds; None takes the model's own


@dataclass(frozen=True)
class Prediction:
    piece: Piece
    logits: np.ndarray  # (classes,), calibrated
    local: np.ndarray | None = None  # (steps,) a class every 0.1 s


@dataclass
class Predictions:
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
        self.rows: list[tuple[int, np.ndarray, np.ndarray | None]] = []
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
        for piece, own, frames, length in zip(batch.pieces, logits, batch.frames, batch.lengths, strict=True):
            self.rows.append((int(piece), own.numpy(), self._local_classes(frames[:length])))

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
    answers = [Prediction(dataset.pieces[index], logits, classes) for index, logits, classes in rows]
    data.drop_held_out(gather_unreadable(predictor.failures.items()))
    return Predictions(model.task, answers, dict(dataset.unreadable)), dataset
