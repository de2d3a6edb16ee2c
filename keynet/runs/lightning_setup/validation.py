"""The figures of each epoch on the `valid` pieces, by the code that makes those of the report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from lightning import Callback, LightningModule, Trainer
from scipy.special import log_softmax

from keynet.compute import distributed
from keynet.data.loading.datamodule import PieceDataModule
from keynet.errors import KeynetError
from keynet.evaluation.metrics import summarize
from keynet.evaluation.predict import Prediction
from keynet.evaluation.scoring import score
from keynet.theory.tasks import Task


class ValidationFigures(Callback):
    """`monitored` names the figures that other callbacks go by, each of which must be logged."""

    def __init__(self, data: PieceDataModule, task: Task, monitored: Sequence[str] = ()) -> None:
        self.data, self.task, self.monitored = data, task, monitored
        self._rows: list[tuple[int, np.ndarray]] = []

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        model: LightningModule,
        outputs: Any,
        batch: Any,
        batch_index: int,
        loader_index: int = 0,
    ) -> None:
        # A user's model may have a validation step of its own.
        for pieces, logits in outputs.get("scored", ()) if isinstance(outputs, dict) else ():
            self._rows += zip(pieces.tolist(), logits.float().cpu().numpy(), strict=True)

    def on_validation_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        rows, self._rows = distributed.gather_lists(self._rows), []
        pieces = self.data.held_out_set.pieces
        scored = (score(Prediction(pieces[index], logits), self.task) for index, logits in rows)
        scores = [each for each in scored if each]
        if not scores:
            return
        figures = summarize(scores, self.task)
        logits = log_softmax(np.stack([each.prediction.logits for each in scores]), axis=1)
        figures["loss"] = -float(
            np.take_along_axis(logits, np.stack([each.references for each in scores]), 1).mean()
        )
        named = {f"valid_{name}": value for name, value in figures.items()}
        # The plain share of right answers, which `valid_accuracy` is too unless the task balances its classes.
        named["held_out_accuracy"] = float(np.mean([each.figures["accuracy"] for each in scores]))
        model.log_dict(named, sync_dist=True)

    def on_validation_end(self, trainer: Trainer, model: LightningModule) -> None:
        for name in self.monitored:
            if name not in trainer.callback_metrics and not trainer.sanity_checking:
                logged = ", ".join(each for each in trainer.callback_metrics if each.startswith("valid"))
                cause = f"expected one of {logged}" if logged else "no valid piece has a label to score"
                raise KeynetError(f"monitor is {name!r}; {cause}")
