"""What every method is: a LightningModule from feature frames to scores."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor

from keynet.compute import distributed
from keynet.compute.precision import full_precision
from keynet.data.batching.batch import Batch
from keynet.data.fingerprints import SeenPieces
from keynet.data.loading.on_the_fly import MusicBatch, scoring_frames, training_frames
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.features.base import Feature
from keynet.models.layers.pooling import frame_mask
from keynet.models.learning.excerpts import EXCERPTS_PER_PIECE, LocalKeyExcerpts, is_labelled, rows_of
from keynet.models.learning.loss import partial_label_loss
from keynet.models.learning.optimizer import Optimization
from keynet.theory import KEYS, tasks
from keynet.theory.timeline import resample_scores, smoothest_path

_WINDOWED_FRAMES_PER_BATCH = 65_536


class TonalityModel(LightningModule):
    """The base of every model. A subclass gives `forward`, and learns by gradient if it has parameters.

    The base class brings the loss, local keys, the optimiser, calibration and training on several processes.

    Attributes:
        feature: The module that turns music into frames.
        task: The question that the model answers, from `keynet.theory.tasks`.
        feature_kinds: The kinds of frames that it takes: "chroma", "pitchgram", "piano_roll", "embedding" or
            that of a feature of your own.
        learning_rate: For the optimiser of the run, unless `optimizer.lr` is given.
        smoothing: The default cost of a change of local key, in nats times seconds.
        learns_local_keys_itself: Set it if your own `loss` uses `batch.local`. Otherwise `loss` also gets
            excerpts, each labelled with its local key.
        fine_tuning: Whether training started from a checkpoint's weights.
    """

    task = tasks.KEY
    feature_kinds: tuple[str, ...] = ("chroma",)
    learning_rate = 0.01
    smoothing = 0.0
    learns_local_keys_itself = False
    inspection: str | None = None  # names the extra pictures and figures that evaluation makes
    self_supervised = False  # whether it learns from the music alone, and needs no labels
    needs_one_chroma = False  # whether chroma vectors that lie side by side are added up for it
    passes_gradients = True  # to its frames, so that a feature can learn with it
    sums_losses = False  # whether a step adds up its pieces' gradients, in place of averaging them
    default_batch_size = 32
    # From frames and lengths to a few frames that give the same scores, for a model that has such.
    condense_frames: Callable[[Tensor, Tensor], Tensor] | None = None

    # A training run sets these.
    fine_tuning = False
    seen_pieces = SeenPieces()
    optimization = Optimization()
    local_key_excerpts: LocalKeyExcerpts | None = None

    config: dict[str, Any]  # the model and feature settings, as a checkpoint stores them
    temperature: Tensor

    def __init__(self, feature: Feature) -> None:
        super().__init__()
        self.feature = feature
        self.register_buffer("temperature", torch.ones(()))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """Score each piece of a batch.

        Args:
            frames: (batch, frames, size), from `feature`, padded with zeros.
            lengths: (batch,) the number of frames of each piece.

        Returns:
            Logits: (batch, 2, 12) for keys, major then minor from C; (batch, 6, 12) for scales; otherwise
            (batch, classes).
        """
        raise NotImplementedError

    def class_scores(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """From the arguments of `forward` to (batch, classes) logits, in the order of `task.classes`."""
        return self(frames, lengths).flatten(1)

    def probabilities(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """From the arguments of `forward` to (batch, classes) calibrated probabilities of `task.classes`."""
        return (self.class_scores(frames, lengths) / self.temperature).softmax(-1)

    def local_log_probabilities(self, frames: Tensor, window: float) -> np.ndarray:
        """One piece's (frames, size) to (ticks, classes), a row every 0.1 s, from a sliding window of seconds."""
        half = min(len(frames), round(window * self.feature.frame_rate / 2))
        offsets = torch.arange(2 * half + 1, device=frames.device)
        scores = []
        centres = torch.arange(len(frames), device=frames.device)
        for some in centres.split(max(1, _WINDOWED_FRAMES_PER_BATCH // len(offsets))):
            starts = (some - half).clamp(min=0)
            lengths = (some + half + 1).clamp(max=len(frames)) - starts
            windows = frames[(starts[:, None] + offsets).clamp(max=len(frames) - 1)]
            scores.append(self.class_scores(windows * frame_mask(lengths, len(offsets))[..., None], lengths))
        log_probabilities = (torch.cat(scores) / self.temperature).log_softmax(-1).float().cpu().numpy()
        rate = self.feature.frame_rate
        return resample_scores(
            log_probabilities, self.feature.frame_times(np.arange(len(frames))), len(frames) / rate
        )

    def local_classes(self, frames: Tensor, window: float, smoothing: float | None = None) -> np.ndarray:
        """One piece's (frames, size) to (ticks,), a class every 0.1 s. With no `smoothing`, it is the model's."""
        scores = self.local_log_probabilities(frames, window)
        return smoothest_path(scores, self.smoothing if smoothing is None else smoothing)

    def train(self, mode: bool = True) -> Self:
        """A frozen module, none of whose parameters learn, stays in evaluation mode, or its BatchNorm would drift."""
        super().train(mode)
        for module in list(self.modules())[1:] if mode else ():
            learns = [parameter.requires_grad for parameter in module.parameters()]
            if learns and not any(learns):
                module.eval()
        return self

    @property
    def learns_by_gradient(self) -> bool:
        return any(parameter.requires_grad for parameter in self.parameters())

    @property
    def needs_training(self) -> bool:
        return self.learns_by_gradient

    def learns_from(self, piece: Piece) -> bool:
        """Whether to train on the piece's label. By default it must settle the task, or for scales name a key."""
        task = tasks.KEY if self.task is tasks.SCALE else self.task
        return task.target(piece.label) is not None

    def allowed_classes(self, allowed: Tensor) -> Tensor:
        """(..., 25) allowed keys to (..., classes) allowed classes of this model's task."""
        classes = [self.task.class_of(key) for key in (*KEYS, None)]
        members = [[member == index for index in range(len(self.task.classes))] for member in classes]
        return (allowed[..., None] & torch.tensor(members, device=allowed.device)).any(-2)

    def targets(self, batch: Batch) -> Tensor:
        """(batch, classes) bool: the classes of the task that each piece's label allows."""
        return batch.allowed_scales if self.task is tasks.SCALE else self.allowed_classes(batch.allowed)

    def loss(self, batch: Batch) -> Tensor:
        """The mean over the batch's pieces. By default, minus the log of the probability of their `targets`."""
        return partial_label_loss(self.class_scores(batch.frames, batch.lengths), self.targets(batch)).mean()

    def configure_optimizers(self) -> Any:
        """Those of the run's `optimizer` and `scheduler`. Override it for a recipe of your own."""
        if not self.learns_by_gradient:
            return None
        return self.optimization.configure(self.parameters(), self.learning_rate)

    def _local_key_batch(self, batch: Batch) -> Batch | None:
        if self.local_key_excerpts is None:
            return None
        classes, rate = len(self.task.classes), self.feature.frame_rate
        return self.local_key_excerpts.cut(batch, classes, rate, self.global_step)

    def _loss_with_local_keys(self, batch: Batch) -> Tensor:
        if self.local_key_excerpts is None:
            return self.loss(batch)
        labelled = rows_of(batch, is_labelled(batch))
        parts = [
            (labelled, 1.0),
            (self._local_key_batch(batch), self.local_key_excerpts.weight / EXCERPTS_PER_PIECE),
        ]
        losses = [
            self.loss(part) * (weight * len(part.lengths) / len(batch.lengths))
            for part, weight in parts
            if part and len(part.lengths)
        ]
        # Crops may miss every label, and the step must still be taken.
        return torch.stack(losses).sum() if losses else 0 * self.loss(replace(batch, counted=False))

    def training_step(self, batch: Batch | MusicBatch, batch_index: int) -> Tensor | None:
        batch = training_frames(batch, self.feature, self.temperature.dtype)
        loss = self._loss_with_local_keys(batch)
        count = len(batch.lengths) * batch.counted
        own = torch.stack([loss.detach().to(self.temperature) * count, self.temperature.new_tensor(count)])
        total, pieces = distributed.sum_across(own)
        if not torch.isfinite(total):
            raise KeynetError("training diverged: the loss is not finite; lower the learning rate")
        self.log(
            "train_loss", total / pieces, on_step=False, on_epoch=True, batch_size=int(pieces), sync_dist=True
        )
        # DDP averages over processes, whose shares of a batch may differ in size.
        return loss * (count * distributed.world_size() / (1 if self.sums_losses else int(pieces)))

    def validation_step(self, batch: Batch | MusicBatch, batch_index: int) -> dict[str, Any]:
        """`scored` has pairs of the (batch,) indices of pieces and their (batch, classes) logits."""
        with full_precision(self.device):
            parts = scoring_frames(batch, self.feature, self.temperature.dtype)
            return {"scored": [(part.pieces, self.class_scores(part.frames, part.lengths)) for part in parts]}

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *arguments: Any) -> None:
        # A buffer registered empty takes its size from the data, as support vectors do.
        for name, buffer in self.named_buffers(recurse=False):
            if buffer.numel() == 0 and prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *arguments)
