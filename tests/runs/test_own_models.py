"""What the base class gives a user's model: local keys, frozen modules, scales, and a start from a shipped one."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from keynet.data.batching.batch import Batch
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.features.cqt import CqtChroma
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import load_model
from keynet.models.keynet.model import Keynet
from keynet.models.layers.circular import CircularLinear
from keynet.models.layers.pooling import mean_frame
from keynet.models.learning.excerpts import EXCERPTS_PER_PIECE, LocalKeyExcerpts
from keynet.registry import DATASETS, MODELS
from keynet.theory import KEYS, Label, Notes, Segment, tasks
from keynet.theory.scale import DEGREES, SCALES, Scale
from tests.recordings import quick_run

pytestmark = pytest.mark.slow

_SECONDS = 5


class Melody:
    """Each scale in turn, for 5 s, with a drone on its tonic."""

    has_notes = True

    def __init__(self, *scales):
        self.scales = scales

    def identity(self):
        return str(self.scales)

    def notes(self):
        rows = []
        for start, scale in zip(range(0, 99, _SECONDS), self.scales, strict=False):
            rows.append((start, start + 2, 48 + scale.tonic, 90, 0, False))
            for step, degree in enumerate(DEGREES[scale.name]):
                rows.append(
                    (
                        start + step * 5 / 7,
                        start + (step + 1) * 5 / 7,
                        60 + scale.tonic + degree,
                        90,
                        0,
                        False,
                    )
                )
        return Notes.from_rows(rows)


@DATASETS.register("test_melodies")
def melodies(labelled: str) -> list[Piece]:
    """The valid pieces have one scale each. The others have scales, or local keys alone, or those and a label."""
    scales = SCALES if labelled == "scales" else SCALES[:24]
    valid = [
        Piece(f"{each}", Melody(each, each), Label.of_scale(each), split="valid") for each in scales[::5]
    ]
    if labelled == "scales":
        return valid + [
            Piece(f"t{each}", Melody(each), Label.of_scale(each), split="train") for each in scales
        ]
    train = []
    for tonic in range(12):
        parts = Scale(tonic, "major"), Scale((tonic + 6) % 12, "minor")
        segments = tuple(
            Segment(at * _SECONDS, (at + 1) * _SECONDS, each.key) for at, each in enumerate(parts)
        )
        label = Label.of_key(KEYS[tonic]) if labelled == "both" else None
        train.append(Piece(f"t{tonic}", Melody(*parts), label, segments, split="train"))
    return valid + train


@MODELS.register("test_linear")
class Linear(TonalityModel):
    learning_rate = 0.3

    def __init__(self, feature, scales: bool = False):
        super().__init__(feature)
        self.task = tasks.SCALE if scales else tasks.KEY
        self.frozen = nn.Sequential(nn.BatchNorm1d(12), nn.Dropout(0.9)).requires_grad_(False)
        self.head = CircularLinear(1, len(self.task.classes) // 12)

    def forward(self, frames, lengths):
        chroma = nn.functional.normalize(mean_frame(frames, lengths))
        return self.head(self.frozen(chroma)[..., None]).mT


@MODELS.register("test_subclass")
class WithOwnLayer(Keynet):
    loss = TonalityModel.loss

    def __init__(self, feature, **settings):
        super().__init__(feature, **settings)
        self.bias = nn.Parameter(torch.zeros(25))

    def class_scores(self, frames, lengths):
        return super().class_scores(frames, lengths) + self.bias


def melody_run(labelled, *groups, **changes):
    changes = {"dataset": {"name": "test_melodies", "labelled": labelled}, "trainer__max_epochs": 8} | changes
    return quick_run("", "feature=midi", *groups, **changes)


@pytest.mark.parametrize("labelled", ["local", "both"])
def test_a_plugin_learns_minor_keys_that_only_the_local_keys_name(labelled):
    model, report = melody_run(labelled, model={"name": "test_linear"})
    assert report.figures()["accuracy"] == 1
    assert not model.frozen[0].running_mean.any()


def test_without_local_keys_it_does_not():
    assert melody_run("both", model={"name": "test_linear"}, local_weight=0)[1].figures()["accuracy"] < 0.7
    with pytest.raises(KeynetError, match="none of the 12 has a label"):
        melody_run("local", model={"name": "test_linear"}, local_weight=0)


@pytest.mark.parametrize(
    "groups",
    [
        ("model=template", "model.trainable=true"),
        ("model=histogram", "model.discriminative_epochs=1"),
        ("model=tonic_mlp", "model.target=key", "model.hidden_rate=0.5", "model.output_rate=0.2"),
    ],
    ids=lambda groups: groups[0],
)
def test_our_models_learn_from_local_keys_alone(groups):
    epochs = 40 if "model=tonic_mlp" in groups else 2
    assert melody_run("local", *groups, trainer__max_epochs=epochs)[1].figures()["accuracy"] >= 0.8


def test_an_excerpt_lies_within_one_local_key_and_every_key_has_its_turn():
    random = np.random.default_rng(0)
    local = torch.tensor(random.integers(-1, 25, (4, 12)).repeat(random.integers(1, 15, 12), axis=1))
    local[3] = 7
    places = torch.arange(1.0, local.numel() + 1).view(4, -1, 1)
    allowed = torch.eye(25, dtype=torch.bool)[[0, 1, 2, 7]]
    batch = Batch(places, torch.tensor([local.shape[1]] * 4), allowed, local, torch.arange(4))
    excerpts, heard = LocalKeyExcerpts(seconds=0.6), set()
    for step in range(40):
        cut = excerpts.cut(batch, 24, 10, step)
        assert cut.pieces.tolist() == sorted([0, 1, 2] * EXCERPTS_PER_PIECE)
        for frames, length, key in zip(cut.frames, cut.lengths, cut.keys, strict=True):
            taken = frames[:length, 0].long() - 1
            assert 1 <= length <= 7 and not frames[length:].any()
            assert (local.flatten()[taken] == key).all()
            heard |= set(taken.tolist())
    assert heard == set(((local[:3] >= 0) & (local[:3] < 24)).flatten().nonzero()[:, 0].tolist())
    assert excerpts.cut(replace(batch, local=torch.full_like(local, -1)), 24, 10, 0) is None


def test_a_plugin_can_tell_scales():
    report = melody_run("scales", model={"name": "test_linear", "scales": True}, batch_size=24)[1]
    assert (report.task, report.figures()["n"], report.figures()["accuracy"]) == (tasks.SCALE, 15, 1)


def test_a_subclass_starts_from_the_shipped_model_and_keeps_its_design(recordings, tmp_path):
    changes = {"init": "pretrained", "trainer__max_epochs": 1}
    quick_run(recordings, "model=keynet", folder=tmp_path, model={"name": "test_subclass"}, **changes)
    tuned, shipped = load_model(tmp_path / "model.ckpt"), load_model("pretrained-audio")
    assert isinstance(tuned, WithOwnLayer) and tuned.bias.any()
    assert tuned.config["model"]["design"] == shipped.design
    assert 0 < (tuned.network.entry.weight - shipped.network.entry.weight).abs().max() < 0.01
    with pytest.raises(KeynetError, match="not model=test_linear or a base class"):
        quick_run(recordings, model={"name": "test_linear"}, **changes)


def test_the_cache_goes_by_a_features_weights_and_statistics():
    feature = CqtChroma()
    feature.norm = nn.BatchNorm1d(12).bfloat16()
    folders = [FeatureCache(feature, {"name": "mine"}).folder for _ in range(2)]
    for tensor in (feature.norm.weight, feature.norm.running_mean):
        tensor.data[3] += 1
        folders.append(FeatureCache(feature, {"name": "mine"}).folder)
    assert folders[0] == folders[1] and len(set(folders)) == 3
    assert not FeatureCache(feature, {"name": "mine"}).feature.norm.training
