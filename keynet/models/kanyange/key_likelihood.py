"""What Kanyange and Sin's classifiers share: a generative model for each key, and the likeliest key wins (eq. 3, 4).

Beyond the paper: tying by transposition, pseudocounts, leaving out silent frames, and discriminative fine-tuning.
"""

import logging

import torch
from torch import Tensor, nn

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError, require_count, require_positive
from keynet.features.base import Feature
from keynet.models.kanyange.symbols import drop_silence, strongest_bin
from keynet.models.layers.circular import rotations
from keynet.models.solved import SolvedModel
from keynet.theory import KEYS, MODES

logger = logging.getLogger(__name__)

_LEAST_PROBABILITY = 1e-12
_UNTRAINED_PENALTY = 100.0  # how far a key with no training piece scores below the others


class KeyLikelihood(SolvedModel):
    """Scores each key by the log-likelihood per frame under its own generative model.

    Args:
        feature: Any chroma.
        tied: True keeps a model for each mode, and transposes the music to C. False keeps one for each key.
        pseudocount: Frames added to every count.
        iterations: Epochs of counting.
        discriminative_epochs: Epochs of gradient descent on the cross-entropy of the key, after the counting.
        learning_rate: For those epochs.
    """

    needs_one_chroma = True
    sharpness = 10.0  # turns log-likelihoods per frame into logits
    passes_gradients = False  # the strongest bin has none
    trained: Tensor

    def __init__(
        self,
        feature: Feature,
        tied: bool = True,
        pseudocount: float = 1.0,
        iterations: int = 1,
        discriminative_epochs: int = 0,
        learning_rate: float = 0.01,
    ) -> None:
        super().__init__(feature)
        require_positive(pseudocount=pseudocount, learning_rate=learning_rate)
        # Either stage may be left out, but not both.
        stages = {"iterations": iterations, "discriminative_epochs": discriminative_epochs}
        require_count(**{name: epochs for name, epochs in stages.items() if epochs != 0} or stages)
        self.tied, self.model_count = tied, len(MODES if tied else KEYS)
        self.pseudocount, self.learning_rate = pseudocount, learning_rate
        self.solving_epochs, self.discriminative_epochs = iterations, discriminative_epochs
        self.register_buffer("trained", torch.ones(self.model_count, dtype=torch.bool))

    def observe(self, frames: Tensor) -> Tensor:
        """(..., bins) chroma to the observations, like it, that the models emit. Silence stays zero."""
        return strongest_bin(frames)

    def log_likelihoods(self, observations: Tensor, lengths: Tensor) -> Tensor:
        """(batch, frames, bins), padded with zeros, to (batch, models)."""
        raise NotImplementedError

    def counts(self, observations: Tensor, lengths: Tensor, models: Tensor) -> dict[str, Tensor]:
        """The (batch, ...) sufficient statistics of each piece for its own model."""
        raise NotImplementedError

    def maximize(self, counts: dict[str, Tensor]) -> None:
        """Set the parameters from the (models, ...) totals of `counts`."""
        raise NotImplementedError

    def forward(self, frames: Tensor, lengths: Tensor) -> Tensor:
        frames, lengths = drop_silence(frames, lengths)
        observations = self.observe(frames)
        if self.tied:
            on_each_tonic = rotations(observations).transpose(1, 2).flatten(0, 1)
            totals = self.log_likelihoods(on_each_tonic, lengths.repeat_interleave(12))
            totals = totals.unflatten(0, (-1, 12)).mT
        else:
            totals = self.log_likelihoods(observations, lengths).unflatten(1, (2, 12))
        # By the frame, or the length of a piece would set its confidence.
        scores = self.sharpness * totals / lengths.clamp(min=1)[:, None, None]
        ruled_out = scores.detach().amin((1, 2), keepdim=True) - _UNTRAINED_PENALTY
        return torch.where(self.trained.view(2, -1), scores, ruled_out)

    def in_keys(self, frames: Tensor, lengths: Tensor, keys: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For pieces in the given `keys`: the observations, their lengths, and the (batch,) index of each model."""
        frames, lengths = drop_silence(frames, lengths)
        if self.tied:
            order = rotations(torch.arange(frames.shape[-1], device=frames.device))[keys % 12]
            frames = frames.gather(2, order[:, None].expand_as(frames))
        return self.observe(frames), lengths, keys // 12 if self.tied else keys

    def sums(self, batch: Batch) -> dict[str, Tensor]:
        observations, lengths, models = self.in_keys(batch.frames, batch.lengths, batch.keys)
        by_piece = self.counts(observations, lengths, models) | {"frames": lengths}
        return {
            name: torch.zeros(self.model_count, *own.shape[1:], dtype=torch.float64, device="cpu").index_add(
                0, models.cpu(), own.cpu().double()
            )
            for name, own in by_piece.items()
        }

    def solve(self, gathered: dict[str, Tensor]) -> None:
        has_frames = gathered["frames"] > 0
        if not has_frames.any():
            raise KeynetError("every training piece is silent")
        if not has_frames.all() and self.current_epoch == 0:
            names = [
                str(name)
                for name, own in zip(MODES if self.tied else KEYS, has_frames, strict=True)
                if not own
            ]
            remedy = "" if self.tied else "; model.tied=true needs only one piece in each mode"
            logger.warning("never an answer, for want of a training piece: %s%s", ", ".join(names), remedy)
        self.trained.copy_(has_frames)
        self.maximize(gathered)

    def on_train_start(self) -> None:
        self._stop_after(self.current_epoch)  # a resumed run may be complete

    def on_train_epoch_end(self) -> None:
        super().on_train_epoch_end()
        self._stop_after(self.current_epoch + 1)

    def _stop_after(self, epochs: int) -> None:
        if epochs >= self.solving_epochs + self.discriminative_epochs:
            self.trainer.should_stop = True

    def _parameter(self, initial: Tensor) -> nn.Parameter:
        return nn.Parameter(initial, requires_grad=self.discriminative_epochs > 0)

    def _log_frequencies(self, counts: Tensor) -> Tensor:
        """Counts to smoothed log-probabilities along the last axis."""
        smoothed = counts + self.pseudocount
        return (smoothed / smoothed.sum(-1, keepdim=True)).clamp(min=_LEAST_PROBABILITY).log()
