import pytest
import torch

from keynet.data.batching.batch import Batch, Example
from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.models.baselines import allconv
from keynet.models.build import build_model
from keynet.theory import KEYS, Label


def network(**settings):
    return build_model({"name": "allconv", **settings}, {"name": "pitchgram"})


def test_at_madmoms_width_the_kernels_have_madmoms_shapes():
    shapes = [tuple(each.shape[:3]) for each in network(width=24).parameters() if each.ndim == 4]
    outputs, inputs, sizes = zip(*shapes, strict=True)
    assert outputs == (24, 24, 48, 48, 96, 96, 192, 192, 24)
    assert (inputs, sizes) == ((1, *outputs[:-1]), (5, *[3] * 7, 1))


@pytest.mark.parametrize("shift", [-4, 0, 7])
def test_a_pitch_shift_moves_a_tone_by_that_many_semitones(shift):
    a3 = torch.sin(2 * torch.pi * note_frequency(57) * torch.arange(2 * SAMPLE_RATE) / SAMPLE_RATE)
    bins = allconv.quarter_tones(network().feature(a3[None]), torch.tensor([shift]))
    assert bins.mean(1).argmax() == 2 * (57 + shift - 36)


def test_the_label_moves_with_the_pitch_shift(monkeypatch):
    """A network that calls the loudest note a minor tonic is right about a lone A, wherever it is moved to."""
    model, heard = network(), set()

    def loudest(spectrogram, lengths):
        tonics = spectrogram.sum(1).argmax(1) // 2 % 12
        heard.update(tonics.tolist())
        return 50.0 * torch.eye(24)[12 + tonics].view(-1, 2, 12)

    monkeypatch.setattr(model, "_scores", loudest)
    frames = torch.zeros(8, 252).index_fill(1, torch.tensor(3 * 33 + 1), 1)
    example = Example(frames, torch.from_numpy(Label.of_key(KEYS[21]).mask()), torch.zeros(8), 0)
    assert model.loss(Batch.collate([example] * 200)) < 1e-6
    assert len(heard) == 12
