"""What the labels of a batch ask of `model=keynet`: for an excerpt, its steps, its scale and its changes of key."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from keynet.data.batching.batch import Batch
from keynet.theory import NO_KEY
from keynet.theory.timeline import UNLABELLED

_LABEL_SMOOTHING = 0.02
# Added to the "no key" logit in training only, as such files are far rarer in use than among the examples.
_NO_KEY_HANDICAP = 1.5
_LEAST_SHARE = 1 / 3
# Neighbouring steps hear the same music, so each counts for little. A change then costs about as much as in a song.
_PATH_SCALE, _CHANGE_ODDS = 0.15, 1e-3


def allowed_in_excerpt(batch: Batch) -> Tensor:
    """(batch, 25): the piece's label, or the excerpt's commonest local key where it is mostly in others."""
    counts = _one_hot(batch.local).sum(1)
    is_elsewhere = (counts * batch.allowed).sum(1) < _LEAST_SHARE * counts.sum(1)
    return torch.where(is_elsewhere[:, None], _one_hot(counts.argmax(1)), batch.allowed)


def allowed_by_frame(batch: Batch) -> Tensor:
    """(batch, frames, 25). A piece with no local keys is taken to stay in its global one."""
    unknown = (batch.local == UNLABELLED)[..., None]
    return torch.where(unknown.all(1, keepdim=True), batch.allowed[:, None], _one_hot(batch.local) | unknown)


def by_step(by_frame: Tensor, stride: int) -> Tensor:
    """(batch, frames, 25) to (batch, steps, 25), by the middle frame of each step."""
    frames = by_frame.shape[1]
    return by_frame[
        :, (torch.arange(0, frames, stride, device=by_frame.device) + stride // 2).clamp(max=frames - 1)
    ]


def path_loss(logits: Tensor, allowed: Tensor, counted: Tensor) -> Tensor:
    """(batch, steps, 25) to (batch,): minus the log of the probability of the labelled paths, as the decoder sees it.

    Only the steps around a change are in doubt on a path, so this teaches where a change lies. `counted` is
    (batch, steps).
    """
    scores = _PATH_SCALE * logits.float().log_softmax(-1).clamp(min=-30) * counted[..., None]
    odds = torch.cat([scores, scores.masked_fill(~allowed & (counted[..., None] > 0), -30)]).exp()
    shares, totals = torch.ones_like(odds[:, 0]) / odds.shape[-1], []
    for step in odds.unbind(1):
        shares = (shares + _CHANGE_ODDS) * step
        totals.append(shares.sum(1, keepdim=True))
        shares = shares / totals[-1]
    of_all, of_labelled = torch.cat(totals, dim=1).log().sum(1).chunk(2)
    return of_all - of_labelled


def distillation_loss(logits: Tensor, teacher_logits: Tensor) -> Tensor:
    """(..., classes) to (...): the divergence from the teacher's probabilities."""
    wanted = teacher_logits.log_softmax(-1)
    return (wanted.exp() * (wanted - logits.log_softmax(-1))).sum(-1)


def changes_of_key(local: Tensor) -> Tensor:
    """(batch, frames) classes to (batch,): how often one key follows another."""
    is_key = (local != UNLABELLED) & (local != NO_KEY)
    return ((local[:, 1:] != local[:, :-1]) & is_key[:, 1:] & is_key[:, :-1]).sum(1)


def smoothed_loss(key_loss: Callable[[Tensor, Tensor], Tensor], scores: Tensor, allowed: Tensor) -> Tensor:
    """A model's `key_loss`, with a little weight on every key so that a wrong label cannot do much harm."""
    spread = -scores[..., :NO_KEY].log_softmax(-1).mean(-1)
    # Where sound is too short for a key, the answer is fixed and there is nothing to learn.
    counts = ~allowed.all(-1) & (scores[..., NO_KEY] < 100)
    scores = scores + functional.pad(scores.new_full((1,), _NO_KEY_HANDICAP), (NO_KEY, 0))
    return (key_loss(scores, allowed) + _LABEL_SMOOTHING * spread) * counts


def scale_loss(scores: Tensor, batch: Batch) -> Tensor:
    """(batch, 24, 5) logits to (batch,): the cross-entropy at the labelled key, or 0 where no scale is known."""
    if batch.scale_cases is None:
        return 0 * scores.sum((1, 2))
    at_key = scores[torch.arange(len(scores), device=scores.device), batch.keys.clamp(max=NO_KEY - 1)]
    return functional.cross_entropy(at_key, batch.scale_cases, ignore_index=UNLABELLED, reduction="none")


def _one_hot(classes: Tensor) -> Tensor:
    return classes[..., None] == torch.arange(NO_KEY + 1, device=classes.device)
