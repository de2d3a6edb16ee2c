import numpy as np
import pytest
import torch
from scipy.stats import zscore

from keynet.data.batching.batch import Batch, Example
from keynet.errors import KeynetError
from keynet.features.midi import NoteRoll
from keynet.models.su.dictionary import Dictionary
from keynet.models.su.template import SHARPNESS
from keynet.theory import KEYS, Label

METHODS = ("mean", "sample", "kmeans")


def random_chroma(pieces, seed=0):
    return np.random.default_rng(seed).random((pieces, 12), dtype=np.float32)


def fitted(chroma, keys, **settings):
    examples = [
        Example(torch.tensor(own)[None], torch.tensor(Label.of_key(KEYS[key]).mask()), torch.zeros(1), 0)
        for own, key in zip(chroma, keys, strict=True)
    ]
    model = Dictionary(NoteRoll(), **settings)
    rows = model.rows(Batch.collate(examples))
    model.solve({name: torch.cat([row[name] for row in rows]) for name in rows[0]})
    return model


def correlations(model, chroma):
    return model.class_scores(torch.tensor(chroma)[:, None], torch.ones(len(chroma))).numpy() / SHARPNESS


def test_scores_are_correlations_with_each_keys_mean():
    chroma, keys, unseen = random_chroma(72), np.arange(72) % 24, random_chroma(5, seed=1)
    means = [zscore(chroma[keys == key], axis=1).mean(0) for key in range(24)]
    expected = np.corrcoef(unseen, means)[:5, 5:]
    np.testing.assert_allclose(correlations(fitted(chroma, keys, tied=False), unseen), expected, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_missing_keys_are_rolled_from_those_that_there_are(method):
    d_major, f_minor = random_chroma(2)
    model = fitted([d_major, d_major, f_minor], [2, 2, 17], method=method, tied=False)
    every_key = [
        np.roll(own, tonic - start) for own, start in ((d_major, 2), (f_minor, 5)) for tonic in range(12)
    ]
    np.testing.assert_allclose(correlations(model, np.array(every_key)).diagonal(), 1, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_transposition_rolls_the_scores_of_tied_templates(method):
    model, unseen = fitted(random_chroma(30), np.arange(30) % 24, method=method), random_chroma(5, seed=1)
    original, moved = (correlations(model, np.roll(unseen, shift, 1)).reshape(-1, 2, 12) for shift in (0, 5))
    np.testing.assert_allclose(moved, np.roll(original, 5, -1), atol=1e-5)


def test_a_sample_is_so_many_of_the_keys_own_pieces():
    chroma = random_chroma(21)
    model = fitted(chroma, [0] * 10 + [7] * 10 + [12], method="sample", templates=3, tied=False)
    is_template = correlations(model, chroma)[:, 0] > 1 - 1e-5
    assert (is_template[:10].sum(), is_template[10:].sum()) == (3, 0)


def test_kmeans_finds_two_styles_that_the_mean_blurs():
    styles = random_chroma(2)
    chroma, keys = styles[np.arange(21) % 2] + 0.05 * random_chroma(21, seed=1), [0] * 20 + [12]
    assert correlations(fitted(chroma, keys, method="kmeans", templates=2), styles)[:, 0].min() > 0.99
    assert correlations(fitted(chroma, keys), styles)[:, 0].max() < 0.9


def test_a_silent_piece_teaches_nothing():
    chroma = random_chroma(2)
    with_silence = fitted([*chroma, np.zeros(12, np.float32)], [0, 12, 5], tied=False)
    torch.testing.assert_close(with_silence.templates, fitted(chroma, [0, 12], tied=False).templates)


@pytest.mark.parametrize(
    ("keys", "settings", "cause"),
    [([0, 7], {}, "no training piece is in minor"), ([0, 12], {"templates": 0}, "templates is 0")],
)
def test_what_cannot_be_learned_is_named(keys, settings, cause):
    with pytest.raises(KeynetError, match=cause):
        fitted(random_chroma(2), keys, **settings)
