"""`cache=false`, `feature.trainable` and `trainer.precision`, through whole runs."""

import inspect

import numpy as np
import pytest
import torch

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError
from keynet.features.pitchgram import Pitchgram
from keynet.models.checkpoint import load_model
from keynet.models.solved import SolvedModel
from keynet.runs import evaluate
from keynet.runs.lightning_setup.trainer import build_trainer
from keynet.runs.train.initialise import Initialiser
from tests.recordings import logits_of, quick_run, quick_settings
from tests.running import MODEL_NAMES, evaluate_in

# So that each audio feature has a turn.
OVERRIDES = {
    "dictionary": ["feature=cens"],
    "keynet": ["model.width=4"],
    "mpc": ["model.components=2"],
    "spc": ["feature=stft"],
    "variance": ["feature=spectrum"],
}


def groups(name):
    return f"model={name}", *OVERRIDES.get(name, ())


@pytest.mark.slow
@pytest.mark.parametrize("name", MODEL_NAMES)
def test_without_a_cache_a_run_is_the_same_and_each_precision_works(name, recordings, tmp_path, monkeypatch):
    model, cached = quick_run(recordings, *groups(name), calibrate=False)
    halved = quick_run(recordings, *groups(name), calibrate=False, trainer__precision="bf16-mixed")[1]
    if isinstance(model, SolvedModel) or not model.needs_training:
        assert np.array_equal(logits_of(halved), logits_of(cached))
    else:
        assert np.isfinite(logits_of(halved)).all()
        assert not np.array_equal(logits_of(halved), logits_of(cached))
    monkeypatch.setenv("KEYNET_CACHE", str(tmp_path / "cache"))
    uncached = quick_run(recordings, *groups(name), calibrate=False, cache=False)[1]
    assert uncached.figures() == pytest.approx(cached.figures(), abs=1e-4)
    assert uncached.notes == cached.notes
    np.testing.assert_allclose(logits_of(uncached), logits_of(cached), atol=1e-3)
    model, doubled = quick_run(recordings, *groups(name), calibrate=False, cache=False, trainer__precision=64)
    assert torch.float64 not in {tensor.dtype for tensor in model.state_dict().values()}
    if isinstance(model, SolvedModel):  # the others draw other random numbers in double precision
        np.testing.assert_allclose(logits_of(doubled), logits_of(cached), atol=1e-2)
    assert np.isfinite(logits_of(doubled)).all()
    assert not (tmp_path / "cache").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["keynet", "keynet model.corrections_only=true", "shift_invariant", "template", "tonic_mlp"]
)
def test_a_loss_survives_float16(case, recordings):
    """`16-mixed` is float16 on a GPU only, so its casts are made here by hand."""
    name, *overrides = case.split()
    model = Initialiser(quick_settings(recordings, *groups(name), *overrides), []).new_model()
    model.requires_grad_().setup("fit")
    frames, allowed = torch.rand(3, 90, model.feature.size), torch.eye(25, dtype=torch.bool)[[0, 5, 17]]
    batch = Batch(frames, torch.tensor([90] * 3), allowed, torch.full((3, 90), -1), torch.arange(3))
    with torch.autocast("cpu", torch.float16):
        loss = model.loss(batch)
    loss.backward()
    assert loss.isfinite()
    assert all(each.grad.isfinite().all() for each in model.parameters() if each.requires_grad)


@pytest.mark.parametrize("precision", ["bf16-true", "16-true", "transformer-engine", "8"])
def test_another_precision_is_refused_with_the_settings(precision):
    with pytest.raises(KeynetError, match=r"trainer.precision is .*expected one of 32-true"):
        quick_settings("nowhere", trainer__precision=precision)


@pytest.mark.parametrize(("accelerator", "precision"), [("mps", "64-true"), ("gpu", 64), ("auto", "64")])
def test_double_precision_is_refused_on_apples_gpu(monkeypatch, accelerator, precision):
    monkeypatch.setattr("lightning.pytorch.accelerators.MPSAccelerator.is_available", lambda: True)
    with pytest.raises(KeynetError, match="MPS has no double precision"):
        build_trainer({"accelerator": accelerator, "precision": precision})
    assert build_trainer({"accelerator": "cpu", "precision": precision}).precision == "64-true"


