import numpy as np
import pytest
import torch
from mir_eval.key import weighted_score
from torch.nn.functional import cross_entropy

from keynet.data.augment.pitchgram import long_and_short
from keynet.data.batching.batch import Batch, Example
from keynet.models.keynet.targets import allowed_in_excerpt, changes_of_key
from keynet.models.layers.circular import CircularLinear
from keynet.models.learning.agreement import agreement_loss, signatures
from keynet.models.learning.loss import SoftKeys
from keynet.models.learning.optimizer import MuonWithAdam
from keynet.theory import KEYS, NO_KEY, Label
from keynet.theory.timeline import UNLABELLED


def batch_of(*pieces):
    return Batch.collate(
        [
            Example(torch.rand(len(local), 4), torch.from_numpy(label.mask()), torch.tensor(local), index)
            for index, (label, local) in enumerate(pieces)
        ]
    )


def test_the_agreement_loss_is_stones_cross_power_spectral_density():
    first, second = torch.rand(2, 50, 12, dtype=torch.float64).mul(5).softmax(-1)
    semitones = torch.randint(-12, 12, (50,))
    cross = np.fft.fft(first.numpy())[:, 7].conj() * np.fft.fft(second.numpy())[:, 7]
    expected = np.abs(np.exp(-2j * np.pi * 7 * semitones.numpy() / 12) - cross) ** 2 / 2
    np.testing.assert_allclose(agreement_loss(first, second, semitones), expected, atol=1e-9)


def test_both_forms_of_the_circular_layer_are_the_plain_correlation():
    layer, features = CircularLinear(5, 7), torch.randn(2, 3, 12, 5)
    torch.nn.init.normal_(layer.bias)
    rows = [torch.einsum("bsci,cio->bso", features.roll(-tonic, 2), layer.weight) for tonic in range(12)]
    for is_training in (True, False):
        torch.testing.assert_close(layer.train(is_training)(features), torch.stack(rows, 2) + layer.bias)


def test_relative_keys_share_a_signature():
    of_keys = signatures(torch.eye(24).unflatten(1, (2, 12))).argmax(1)
    assert of_keys.tolist() == [(key if key.mode == "major" else key.relative).tonic for key in KEYS]


def test_an_excerpt_takes_the_key_that_it_is_in():
    home, tonic = Label.of_key(KEYS[0]), Label.of_tonic(0)
    batch = batch_of((home, [0] * 5 + [7] * 5), (home, [0] + [7] * 9), (tonic, [UNLABELLED] * 4))
    assert [row.nonzero()[:, 0].tolist() for row in allowed_in_excerpt(batch)] == [[0], [7], [0, 12]]


def test_gaps_and_silence_are_no_changes_of_key():
    local = torch.tensor([[0, 0, 7, 7, 0], [UNLABELLED, 3, 3, NO_KEY, UNLABELLED]])
    assert changes_of_key(local).tolist() == [2, 0]


def test_cutting_keeps_every_piece_once_with_its_own_frames_and_labels():
    lengths = torch.randint(5, 200, (30,)).tolist()
    batch = batch_of(*((Label.of_key(KEYS[at % 24]), [at % 24] * size) for at, size in enumerate(lengths)))
    (whole, _), (cut, is_cut) = long_and_short(batch, 5.0, 0.3)
    assert is_cut and cut.frames.shape[1] <= 60 < whole.lengths.min()
    assert sorted([*whole.pieces.tolist(), *cut.pieces.tolist()]) == list(range(30))
    for part in (whole, cut):
        assert torch.equal(part.frames, batch.frames[part.pieces, : part.frames.shape[1]])
        assert torch.equal(part.keys, part.pieces % 24) and torch.equal(part.local[:, 0], part.keys)


def test_soft_keys_are_torchs_cross_entropy_with_mir_evals_credits():
    scores, keys = torch.randn(24, 24), torch.arange(24)
    pairs = [[(str(one), str(other)) for other in KEYS] for one in KEYS]
    credits = torch.tensor(
        [[max(weighted_score(*each), weighted_score(*each[::-1])) for each in row] for row in pairs]
    )
    targets = 0.7 * torch.eye(24) + 0.1 / 24 + 0.2 * credits.fill_diagonal_(0) / 1.5
    allowed = torch.eye(24, dtype=torch.bool)
    torch.testing.assert_close(
        SoftKeys(0.1, 0.2).loss(scores, allowed).mean(), cross_entropy(scores, targets)
    )
    torch.testing.assert_close(
        SoftKeys(0.1).loss(scores, allowed).mean(), cross_entropy(scores, keys, label_smoothing=0.1)
    )
    assert not SoftKeys(0.1, 0.2).loss(scores, allowed | True).any()


@pytest.mark.parametrize("shape", [(4, 20), (12, 5, 6)])
def test_muon_takes_the_steps_of_torchs_and_goes_on_from_its_stored_state(shape):
    weight, gradients = torch.nn.Parameter(torch.randn(shape)), torch.randn(4, *shape)
    matrix = weight.detach().flatten(0, -2).clone()
    ours = MuonWithAdam([weight], 0.1, weight_decay=0.3)
    theirs = torch.optim.Muon([matrix], 0.1, 0.3, momentum=0.9, adjust_lr_fn="match_rms_adamw")
    for step, gradient in enumerate(gradients):
        if step == 2:  # the last.ckpt of an earlier release holds torch's own state
            ours = MuonWithAdam([weight], 0.1, weight_decay=0.3)
            ours.load_state_dict(ours.state_dict() | {"muon": theirs.state_dict()})
        weight.grad, matrix.grad = gradient.clone(), gradient.flatten(0, -2).clone()
        ours.step()
        theirs.step()
        torch.testing.assert_close(weight.flatten(0, -2), matrix, atol=4e-3, rtol=0)
