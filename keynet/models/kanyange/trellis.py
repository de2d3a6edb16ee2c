"""The forward, backward and Viterbi passes of ergodic hidden Markov models, over padded batches.

Row `i` of a transition matrix is the distribution of the state after state `i`. The passes rescale at every frame,
so no length underflows, even in single precision. That rests on ergodicity: transition probabilities must be above
about 1e-15, and an emission counts as at least e^-60 times its frame's likeliest.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import torch
from torch import Tensor

from keynet.models.layers.pooling import frame_mask

_LOG_FLOOR = -60.0
_NARROW_BATCH = 12  # matrix products with fewer columns than this run faster transposed


class Chain(NamedTuple):
    log_start: Tensor  # (chains, states)
    log_transitions: Tensor  # (chains, states, states)


class Posteriors(NamedTuple):
    states: Tensor  # (batch, frames, states): the probability of each state; zero in the padding
    transitions: Tensor  # (batch, states, states): the expected number of each transition
    log_likelihood: Tensor  # (batch,)


def forward_pass(chain: Chain, log_emissions: Iterable[Tensor], lengths: Tensor) -> Tensor:
    """(batch, chains): the log-likelihood of every sequence under every chain. Differentiable.

    `log_emissions` come as consecutive blocks of (frames, chains, states, batch), so a long piece is never held whole.
    """
    predicted, transitions = chain.log_start.exp()[..., None], chain.log_transitions.exp()
    totals, elapsed = [], 0
    for block in log_emissions:
        likelihoods, log_peaks = _relative_likelihoods(block)
        _, scales, predicted = _filter(predicted, transitions, likelihoods)
        inside = frame_mask(lengths - elapsed, len(block)).T[:, None, None]
        totals.append(((scales.log() + log_peaks) * inside).sum((0, 2)))
        elapsed += len(block)
    return torch.stack(totals, dim=-1).sum(-1).T


def forward_backward(chain: Chain, log_emissions: Tensor, lengths: Tensor) -> Posteriors:
    """Baum-Welch's expectations for (batch, frames, states) `log_emissions`, each sequence under its own chain."""
    batch, frames, _ = log_emissions.shape
    inside = frame_mask(lengths, frames)[..., None]
    start, transitions = chain.log_start.exp(), chain.log_transitions.exp()
    likelihoods, log_peaks = _relative_likelihoods(log_emissions * inside)
    # The backward pass is the forward one with time and the transitions reversed, so one loop runs both.
    beliefs, scales, _ = _filter(
        torch.cat([start, torch.ones_like(start)])[..., None],
        torch.cat([transitions, transitions.mT]),
        torch.cat([likelihoods, likelihoods.flip(1)]).transpose(0, 1).contiguous()[..., None],
    )
    past, future = torch.stack(beliefs, dim=1)[..., 0].split(batch)
    future = future.flip(1)
    predicted = torch.cat([start[:, None], past[:, :-1] @ transitions], dim=1)
    future = inside * future / (predicted * future).sum(-1, keepdim=True)
    log_scales = scales[:, :batch, 0].transpose(0, 1).log() + log_peaks
    return Posteriors(
        predicted * future, transitions * (past[:, :-1].mT @ future[:, 1:]), (log_scales * inside).sum((1, 2))
    )


def viterbi(chain: Chain, log_emissions: Tensor, lengths: Tensor) -> Tensor:
    """(batch, frames, states) to (batch, frames): each sequence's likeliest states under its own chain.

    The last state is repeated through the padding.
    """
    inside = frame_mask(lengths, log_emissions.shape[1])[..., None]
    stay = torch.arange(log_emissions.shape[2], device=log_emissions.device)
    best = chain.log_start + log_emissions[:, 0]
    origins = []
    for emission, present in zip(log_emissions.unbind(1)[1:], inside.unbind(1)[1:], strict=True):
        best = best - best.amax(-1, keepdim=True)
        arriving, origin = (best[..., None] + chain.log_transitions).max(1)
        best = torch.where(present, arriving + emission, best)
        origins.append(torch.where(present, origin, stay))
    path = [best.argmax(-1, keepdim=True)]
    for origin in reversed(origins):
        path.append(origin.gather(1, path[-1]))
    return torch.cat(path[::-1], dim=1)


def _relative_likelihoods(log_emissions: Tensor) -> tuple[Tensor, Tensor]:
    """Likelihoods relative to the best state (on axis 2), and that state's log-likelihood."""
    log_peaks = log_emissions.detach().amax(2, keepdim=True)
    bits = (log_emissions - log_peaks).clamp_(min=_LOG_FLOOR).mul_(math.log2(math.e))
    return bits.exp2_(), log_peaks  # faster than exp


def _filter(
    predicted: Tensor, transitions: Tensor, likelihoods: Tensor
) -> tuple[list[Tensor], Tensor, Tensor]:
    """Filter (frames, chains, states, batch) `likelihoods`, from the `predicted` distribution of the first state.

    Returns each frame's distribution of states, the (frames, chains, 1, batch) scales, and the next prediction.
    """
    narrow = likelihoods.shape[-1] < _NARROW_BATCH
    beliefs, scales = [], []
    for likelihood in likelihoods.unbind():
        joint = predicted * likelihood
        scales.append(joint.sum(1, keepdim=True))
        beliefs.append(joint / scales[-1])
        predicted = beliefs[-1].mT.bmm(transitions).mT if narrow else transitions.mT.bmm(beliefs[-1])
    return beliefs, torch.stack(scales), predicted
