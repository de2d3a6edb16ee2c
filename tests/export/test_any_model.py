"""Exports of models other than `model=keynet`, and the models of plugins."""

import sys

import numpy as np
import pytest
import torch

import keynet
from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.export.stages import has_stages
from keynet.export.writing import export_checkpoint
from keynet.models.base import FrameModel, TonalityModel
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model, save_model
from keynet.models.keynet.model import Keynet
from keynet.models.layers.circular import circular_correlation, standardize
from keynet.models.su.template import Template
from keynet.registry import MODELS
from keynet.runs.config.settings import EvaluateSettings
from keynet.runs.evaluate import assess
from keynet.synth.score.compose import compose
from keynet.theory.profiles import key_profiles
from keynet.theory.timeline import segments_of
from tests.command import running
from tests.music import KEY, OTHER_KEY, write_midi
from tests.running import settings_of

pytestmark = pytest.mark.slow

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


@MODELS.register("own_scores")
class OwnScores(Template):
    def local_log_probabilities(self, frames, window):
        return np.roll(super().local_log_probabilities(frames, window), 1, axis=1)


@MODELS.register("own_classes")
class OwnClasses(Template):
    def local_classes(self, frames, window, smoothing=None):
        return np.arange(len(super().local_classes(frames, window, smoothing))) // 70 + int(smoothing)


@MODELS.register("frame_wise")
class FrameWise(FrameModel):
    def frame_scores(self, frames, lengths):
        profiles = frames.new_tensor(key_profiles("krumhansl"))
        return {"key": 9 * circular_correlation(standardize(frames), standardize(profiles)).flatten(2)}


@MODELS.register("frames_by_length")
class FramesByLength(FrameWise):
    def forward(self, frames, lengths):
        return frames.mean(1).repeat(1, 2)

    def frame_scores(self, frames, lengths):
        return super().frame_scores(frames if frames.shape[1] > 100 else frames.flip(2), lengths)


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        *(("template", None), ("frame_wise", None), ("tagger", None)),
        *(("own_scores", "its own local_log_probabilities"), ("own_classes", "its own local_classes")),
        ("frames_by_length", "other local keys for 3 s"),
    ],
)
def test_evaluation_the_checkpoint_and_the_export_give_the_same_local_keys(tmp_path, name, refusal):
    song = write_midi(tmp_path / "song.mid", compose(0, KEY, 30, "classical", modulation_chance=1).notes)
    model = build_model({"name": name}, {"name": "midi"})
    model.set_decoding(4, {"key": 0.02 if name == "tagger" else 1 if name == "own_classes" else 0.1})
    save_model(checkpoint := tmp_path / "model.ckpt", model, {})
    settings = EvaluateSettings.of(settings_of("local=true", "workers=0", program="evaluate"))
    report = assess(load_model(checkpoint), [Piece("song", FileSource(song), None)], settings, None)
    expected = [(start, key) for start, _, key in segments_of(report.predictions.answers[0].local)]
    assert len(expected) > 1

    def found(path):
        return [(start, key) for start, _, key in keynet.detect(song, local=True, model=path).segments]

    assert found(checkpoint) == expected
    if refusal:
        with pytest.raises(keynet.UnreadableFileError, match=f"cannot be exported: .*{refusal}"):
            export_checkpoint(str(checkpoint), tmp_path / "model.onnx")
    else:
        export_checkpoint(str(checkpoint), tmp_path / "model.onnx")
        assert found(tmp_path / "model.onnx") == expected


def test_an_export_without_local_keys_says_so(tmp_path, library):
    export = tmp_path / "model.onnx"
    export_checkpoint(str(saved(tmp_path, "own_scores", "midi")), export, global_only=True)
    assert keynet.detect(library / "notes.mid", model=export).key == OTHER_KEY
    with pytest.raises(keynet.KeynetError, match="--global-only"):
        keynet.detect(library / "notes.mid", local=True, model=export)