@pytest.mark.slow
def test_the_feature_runs_inside_the_step_on_a_batch_in_full_precision(recordings, monkeypatch):
    calls, forward = set(), Pitchgram.forward

    def noting(feature, waveform, *samples):
        frame, steps = inspect.currentframe(), set()
        while frame := frame.f_back:
            steps.add(frame.f_code.co_name)
        (step,) = steps & {"training_step", "validation_step", "predict_step"}
        calls.add((step, len(waveform), torch.is_autocast_enabled("cpu")))
        return forward(feature, waveform, *samples)

    monkeypatch.setattr(Pitchgram, "forward", noting)
    quick_run(
        recordings, *groups("keynet"), cache=False, trainer__max_epochs=1, trainer__precision="bf16-mixed"
    )
    assert calls == {(step, 4, False) for step in ("training_step", "validation_step", "predict_step")}


@pytest.mark.slow
def test_workers_and_resuming_change_nothing_of_a_run_with_fresh_copies(recordings, tmp_path):
    def weights(folder, **changes):
        changes |= {
            "cache": False,
            "augment__waveform_copies": 1,
            "model__trainable": True,
            "calibrate": False,
        }
        return quick_run(recordings, "model=template", folder=tmp_path / folder, **changes)[0].profiles

    weights("resumed", trainer__max_epochs=1)
    assert torch.equal(weights("resumed", workers=2, resume=True), weights("whole"))


@pytest.mark.slow
def test_evaluation_without_a_cache_names_what_is_unreadable(recordings, tmp_path, monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    quick_run(recordings, "model=template", folder=tmp_path)
    cached, uncached = (
        evaluate_in(tmp_path / cache, f"ckpt={tmp_path}/model.ckpt", "split=all", f"cache={cache}")
        for cache in ("true", "false")
    )
    assert uncached.text() == cached.text()
    assert list(uncached.predictions.unreadable) == ["broken.wav"]
    (tmp_path / "list.csv").write_text(f"path,key\n{recordings}/broken.wav,C\n")
    with pytest.raises(KeynetError, match="none of the 1 held-out pieces could be read"):
        quick_run(tmp_path / "list.csv", "model=template", split="all", cache=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        ("model=template", "feature=stft"),
        ("model=dictionary",),
        ("model=gaussian_hmm", "model.iterations=1", "model.discriminative_epochs=1"),
        groups("keynet"),
    ],
    ids=lambda overrides: overrides[0],
)
def test_learned_kernels_are_saved_and_no_cache_is_used(overrides, recordings, tmp_path, monkeypatch):
    monkeypatch.setenv("KEYNET_CACHE", str(tmp_path / "cache"))
    model = quick_run(recordings, *overrides, folder=tmp_path, feature__trainable=True)[0]
    loaded = load_model(tmp_path / "model.ckpt").feature.transform
    assert torch.equal(loaded.current_kernels(), model.feature.transform.current_kernels())
    assert not torch.equal(loaded.current_kernels(), loaded.kernels)
    assert not (tmp_path / "cache").exists()


@pytest.mark.slow
def test_init_can_start_learning_kernels_and_can_hold_them(recordings, tmp_path):
    def kernels(name, **changes):
        model = quick_run(
            recordings, *groups("keynet"), folder=tmp_path / name, trainer__max_epochs=1, **changes
        )[0]
        return model.feature.transform.current_kernels()

    fixed = kernels("fixed")
    learned = kernels("learned", init=f"{tmp_path}/fixed/model.ckpt", feature__trainable=True)
    assert not torch.equal(learned, fixed)
    assert torch.equal(kernels("held", init=f"{tmp_path}/learned/model.ckpt"), learned)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "epochs", "cause"), [("hmm", 9, "passes none"), ("dictionary", 1, "max_epochs above 1")]
)
def test_kernels_that_could_not_learn_are_refused(recordings, name, epochs, cause):
    with pytest.raises(KeynetError, match=cause):
        quick_run(recordings, *groups(name), feature__trainable=True, trainer__max_epochs=epochs)
