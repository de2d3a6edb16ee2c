import itertools

import numpy as np
import pytest
import torch
from hmmlearn.hmm import CategoricalHMM

from keynet.models.kanyange.trellis import Chain, forward_backward, forward_pass, viterbi


def random_chain(chains, states, spread=1.0, dtype=torch.float64):
    start, transitions = (
        spread * torch.randn(chains, *shape, dtype=dtype) for shape in ([states], [states] * 2)
    )
    return Chain(start.log_softmax(-1), transitions.log_softmax(-1))


def every_path(chain, index, log_emissions):
    """(paths, frames) states and the (paths,) log-probability of each together with the emissions."""
    frames, states = log_emissions.shape
    paths = torch.tensor(list(itertools.product(range(states), repeat=frames)))
    moves = chain.log_transitions[index][paths[:, :-1], paths[:, 1:]].sum(1)
    return paths, chain.log_start[index][paths[:, 0]] + moves + log_emissions[range(frames), paths].sum(1)


@pytest.mark.parametrize("batch", [3, 13])
@pytest.mark.parametrize("block", [1, 2, 5])
def test_forward_pass_and_its_gradient_equal_the_sum_over_paths(batch, block):
    torch.manual_seed(batch)
    chain = Chain(*(part.requires_grad_() for part in random_chain(2, 3)))
    log_emissions = (4 * torch.randn(5, 2, 3, batch, dtype=torch.float64)).requires_grad_()
    lengths = 5 - 2 * (torch.arange(batch) % 3)

    found = forward_pass(chain, log_emissions.split(block), lengths)

    expected = torch.stack(
        [
            every_path(chain, index, log_emissions[:length, index, :, piece])[1].logsumexp(0)
            for piece, length in enumerate(lengths)
            for index in range(2)
        ]
    ).view(batch, 2)
    torch.testing.assert_close(found, expected)
    weights = torch.randn_like(found)
    torch.testing.assert_close(
        *(torch.autograd.grad(each, [*chain, log_emissions], weights) for each in (found, expected))
    )


@pytest.mark.parametrize("states", [1, 2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_posteriors_and_viterbi_equal_path_enumeration(states, seed):
    torch.manual_seed(seed)
    lengths = torch.tensor([5, 1, 3, 2])
    chain, log_emissions = random_chain(4, states, 2), 2 * torch.randn(4, 5, states, dtype=torch.float64)

    found, best = forward_backward(chain, log_emissions, lengths), viterbi(chain, log_emissions, lengths)

    for piece, length in enumerate(lengths):
        paths, scores = every_path(chain, piece, log_emissions[piece, :length])
        visits, shares = torch.eye(states, dtype=torch.float64)[paths], scores.softmax(0)
        moves = torch.einsum("p,pti,ptj->ij", shares, visits[:, :-1], visits[:, 1:])
        torch.testing.assert_close(found.log_likelihood[piece], scores.logsumexp(0))
        torch.testing.assert_close(found.states[piece, :length], torch.einsum("p,pti->ti", shares, visits))
        torch.testing.assert_close(found.transitions[piece], moves)
        assert not found.states[piece, length:].any()
        assert best[piece, :length].tolist() == paths[scores.argmax()].tolist()


@pytest.mark.slow
def test_single_precision_keeps_up_with_hmmlearn_over_100_000_frames():
    torch.manual_seed(0)
    frames, states = 100_000, 5
    chain, table = (
        random_chain(1, states, 2),
        (2 * torch.randn(states, 12, dtype=torch.float64)).log_softmax(-1),
    )
    oracle = CategoricalHMM(states)
    oracle.startprob_, oracle.transmat_ = (part[0].exp().numpy() for part in chain)
    oracle.emissionprob_ = table.exp().numpy()
    symbols = torch.randint(12, (frames, 1))
    single, lengths = Chain(*(part.float() for part in chain)), torch.tensor([frames])
    log_emissions = table.T[symbols].float().transpose(0, 1)

    with torch.inference_mode():
        total = forward_pass(single, log_emissions[0, :, None, :, None].split(1000), lengths)
        posteriors = forward_backward(single, log_emissions, lengths)
        path = viterbi(single, log_emissions, lengths)[0]

    log_likelihood, expected_states = oracle.score_samples(symbols.numpy())
    assert total.item() == pytest.approx(log_likelihood, rel=1e-6)
    assert posteriors.log_likelihood.item() == pytest.approx(log_likelihood, rel=1e-6)
    np.testing.assert_allclose(posteriors.states[0], expected_states, atol=1e-5)
    np.testing.assert_allclose(posteriors.transitions[0].sum(1), expected_states[:-1].sum(0), rtol=1e-4)
    # Repeated symbols make paths tie, so their probabilities are compared.
    score = chain.log_start[0, path[0]] + chain.log_transitions[0, path[:-1], path[1:]].sum()
    score += table[path, symbols[:, 0]].sum()
    assert score.item() == pytest.approx(oracle.decode(symbols.numpy())[0], abs=1e-3)


def test_emissions_thousands_of_nats_apart_do_not_underflow():
    torch.manual_seed(0)
    chain = random_chain(1, 3, spread=6, dtype=torch.float32)
    log_emissions, lengths = 3000 * torch.randn(1, 6, 3), torch.tensor([6])

    found = forward_backward(chain, log_emissions, lengths)

    paths, scores = every_path(chain, 0, log_emissions[0])
    torch.testing.assert_close(found.log_likelihood[0], scores.logsumexp(0))
    torch.testing.assert_close(found.states[0], torch.eye(3)[paths[scores.argmax()]])
