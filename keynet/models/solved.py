"""Methods fitted in closed form or by EM: gather in `training_step`, solve at the epoch's end, across processes."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from keynet.compute import distributed
from keynet.data.batching.batch import Batch
from keynet.data.loading.on_the_fly import MusicBatch, training_frames
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.learning.excerpts import is_labelled


class SolvedModel(TonalityModel):
    """A subclass gives `solve`, and `sums` or `rows` or both. What `solve` sees is the same on any number of processes.

    The first `solving_epochs` epochs gather and solve. Any later ones refine the parameters by gradient on `loss`.
    """

    solving_epochs = 1

    def __init__(self, feature: Feature) -> None:
        super().__init__(feature)
        self.automatic_optimization = False
        self._sums: dict[str, Tensor] = {}
        self._rows: list[tuple[int, dict[str, Tensor]]] = []
        self._has_gathered = False

    def sums(self, batch: Batch) -> dict[str, Tensor]:
        """Statistics to add up over all batches, in double precision."""
        return {}

    def rows(self, batch: Batch) -> list[dict[str, Tensor]]:
        """For each piece of the batch, tensors to join along their first axis, in the dataset's order."""
        return []

    def solve(self, gathered: dict[str, Tensor]) -> None:
        """Set the buffers and parameters from the sums and the rows, which are on the CPU."""
        raise NotImplementedError

    @property
    def needs_training(self) -> bool:
        return self.solving_epochs > 0 or self.learns_by_gradient

    @property
    def _solving(self) -> bool:
        return self.current_epoch < self.solving_epochs

    def training_step(self, batch: Batch | MusicBatch, batch_index: int) -> None:
        if self._solving:
            with torch.no_grad():
                for part in self._labelled_parts(
                    training_frames(batch, self.feature, self.temperature.dtype)
                ):
                    self._gather(part)
        elif self.learns_by_gradient:
            optimizer: Any = self.optimizers()
            loss: Any = super().training_step(batch, batch_index)
            optimizer.zero_grad()
            self.manual_backward(loss)
            optimizer.step()
            self._advance_schedule("step")

    def _labelled_parts(self, batch: Batch) -> list[Batch]:
        """A piece that has nothing but local keys counts through its excerpts."""
        if self.local_key_excerpts is None:
            return [batch]
        labelled = is_labelled(batch)
        parts = batch.rows(labelled), self._local_key_batch(batch.rows(~labelled), self.global_step)
        return [part for part in parts if part and len(part.lengths)] or [replace(batch, counted=False)]

    def _advance_schedule(self, interval: str) -> None:
        """Lightning leaves this to a model that steps its own optimiser."""
        scheduler, stepping = self.lr_schedulers(), self.optimization.stepping
        if scheduler is None or stepping.get("interval", "epoch") != interval:
            return
        done = self.global_step if interval == "step" else self.current_epoch + 1
        if done % stepping.get("frequency", 1) == 0:
            monitor = stepping.get("monitor")
            self.lr_scheduler_step(scheduler, monitor and self.trainer.callback_metrics[monitor])  # type: ignore[arg-type]

    def _gather(self, batch: Batch) -> None:
        self._has_gathered = True
        for name, value in self.sums(batch).items():
            self._sums[name] = self._sums.get(name, 0) + value.cpu().double() * batch.counted
        if batch.counted:
            for piece, row in zip(batch.pieces.tolist(), self.rows(batch), strict=False):
                self._rows.append((piece, {name: value.to("cpu", copy=True) for name, value in row.items()}))

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_index: int) -> None:
        # Validation comes before the end of the epoch, and should see what the epoch has learned.
        if batch_index + 1 == self.trainer.num_training_batches or self.trainer.should_stop:
            self._solve_gathered()

    def on_train_epoch_end(self) -> None:
        self._solve_gathered()
        if not self._solving:
            self._advance_schedule("epoch")
        if self.current_epoch + 1 >= self.solving_epochs and not self.learns_by_gradient:
            self.trainer.should_stop = True

    def _solve_gathered(self) -> None:
        if self._has_gathered:
            shares = distributed.gather_lists([self._sums])
            gathered = {name: torch.stack([share[name] for share in shares]).sum(0) for name in self._sums}
            rows = [row for _, row in sorted(distributed.gather_lists(self._rows), key=lambda pair: pair[0])]
            gathered |= {name: torch.cat([row[name] for row in rows]) for name in (rows[0] if rows else ())}
            self._sums, self._rows, self._has_gathered = {}, [], False
            with torch.no_grad():
                self.solve(gathered)
            self.to(self.device, self.temperature.dtype)
