"""A mode classifier that learns by gradient the alignment that Duan et al. find greedily. It is not in their paper.

One small network scores both modes at each of the 12 shifts of the chroma, from the mean chroma and from runs of
consecutive steps. Transposing the music only permutes the shifts, so the log-sum-exp over them does not change.
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.errors import require_count, require_positive
from keynet.features.base import Feature
from keynet.models.base import TonalityModel
from keynet.models.layers.circular import CircularLinear, standardize
from keynet.models.layers.pooling import frame_mask
from keynet.models.learning.loss import partial_label_loss
from keynet.registry import MODELS
from keynet.theory import tasks

_STEP_GAIN = 8.0  # brings the contrasts within a step's chroma to about unit variance
_DROPOUT = 0.2
_WEIGHT_DECAY = 0.1


@MODELS.register("shift_invariant")
class ShiftInvariant(TonalityModel):
    """Tells major from minor, with the same scores in any transposition.

    Args:
        feature: Any chroma.
        patterns: Learned detectors of chords and progressions.
        context: Consecutive steps that each detector takes.
        step: Seconds that are averaged into one step.
        agreement: The weight of a second loss: that both halves of a piece choose the same shift. It needs no
            tonic, and tells far more about the alignment than a mode label does.
        learning_rate: Of AdamW. It falls linearly to 0.
    """

    needs_one_chroma = True
    task = tasks.MODE

    def __init__(
        self,
        feature: Feature,
        patterns: int = 16,
        context: int = 3,
        step: float = 0.5,
        agreement: float = 0.2,
        learning_rate: float = 0.03,
    ) -> None:
        super().__init__(feature)
        require_count(patterns=patterns, context=context)
        require_positive(step=step, learning_rate=learning_rate, agreement=1 if agreement == 0 else agreement)
        self.context, self.agreement, self.learning_rate = context, agreement, learning_rate
        self.stride = max(1, round(step * feature.frame_rate))
        sub_bins = feature.size // 12
        self.profiles = CircularLinear(sub_bins, 2)
        self.profiles.weight.data *= 0.1  # so that no shift is favoured before any is learned
        self.patterns = CircularLinear(sub_bins * context, patterns)
        self.head = nn.Sequential(nn.Dropout(_DROPOUT), nn.Linear(patterns, 2))

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        return self.shift_scores(frames, lengths).logsumexp(-1)

    def shift_scores(self, frames: Tensor, lengths: Tensor) -> Tensor:
        """(batch, 2, 12) logits, which roll with the music. Their softmax over the last axis is the alignment."""
        steps, weights = self._steps(frames, lengths)
        return self._pooled_scores(steps, weights[:, None])[:, 0]

    def loss(self, batch: Batch) -> Tensor:
        steps, weights = self._steps(batch.frames, batch.lengths)
        early = weights.cumsum(1) <= weights.sum(1, keepdim=True) / 2
        spans = torch.stack([weights, weights * early, weights * ~early], dim=1)
        whole, first, second = self._pooled_scores(steps, spans).unbind(1)
        modes = self.allowed_classes(batch.allowed)
        same_shift = (first.log_softmax(-1) + second.log_softmax(-1)).logsumexp(-1)
        loss = partial_label_loss(whole.logsumexp(-1), modes) - self.agreement * (same_shift * modes).sum(-1)
        return loss.mean()

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.AdamW(self.parameters(), self.learning_rate, weight_decay=_WEIGHT_DECAY)
        steps = self.trainer.estimated_stepping_batches
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: max(0, 1 - step / max(1, steps)))
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _steps(self, frames: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, steps, bins) chroma about its own mean, and (batch, steps): how many of a step's frames sound."""
        frames = frames * frame_mask(lengths, frames.shape[1])[..., None]
        frames = functional.pad(frames, (0, 0, 0, -frames.shape[1] % self.stride)).unflatten(
            1, (-1, self.stride)
        )
        steps = functional.normalize(frames.sum(2), dim=-1)
        return steps - steps.mean(-1, keepdim=True), (frames.amax(-1) > 0).sum(2).to(frames.dtype)

    def _pooled_scores(self, steps: Tensor, spans: Tensor) -> Tensor:
        """(batch, spans, steps) weights to (batch, spans, 2, 12)."""
        shares = functional.normalize(spans, p=1, dim=-1)
        padded = functional.pad(_STEP_GAIN * steps, (0, 0, self.context // 2, (self.context - 1) // 2))
        runs = padded.unfold(1, self.context, 1).unflatten(2, (12, -1)).flatten(3)
        found = (shares @ self.patterns(runs).relu().flatten(2)).unflatten(-1, (12, -1))
        chroma = standardize(shares @ steps) * steps.shape[-1] ** 0.5
        return (self.profiles(chroma.unflatten(-1, (12, -1))) + self.head(found)).mT
