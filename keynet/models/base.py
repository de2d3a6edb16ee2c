"""What every method is: a LightningModule from feature frames to scores."""

from collections.abc import Callable
from typing import Any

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
from keynet.models.learning.loss import partial_label_loss
from keynet.theory import KEYS, tasks
from keynet.theory.timeline import resample_scores, smoothest_path

_WINDOWED_FRAMES_PER_BATCH = 65_536


class TonalityModel(LightningModule):
    """A subclass gives `forward`. It learns by gradient if it has parameters; see `SolvedModel` for the other way."""

    task = tasks.KEY
    feature_kinds: tuple[str, ...] = ("chroma",)
    inspection: str | None = None  # names the extra pictures and figures that evaluation makes
    learning_rate = 0.01
    fine_tuning = False  # whether training starts from a checkpoint's weights
    self_supervised = False  # whether it learns from the music alone, and needs no labels
    smoothing = 0.0  # the default cost of a change of local key, in nat-seconds
    passes_gradients = True  # to its frames, so that a feature can learn with it
    sums_losses = False  # whether a step adds up its pieces' gradients, in place of averaging them
    default_batch_size = 32
    # From frames and lengths to a few frames that give the same scores, for a model that has such.
    condense_frames: Callable[[Tensor, Tensor], Tensor] | None = None
    seen_pieces = SeenPieces()

    config: dict[str, Any]  # the model and feature settings, as a checkpoint stores them
    temperature: Tensor

    def __init__(self, feature: Feature) -> None:
        super().__init__()
        self.feature = feature
        self.register_buffer("temperature", torch.ones(()))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, frames, size) and (batch,) to logits: (batch, 2, 12) for keys, otherwise (batch, classes)."""
        raise NotImplementedError

    def class_scores(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, classes) logits, in the order of `task.classes`."""
        return self(frames, lengths).flatten(1)

    def probabilities(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, classes), calibrated."""
        return (self.class_scores(frames, lengths) / self.temperature).softmax(-1)

    def local_log_probabilities(self, frames: Tensor, window: float) -> np.ndarray:
        """One piece's (frames, size) to (steps, classes), a row every 0.1 s, from a sliding window of seconds."""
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
        return resample_scores(log_probabilities, np.arange(len(frames)) / rate, len(frames) / rate)

    def local_classes(self, frames: Tensor, window: float, smoothing: float | None = None) -> np.ndarray:
        """One piece's (frames, size) to (steps,), a class every 0.1 s. With no `smoothing`, it is the model's."""
        scores = self.local_log_probabilities(frames, window)
        return smoothest_path(scores, self.smoothing if smoothing is None else smoothing)

    @property
    def needs_training(self) -> bool:
        return any(parameter.requires_grad for parameter in self.parameters())

    def learns_from(self, piece: Piece) -> bool:
        return self.task.target(piece.label) is not None

    def allowed_classes(self, allowed: Tensor) -> Tensor:
        """(..., 25) allowed keys to (..., classes) allowed classes of this model's task."""
        classes = [self.task.class_of(key) for key in (*KEYS, None)]
        members = [[member == index for index in range(len(self.task.classes))] for member in classes]
        return (allowed[..., None] & torch.tensor(members, device=allowed.device)).any(-2)

    def loss(self, batch: Batch) -> Tensor:
        scores = self.class_scores(batch.frames, batch.lengths)
        return partial_label_loss(scores, self.allowed_classes(batch.allowed)).mean()

    def configure_optimizers(self) -> Any:
        return torch.optim.Adam(self.parameters(), self.learning_rate)

    def training_step(self, batch: Batch | MusicBatch, batch_index: int) -> Tensor | None:
        batch = training_frames(batch, self.feature, self.temperature.dtype)
        loss = self.loss(batch)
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
