"""What must hold for each config in conf/model."""

import json

import pytest
import torch

from keynet.models.checkpoint import load_model
from keynet.runs import evaluate
from tests.devices import OneDevice
from tests.running import MODEL_NAMES, SMALL, evaluate_in, train

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=MODEL_NAMES)
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    train(folder, f"model={request.param}", *SMALL, "trainer.max_epochs=2")
    return folder


def test_the_device_guard_catches_a_stray_tensor():
    with pytest.raises(AssertionError, match="mixes devices"), OneDevice():
        torch.empty(3, 3, device="meta") @ torch.ones(3, 3)


def test_the_checkpoint_reloads_to_the_same_figures(run, monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    figures = evaluate_in(run / "again", f"ckpt={run / 'model.ckpt'}").figures()
    assert figures["n"] > 0
    assert figures == pytest.approx(json.loads((run / "metrics.json").read_text()))


def test_waveform_to_scores_stays_on_the_models_device(run):
    model = load_model(run / "model.ckpt").to("meta")
    waveform, lengths = (
        torch.empty(2, 150_000, device="meta"),
        torch.empty(2, dtype=torch.long, device="meta"),
    )
    with OneDevice():
        probabilities = model.probabilities(model.feature(waveform), lengths)
    assert probabilities.shape == (2, len(model.task.classes))
    assert probabilities.device.type == "meta"


def test_padding_and_other_pieces_do_not_change_a_pieces_scores(run):
    model = load_model(run / "model.ckpt")
    frames = torch.rand(2, 400, model.feature.size, generator=torch.Generator().manual_seed(0)) ** 4
    frames[0, 230:] = 0
    alone = model.class_scores(frames[:1, :230], torch.tensor([230]))
    together = model.class_scores(frames, torch.tensor([230, 400]))
    torch.testing.assert_close(together[:1], alone, atol=1e-3, rtol=1e-3)


def test_silence_gives_no_nan(run):
    model = load_model(run / "model.ckpt")
    frames = model.feature(torch.zeros(1, 1))
    assert model.probabilities(frames, torch.tensor([frames.shape[1]])).isfinite().all()
