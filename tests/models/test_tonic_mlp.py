import copy

import numpy as np
import pytest
import torch
from scipy.special import expit
from torch.utils.data import DataLoader

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError
from keynet.models.build import build_model
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.theory import KEYS, Label
from keynet.theory.profiles import key_profiles

QUICK = {"hidden_rate": 0.5, "output_rate": 0.2, "max_steps": 400}


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def build(**settings):
    return build_model({"name": "tonic_mlp", **settings}, {"name": "midi"})


def in_keys(keys):
    """(pieces, 30, 12) frames and their lengths."""
    profiles = torch.tensor(key_profiles("krumhansl"), dtype=torch.float32)
    means = torch.stack([profiles[key // 12].roll(key % 12) for key in keys])
    return means[:, None] + torch.rand(len(keys), 30, 12), torch.full((len(keys),), 30)


def fitted(frames, lengths, labels, model=None, **settings):
    """Each step has all the pieces. A given `model` takes one an epoch, and any other 100, which is quicker."""
    steps = 1 if model else 100
    model = model or build(**QUICK | settings)
    allowed = torch.tensor(np.array([label.mask() for label in labels]))
    batch = Batch(frames, lengths, allowed, torch.zeros(frames.shape[:2]), torch.arange(len(frames)))
    build_trainer({"accelerator": "cpu", "max_epochs": -1}).fit(
        model, DataLoader([batch] * steps, batch_size=None)
    )
    return model.requires_grad_(False)


def textbook_backpropagation(weights, inputs, targets, target_error, passes):
    """One network, example by example, with a step after each pass. Returns its weights and the passes made."""
    steps = [np.zeros_like(each) for each in weights]
    for done in range(1, passes + 1):
        steps = [0.2 * step for step in steps]
        for example, target in zip(inputs, targets, strict=True):
            hidden = expit(weights[0] @ example + weights[1])
            output = expit(weights[2] @ hidden + weights[3])
            delta = (target - output) * output * (1 - output)
            deltas = delta * weights[2] * hidden * (1 - hidden)
            changes = 0.05 * np.outer(deltas, example), 0.05 * deltas, 0.02 * delta * hidden, 0.02 * delta
            steps = [step + change for step, change in zip(steps, changes, strict=True)]
        weights = [each + step for each, step in zip(weights, steps, strict=True)]
        outputs = expit(expit(inputs @ weights[0].T + weights[1]) @ weights[2] + weights[3])
        if np.mean((outputs - targets) ** 2) <= target_error:
            return weights, done
    return weights, passes


@pytest.mark.slow
@pytest.mark.parametrize(("target_error", "different_stops"), [(1e-9, 1), (0.12, 3)])
def test_the_batched_networks_train_and_stop_as_separate_ones_do(target_error, different_stops):
    model = build(hidden=4, transpose=False, target_error=target_error, max_steps=25)
    start, frames, lengths = (
        copy.deepcopy(model.networks),
        torch.rand(40, 1, 12),
        torch.ones(40, dtype=torch.long),
    )
    tonics = np.repeat([1, 2, 3], [4, 20, 16])
    fitted(frames, lengths, [Label.of_tonic(tonic) for tonic in tonics.tolist()], model)
    inputs, stops = model.profiles(frames, lengths)[:, 0].numpy(), set()
    for network in range(3):
        weights = [each[network].detach().numpy() for each in start.parameters()]
        expected, passes = textbook_backpropagation(
            weights, inputs, 1.0 * (tonics == network), target_error, 25
        )
        stops.add(passes)
        for ours, theirs in zip(model.networks.parameters(), expected, strict=True):
            assert ours[network].numpy() == pytest.approx(theirs, abs=1e-5)
    assert len(stops) == different_stops


def test_condensed_frames_give_the_same_scores():
    model, frames, lengths = build(sections=[2, 1, 2]), torch.rand(3, 31, 12), torch.tensor([31, 17, 2])
    condensed = model.condense_frames(frames, lengths)
    torch.testing.assert_close(model(condensed, torch.tensor([3] * 3)), model(frames, lengths))


def test_a_profile_is_its_sections_mean_scaled_from_0_to_1():
    frames = torch.rand(1, 40, 12)
    means = frames[0, :30].unflatten(0, (3, 10)).mean(1).numpy()
    expected = (means - means.min(1, keepdims=True)) / np.ptp(means, axis=1, keepdims=True)
    profiles = build(sections=[1, 1, 1]).profiles(frames, torch.tensor([30]))
    assert profiles[0].numpy() == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("transpose", [True, False])
def test_only_transposition_teaches_the_tonics_that_have_no_example(transpose):
    model = fitted(*in_keys([2, 14, 7]), [Label.of_tonic(tonic) for tonic in (2, 2, 7)], transpose=transpose)
    scores = model(*in_keys(range(24)))
    right = (scores.argmax(1) == torch.arange(24) % 12).nonzero()[:, 0].tolist()
    assert scores.isfinite().all()
    assert right == list(range(24)) if transpose else {2, 7, 14} <= set(right) <= {2, 7, 14, 19}


@pytest.mark.slow
def test_24_networks_tell_the_key():
    labels = [Label.of_key(KEYS[index]) for index in (3, 20)]
    scores = fitted(*in_keys([3, 20]), labels, target="key", max_steps=1200)(*in_keys(range(24)))
    assert scores.shape == (24, 2, 12)
    assert scores.flatten(1).argmax(1).tolist() == list(range(24))


@pytest.mark.slow
@pytest.mark.parametrize(("sections", "tonic"), [([3, 1, 1], 0), ([1, 3, 1], 4), ([1, 1, 3], 9)])
def test_the_heaviest_section_gives_the_tonic(sections, tonic):
    model = fitted(*in_keys([0]), [Label.of_tonic(0)], sections=sections)
    frames = in_keys([0, 4, 9])[0].flatten(0, 1)[None]
    assert model(frames, torch.tensor([90])).argmax() == tonic


def test_silent_and_empty_sections_have_no_say():
    model, (frames, lengths) = build(sections=[5, 1, 5]), in_keys([5])
    frames[:, :10] = frames[:, 20:] = 0
    one_frame = frames[:, 10:20].mean(1, keepdim=True)
    assert torch.allclose(model(frames, lengths), model(one_frame, torch.tensor([1])), atol=1e-5)
    assert model(torch.zeros_like(frames), lengths).isfinite().all()


@pytest.mark.slow
def test_silent_training_pieces_are_named():
    with pytest.raises(KeynetError, match="silent"):
        fitted(torch.zeros(1, 9, 12), torch.tensor([9]), [Label.of_tonic(0)])


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("target", "mode"),
        ("hidden", 0),
        ("momentum", 1),
        ("sections", 3),
        ("sections", []),
        ("sections", [1, -1]),
    ],
)
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(KeynetError, match=setting):
        build(**{setting: value})
