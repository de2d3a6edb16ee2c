"""Each model and feature on a GPU, against the CPU: `make test-gpu`.

With KEYNET_TEST_DEVICE=cpu the CPU stands in for the GPU. A few such cases always run, so that this code is known to.
"""

import copy
import os
import time
from contextlib import nullcontext

import numpy as np
import pytest
import torch
from lightning import Callback
from scipy.special import softmax
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_map_only

from keynet.data.batching.samplers import Draw
from keynet.data.loading.on_the_fly import MusicDataset, NoCache, training_frames
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.synthetic import read_synthetic
from keynet.models.solved import SolvedModel
from keynet.registry import FEATURES
from keynet.runs.evaluate import assess
from keynet.theory import KEYS
from tests.recordings import logits_of, quick_run, quick_settings, write_recordings
from tests.running import FEATURE_NAMES, MODEL_NAMES
from tests.stored_frames import chroma_of

pytestmark = pytest.mark.slow

FOUND = torch.accelerator.current_accelerator().type if torch.accelerator.is_available() else None
DEVICE = os.environ.get("KEYNET_TEST_DEVICE") or FOUND
NO_GPU = pytest.mark.skip(reason="PyTorch finds no GPU; KEYNET_TEST_DEVICE=cpu runs these tests on the CPU")
SECONDS = 30
SMALL = {"mpc": ["model.components=2"], "variance": ["feature=spectrum"]}


def cases(names, always):
    on_device = [
        pytest.param(name, DEVICE, id=f"gpu-{name}", marks=() if DEVICE else NO_GPU) for name in names
    ]
    return on_device + [pytest.param(name, "cpu", id=f"stand_in-{name}") for name in always]


def batch_size(device):
    return 2 if device == "cpu" else 32


class DrawnOnTheCpu(TorchFunctionMode):
    """Each device has a generator of its own, so dropout and augmentation would differ."""

    DRAWING = ("rand", "dropout", "normal", "uniform_", "bernoulli", "multinomial")

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        name, keywords = getattr(function, "__name__", ""), keywords or {}
        if not name.startswith(self.DRAWING) or not arguments:  # nn.init gives keywords, and draws on the CPU
            return function(*arguments, **keywords)
        device = keywords.pop("device", None) or getattr(arguments[0], "device", "cpu")
        drawn = function(*tree_map_only(torch.Tensor, torch.Tensor.cpu, arguments), **keywords).to(device)
        return arguments[0].copy_(drawn) if name.endswith("_") else drawn


class FirstStep(Callback):
    """Notes where the first step ran, and its loss and gradients if it has any."""

    device = loss = gradients = None

    def on_train_batch_start(self, trainer, model, *_):
        self.device = model.device.type

    def on_before_backward(self, trainer, model, loss):
        self.loss = self.loss or float(loss.detach())

    def on_after_backward(self, trainer, model):
        if self.gradients is None:
            self.gradients = torch.cat(
                [each.grad.flatten().cpu() for each in model.parameters() if each.grad is not None]
            )


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("recordings"))


@pytest.fixture(autouse=True)
def full_single_precision(monkeypatch):
    monkeypatch.setattr(torch.backends.cudnn, "allow_tf32", False)


@pytest.fixture
def print_throughput(request, capsys):
    def measure(device, work):
        """`work` does a batch of pieces of `SECONDS` each. The first call warms the device up."""
        pieces, times = batch_size(device), []
        for _ in range(3):
            start = time.perf_counter()
            float(work().detach().sum())  # which waits for the device
            times.append(time.perf_counter() - start)
        if "gpu" in request.node.callspec.id:
            with capsys.disabled():
                print(
                    f"\n{request.node.name} on {device}: {pieces * SECONDS / min(times):,.0f} s of music a second"
                )

    return measure


@pytest.mark.parametrize(("name", "device"), cases(MODEL_NAMES, always=("shift_invariant", "spc")))
def test_model(name, device, recordings, print_throughput):
    groups = f"model={name}", *SMALL.get(name, ())
    shared = {"cache": False, "calibrate": False, "trainer__max_epochs": 1}

    def trained(accelerator, precision):
        step = FirstStep()
        with DrawnOnTheCpu():
            model, report = quick_run(
                recordings, *groups, **shared,
                trainer__accelerator=accelerator, trainer__precision=precision, trainer__callbacks=[step],
            )  # fmt: skip
        assert step.device == (accelerator if model.needs_training else None)
        return model, report, step

    def assert_same_answers(ours, theirs):
        np.testing.assert_allclose(*(softmax(logits_of(each), axis=1) for each in (ours, theirs)), atol=5e-3)

    _, expected, expected_step = trained("cpu", "32-true")
    for precision in ("32-true", "bf16-mixed", "16-mixed"):
        model, report, step = trained(device, precision)
        pieces = [answer.piece for answer in report.predictions.answers]
        assert_same_answers(
            report, assess(model, pieces, quick_settings(recordings, *groups, **shared), None)
        )
        if isinstance(model, SolvedModel) or not model.needs_training:
            assert_same_answers(report, expected)
        elif precision == "32-true":
            assert step.loss == pytest.approx(expected_step.loss, rel=1e-3)
            assert (step.gradients - expected_step.gradients).norm() < 1e-2 * expected_step.gradients.norm()
        else:
            assert step.loss == pytest.approx(expected_step.loss, rel=5e-2)

    def score():
        count = batch_size(device)
        frames = torch.rand(
            count, round(SECONDS * model.feature.frame_rate), model.feature.size, device=device
        )
        with torch.no_grad():
            return model.class_scores(frames, torch.full((count,), frames.shape[1], device=device))

    model.to(device).eval()
    print_throughput(device, score)


@pytest.mark.parametrize(("name", "device"), cases(FEATURE_NAMES, always=("cqt",)))
def test_feature(name, device, tmp_path, print_throughput):
    feature = FEATURES.build({"name": name} | needed_settings(name, tmp_path))
    (tmp_path / "manifest.csv").write_text("path,key\nframes.npy,C\n")
    np.save(tmp_path / "frames.npy", chroma_of(KEYS[0], 5 * SECONDS))
    pieces = (
        read_manifest(str(tmp_path)) if feature.read_frames else read_synthetic(per_key=1, seconds=SECONDS)
    )
    dataset, moved = MusicDataset(pieces, NoCache(feature)), copy.deepcopy(feature).to(device)
    music = dataset[Draw([number % min(2, len(pieces)) for number in range(batch_size(device))])]
    expected = training_frames(music, feature, torch.float32).frames
    music = music.to(torch.device(device))
    for precision in (nullcontext(), torch.autocast(device, torch.float16)):
        with precision:
            frames = training_frames(music, moved, torch.float32).frames
        assert frames.device.type == device
        assert (frames.cpu() - expected).norm() < 1e-3 * expected.norm()
    print_throughput(device, lambda: training_frames(music, moved, torch.float32).frames)


def needed_settings(name, folder):
    if name == "encoder":
        transformers = pytest.importorskip("transformers")
        sizes = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "conv_dim": [16] * 7}
        transformers.Wav2Vec2Model(transformers.Wav2Vec2Config(**sizes)).save_pretrained(folder)
        transformers.Wav2Vec2FeatureExtractor().save_pretrained(folder)
        return {"model": str(folder)}
    return {"frame_rate": 5, "size": 12, "kind": "chroma"} if name == "precomputed" else {}
