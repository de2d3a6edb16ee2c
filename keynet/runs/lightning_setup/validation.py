"""The figures of each epoch on the `valid` pieces, by the code that makes those of the report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from keynet.compute import distributed
from keynet.compute.precision import full_precision
from keynet.data.batching.batch import Batch
from keynet.data.loading.datamodule import PieceDataModule
from keynet.errors import KeynetError
from keynet.evaluation.metrics import summarize
from keynet.evaluation.predict import Answer, Prediction, answer_batch
from keynet.evaluation.scoring import score
from keynet.models.base import TonalityModel


class ValidationFigures(Callback):
    """Logs the model's own loss and the report's figures, which are those over time with `local`.

    `monitored` names the figures that other callbacks go by, each of which must be logged.
    """

    def __init__(
        self,
        data: PieceDataModule,
        model: TonalityModel,
        local: bool,
        tolerance: float | None,
        monitored: Sequence[str] = (),
    ) -> None:
        self.data, self.model, self.monitored = data, model, monitored
        self.local, self.tolerance = local, tolerance
        self._answers: list[Answer] = []
        self._losses: list[tuple[float, int]] = []  # each with its number of pieces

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
        for part in outputs.get("batches", ()) if isinstance(outputs, dict) else ():
            with trainer.precision_plugin.forward_context(), full_precision(model.device):
                self._answers += answer_batch(
                    self.model, part, self.model.timed_classes if self.local else None
                )
                self._add_loss(part)

    def _add_loss(self, batch: Batch) -> None:
        model, pieces = self.model, self.data.held_out_set.pieces
        rows = [row for row, index in enumerate(batch.pieces.tolist()) if model.learns_from(pieces[index])]
        if not rows:
            return
        batch = replace(batch.rows(torch.tensor(rows, device=model.device)), counted=False)
        # A loss that draws random numbers gets the same in each epoch, and leaves those of training alone.
        devices = [model.device] if model.device.type == "cuda" else []
        with torch.random.fork_rng(devices):
            torch.default_generator.manual_seed(0)
            if devices:
                torch.cuda.manual_seed(0)
            loss = model.loss_with_local_keys(batch, 0) if self.local else model.loss(batch)
        self._losses.append((float(loss), len(rows)))

    def on_validation_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        answers, losses = (distributed.gather_lists(own) for own in (self._answers, self._losses))
        self._answers, self._losses = [], []
        pieces, task = self.data.held_out_set.pieces, self.model.task
        scored = (score(Prediction(pieces[index], *rest), task, self.tolerance) for index, *rest in answers)
        named = {}
        if losses:
            values, counts = zip(*losses, strict=True)
            named["valid_loss"] = float(np.average(values, weights=counts))
        if scores := [each for each in scored if each]:
            named |= {f"valid_{name}": value for name, value in summarize(scores, task).items()}
        # The plain share of right answers, which `valid_accuracy` is too unless it balances classes or counts time.
        if right := [each.figures["accuracy"] for each in scores if "accuracy" in each.figures]:
            named["held_out_accuracy"] = float(np.mean(right))
        model.log_dict(named, sync_dist=True)

    def on_validation_end(self, trainer: Trainer, model: LightningModule) -> None:
        for name in self.monitored:
            if name not in trainer.callback_metrics and not trainer.sanity_checking:
                logged = ", ".join(each for each in trainer.callback_metrics if each.startswith("valid"))
                cause = f"expected one of {logged}" if logged else "no valid piece has a label to score"
                raise KeynetError(f"monitor is {name!r}; {cause}")
