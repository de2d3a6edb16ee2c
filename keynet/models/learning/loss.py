"""The one loss for full and partial labels, and a softer form of it for keys."""

from dataclasses import dataclass

import torch
from torch import Tensor

from keynet.theory import NO_KEY
from keynet.theory.tasks.key import key_credits


def partial_label_loss(scores: Tensor, allowed: Tensor) -> Tensor:
    """(..., classes) scores and a mask like them to (...): minus the log of the probability of the allowed set."""
    scores = _at_least_single(scores)
    return scores.logsumexp(-1) - scores.masked_fill(~allowed, -1e9).logsumexp(-1)


@dataclass(frozen=True)
class SoftKeys:
    """Shares of a label's weight that go to other keys.

    Attributes:
        label_smoothing: To all 24 alike.
        related_credit: To the two fifths, the relative and the parallel key, in the proportions of `mirex`.
    """

    label_smoothing: float = 0.0
    related_credit: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.label_smoothing or self.related_credit)

    def loss(self, scores: Tensor, allowed: Tensor) -> Tensor:
        """As `partial_label_loss`, for 24 or 25 classes. A label that allows no key, or every key, stays as it is."""
        plain = partial_label_loss(scores, allowed)
        if not self:
            return plain
        losses, keys = -_at_least_single(scores).log_softmax(-1)[..., :NO_KEY], allowed[..., :NO_KEY]
        credits = losses.new_tensor(key_credits()["mirex"][:NO_KEY, :NO_KEY]).fill_diagonal_(0)
        related = torch.nn.functional.normalize(keys.to(losses.dtype) @ credits, p=1, dim=-1)
        soft = self.label_smoothing * (losses.mean(-1) - plain)
        soft = soft + self.related_credit * ((related * losses).sum(-1) - plain)
        return plain + soft * (keys.any(-1) & ~keys.all(-1))


def _at_least_single(scores: Tensor) -> Tensor:
    """Half precision cannot hold the score of a class that is ruled out."""
    return scores.to(torch.promote_types(scores.dtype, torch.float32))
