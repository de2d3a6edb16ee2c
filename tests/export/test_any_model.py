"""Exports of models other than `model=keynet`, and the models of plugins."""

import sys

import pytest
import torch

import keynet
from keynet.export.stages import has_stages
from keynet.export.writing import export_checkpoint
from keynet.models.base import TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import save_model
from keynet.models.keynet.model import Keynet
from keynet.models.su.template import Template
from keynet.registry import MODELS
from tests.command import running
from tests.music import KEY, OTHER_KEY

PLUGIN = """
from keynet.models.su.template import Template
from keynet.registry import MODELS

@MODELS.register("a_fifth_up")
class AFifthUp(Template):
    def forward(self, frames, lengths):
        return super().forward(frames, lengths).roll(7, -1)
"""


def saved(folder, model, feature, **settings):
    save_model(path := folder / "model.ckpt", build_model({"name": model, **settings}, {"name": feature}), {})
    return path


def assert_same_answer(path, checkpoint, export):
    expected, found = (keynet.detect(path, local=True, model=model) for model in (checkpoint, export))
    assert found.probabilities == pytest.approx(expected.probabilities, abs=2e-3)
    assert found.scale == expected.scale
    assert [each.key for each in found.segments] == [each.key for each in expected.segments]
    assert [each.end for each in found.segments] == pytest.approx(
        [each.end for each in expected.segments], abs=0.3
    )
    return found


@pytest.mark.parametrize(
    ("feature", "target", "file", "key", "scale"),
    [("stft", "key", "song.wav", KEY, None), ("midi", "scale", "notes.mid", OTHER_KEY, str(OTHER_KEY))],
)
def test_a_template_is_exported(tmp_path, library, feature, target, file, key, scale):
    checkpoint = saved(tmp_path, "template", feature, target=target)
    export_checkpoint(str(checkpoint), export := tmp_path / "model.onnx")
    found = assert_same_answer(library / file, checkpoint, export)
    assert (found.key, found.scale) == (key, scale)


def test_a_plugin_is_imported_only_on_request_and_its_export_needs_neither_it_nor_torch(
    tmp_path, library, monkeypatch
):
    (tmp_path / "fifths.py").write_text(PLUGIN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    content = torch.load(checkpoint := saved(tmp_path, "template", "cens"))
    content["keynet"]["model"]["name"] = "a_fifth_up"
    torch.save(content, checkpoint)
    with pytest.raises(keynet.UnreadableFileError, match="a_fifth_up"):
        keynet.detect(library / "song.wav", model=checkpoint)
    assert "fifths" not in sys.modules
    assert keynet.detect(library / "song.wav", model=checkpoint, plugins="fifths").key == KEY.transpose(7)
    export_checkpoint(str(checkpoint), export := tmp_path / "model.onnx")
    assert_same_answer(library / "changing.flac", checkpoint, export)
    script = (
        "import sys, keynet; print(keynet.detect(sys.argv[1], model=sys.argv[2]).key, 'torch' in sys.modules)"
    )
    done = running.keynet("-c", script, "song.wav", export, program=sys.executable, cwd=library)
    assert done.stdout == f"{KEY.transpose(7)} False\n"


@MODELS.register("branches_on_values")
class BranchesOnValues(Template):
    def forward(self, frames, lengths):
        return super().forward(frames * 2 if frames.sum() > 1 else frames, lengths)


@MODELS.register("branches_on_length")
class BranchesOnLength(TonalityModel):
    def forward(self, frames, lengths):
        chroma = 9 * frames.mean(1)
        return torch.stack([chroma, 0 * chroma] if frames.shape[1] > 100 else [0 * chroma, chroma], dim=1)


@pytest.mark.parametrize(
    ("model", "cause"),
    [("branches_on_values", "a tensor's values"), ("branches_on_length", "another answer for 3 s")],
)
def test_a_model_that_does_not_trace_is_refused_in_one_line(tmp_path, capfd, model, cause):
    checkpoint = saved(tmp_path, model, "midi")
    with pytest.raises(keynet.UnreadableFileError, match=f"model={model} .* cannot be exported: .*{cause}"):
        export_checkpoint(str(checkpoint), tmp_path / "model.onnx")
    assert list(tmp_path.iterdir()) == [checkpoint] and capfd.readouterr() == ("", "")


def test_a_subclass_of_the_shipped_model_goes_in_chunks_unless_it_scores_otherwise():
    feature = build_model({"name": "keynet"}, {"name": "pitchgram"}).feature
    own_loss = type("OwnLoss", (Keynet,), {"loss": lambda self, batch: 2 * Keynet.loss(self, batch)})
    own_scores = type(
        "OwnScores", (Keynet,), {"class_scores": lambda self, *given: -Keynet.class_scores(self, *given)}
    )
    assert has_stages(own_loss(feature)) and not has_stages(own_scores(feature))
