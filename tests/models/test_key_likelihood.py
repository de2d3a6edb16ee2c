import math

import numpy as np
import pytest
import torch
from hmmlearn.hmm import CategoricalHMM, GaussianHMM
from lightning import Trainer
from scipy.stats import multinomial
from torch.utils.data import DataLoader

from keynet.data.batching.batch import Batch, Example
from keynet.errors import KeynetError
from keynet.models.build import build_model
from keynet.theory.profiles import key_profiles

NAMES = ("histogram", "markov", "hmm", "gaussian_hmm")
NO_SMOOTHING = {"pseudocount": 1e-9}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def build(name, bins=12, **settings):
    sizes = {"states": 3, "iterations": 2} if "hmm" in name else {}
    feature = {"name": "midi"} if bins == 12 else {"name": "stft", "bins": bins}
    return build_model({"name": name} | sizes | settings, feature)


def piece(key, frames=60):
    """Chroma with one peak of 1 in each frame, drawn from the key's profile."""
    weights = torch.tensor(key_profiles("krumhansl")[key // 12]).roll(key % 12) ** 3
    return (0.8 * torch.rand(frames, 12)).scatter(1, torch.multinomial(weights, frames, True)[:, None], 1.0)


def batch_of(pieces, keys):
    allowed = torch.eye(25, dtype=torch.bool)
    return Batch.collate(
        [
            Example(frames, allowed[key], torch.zeros(len(frames), dtype=torch.long), index)
            for index, (frames, key) in enumerate(zip(pieces, keys, strict=True))
        ]
    )


def in_keys(keys, frames=60):
    return batch_of([piece(key, frames + index) for index, key in enumerate(keys)], keys)


def fit(model, *batches, checkpoint=None):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(
        accelerator="cpu", max_epochs=-1, limit_val_batches=0, enable_model_summary=False, **quiet
    )
    trainer.fit(model, DataLoader(batches, batch_size=None), ckpt_path=checkpoint)
    return model


def scores(model, batch):
    return model.class_scores(batch.frames, batch.lengths).detach()


def log_likelihoods(model, batch):
    return scores(model, batch) * batch.lengths[:, None] / model.sharpness


def unpadded(batch):
    return [
        frames[:length].double().numpy() for frames, length in zip(batch.frames, batch.lengths, strict=True)
    ]


def probabilities(logits):
    return logits.double().softmax(-1).numpy()


def test_histogram_is_a_multinomial_of_the_strongest_pitch_classes():
    train, test = in_keys([7, 7]), in_keys([2])
    counts, heard = (
        np.bincount(np.concatenate(unpadded(batch)).argmax(1), minlength=12) for batch in (train, test)
    )
    orders = math.lgamma(heard.sum() + 1) - sum(math.lgamma(count + 1) for count in heard)
    expected = multinomial.logpmf(heard, heard.sum(), (counts + 2) / (counts + 2).sum()) - orders

    model = fit(build("histogram", tied=False, pseudocount=2), train)

    assert log_likelihoods(model, test)[0, 7].item() == pytest.approx(expected, rel=1e-5)


def test_markov_chain_equals_counting_by_hand():
    train, test = in_keys([14, 14, 14]), in_keys([3, 20])
    singles, pairs = np.ones(12), np.ones((12, 12))
    for symbols in (frames.argmax(1) for frames in unpadded(train)):
        np.add.at(singles, symbols, 1)
        np.add.at(pairs, (symbols[:-1], symbols[1:]), 1)
    oracle = CategoricalHMM(12)
    oracle.startprob_, oracle.transmat_ = singles / singles.sum(), pairs / pairs.sum(1, keepdims=True)
    oracle.emissionprob_ = np.eye(12)

    model = fit(build("markov", tied=False, pseudocount=1), train)

    expected = [oracle.score(frames.argmax(1)[:, None]) for frames in unpadded(test)]
    np.testing.assert_allclose(log_likelihoods(model, test)[:, 14], expected, rtol=1e-5)


def assert_trains_like(oracle, model, observe):
    """Baum-Welch from the same start, on pieces in F major, leads to the same chain, likelihoods and paths."""
    train, test = in_keys([5] * 4, frames=150), in_keys([5, 16])
    oracle.startprob_ = probabilities(model.start_logits[5])
    oracle.transmat_ = probabilities(model.transition_logits[5])
    oracle.fit(observe(np.concatenate(unpadded(train))), train.lengths.numpy())
    fit(model, train)

    np.testing.assert_allclose(probabilities(model.start_logits[5]), oracle.startprob_, atol=1e-3)
    np.testing.assert_allclose(probabilities(model.transition_logits[5]), oracle.transmat_, atol=1e-3)
    totals = log_likelihoods(model, test)[:, 5]
    paths = model.best_states(test.frames, test.lengths, torch.tensor([5, 5]))
    for frames, total, path in zip(unpadded(test), totals, paths, strict=True):
        assert total.item() == pytest.approx(oracle.score(observe(frames)), rel=1e-3)
        assert path[: len(frames)].tolist() == oracle.predict(observe(frames)).tolist()


def test_discrete_baum_welch_equals_hmmlearn():
    model = build("hmm", tied=False, iterations=4, pseudocount=0.5, initial="random")
    priors = {f"{name}_prior": 1.5 for name in ("startprob", "transmat", "emissionprob")}
    oracle = CategoricalHMM(3, n_features=12, n_iter=4, tol=-np.inf, init_params="", **priors)
    oracle.emissionprob_ = probabilities(model.emission_logits[5])

    assert_trains_like(oracle, model, lambda frames: frames.argmax(1)[:, None])

    np.testing.assert_allclose(probabilities(model.emission_logits[5]), oracle.emissionprob_, atol=1e-5)


@pytest.mark.parametrize(("ours", "theirs"), [("full", "full"), ("diagonal", "diag")])
def test_gaussian_baum_welch_equals_hmmlearn(ours, theirs):
    model = build(
        "gaussian_hmm", tied=False, iterations=3, covariance=ours, variance_floor=1e-9, **NO_SMOOTHING
    )
    oracle = GaussianHMM(3, theirs, n_iter=3, tol=-np.inf, init_params="", covars_prior=0)
    oracle.means_ = model.means[5].double().numpy()
    variances = (-2 * model.log_diagonals[5].double()).exp()
    oracle.covars_ = (variances.diag_embed() if ours == "full" else variances).numpy()

    assert_trains_like(oracle, model, lambda frames: frames)

    np.testing.assert_allclose(model.means[5], oracle.means_, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_tying_equals_an_untied_model_of_the_pieces_moved_to_c(name):
    keys = [4, 11, 13, 21]
    pieces = [piece(key) for key in keys]
    moved = [frames.roll(-key, dims=1) for frames, key in zip(pieces, keys, strict=True)]
    tied, untied, test = build(name), build(name, tied=False), in_keys([9])
    for own, other in zip(tied.parameters(), untied.parameters(), strict=True):
        other[::12] = own

    fit(tied, batch_of(pieces, keys))
    fit(untied, batch_of(moved, [0, 0, 12, 12]))

    torch.testing.assert_close(
        scores(tied, test)[:, ::12], scores(untied, test)[:, ::12], atol=1e-3, rtol=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_one_key_in_each_mode_teaches_a_tied_model_all_24(name):
    model = fit(build(name), in_keys([3, 18], frames=1500))
    assert scores(model, in_keys(range(24), frames=200)).argmax(1).tolist() == list(range(24))


@pytest.mark.slow
@pytest.mark.parametrize("bins", [12, 24])
@pytest.mark.parametrize("name", NAMES)
def test_transposing_chords_with_equal_notes_rolls_the_scores(name, bins):
    chords = (torch.rand(3, 40, bins) < 0.3).float()
    model, lengths = fit(build(name, bins), batch_of(chords[:2], [2, 21])), torch.tensor([40])
    moved = model(chords[2:].roll(5 * bins // 12, dims=-1), lengths)
    torch.testing.assert_close(moved, model(chords[2:], lengths).roll(5, dims=-1), atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_silence_level_and_padding_change_nothing(name):
    model, music, gap = fit(build(name), in_keys([0, 12])), piece(4), torch.zeros(7, 12)
    batch = batch_of([music, torch.cat([gap, music[:20], gap, 0.01 * music[20:], gap]), gap], [4] * 3)
    batch.frames[0, len(music) :] = 1

    padded, broken, silent = scores(model, batch)

    alone = scores(model, batch_of([music], [4]))[0]
    torch.testing.assert_close(padded, alone, atol=1e-3, rtol=1e-4)
    torch.testing.assert_close(broken, alone, atol=1e-3, rtol=1e-4)
    assert not silent.any()


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_training_does_not_depend_on_the_batches(name):
    keys, first, second = [0, 5, 17, 12], build(name), build(name)
    pieces = [piece(0, 30), piece(5, 1), piece(17, 70), torch.zeros(4, 12)]
    second.load_state_dict(first.state_dict())

    fit(first, batch_of(pieces, keys))
    fit(second, *(batch_of([frames], [key]) for frames, key in zip(pieces, keys, strict=True)))

    torch.testing.assert_close(first.state_dict(), second.state_dict(), atol=1e-3, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_discriminative_epochs_follow_the_counting_and_lower_the_loss(name):
    train = in_keys(range(0, 24, 3), frames=10)
    counted, tuned = build(name), build(name, discriminative_epochs=4, learning_rate=0.003)
    tuned.load_state_dict(counted.state_dict())

    fit(counted, train)
    fit(tuned, train)

    assert tuned.current_epoch == counted.current_epoch + 4
    assert tuned.loss(train) < counted.loss(train)
    assert all(parameter.grad.any() for parameter in tuned.parameters())


def test_resuming_a_finished_run_trains_no_further(tmp_path):
    train = in_keys([0, 12])
    model = fit(build("hmm", discriminative_epochs=1), train)
    model.trainer.save_checkpoint(tmp_path / "last.ckpt")
    resumed = fit(build("hmm", discriminative_epochs=1), train, checkpoint=tmp_path / "last.ckpt")
    torch.testing.assert_close(resumed.state_dict(), model.state_dict(), atol=0, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize(("tied", "answers"), [(False, {7}), (True, set(range(12)))])
@pytest.mark.parametrize("name", NAMES)
def test_a_key_with_no_training_piece_is_named_and_never_the_answer(name, tied, answers, monkeypatch):
    warnings = []
    monkeypatch.setattr(
        "keynet.models.kanyange.key_likelihood.logger.warning", lambda *parts: warnings.append(parts[1])
    )
    model = fit(build(name, tied=tied, **NO_SMOOTHING), batch_of([piece(7, frames=2)], [7]))

    found = scores(model, in_keys(range(24)))

    assert found.isfinite().all()
    assert set(found.argmax(1).tolist()) <= answers
    (missing,) = warnings
    assert "minor" in missing
    assert "G major" not in missing


def test_silent_training_pieces_are_refused():
    with pytest.raises(KeynetError, match="every training piece is silent"):
        fit(build("hmm"), batch_of([torch.zeros(5, 12)], [0]))


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("states", 0),
        ("states", 2.5),
        ("iterations", 0),
        ("discriminative_epochs", -1),
        ("pseudocount", 0),
        ("variance_floor", 0),
        ("covariance", "round"),
        ("initial", "flat"),
        ("tied", "no"),
        ("sates", 3),
    ],
)
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(KeynetError, match=setting):
        build("gaussian_hmm", **{setting: value})
