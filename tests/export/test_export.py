"""An export gives the answers of its checkpoint, and the command takes either."""

import json
import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import onnx
import pytest
import torch

import keynet
from keynet import weights
from keynet.detection.api import analyse_file
from keynet.export.writing import export_checkpoint
from keynet.inference.export_format import FORMAT
from keynet.io.audio import read_audio
from keynet.io.midi import read_midi
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model, save_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import Notes
from keynet.theory.key import key_of_class
from keynet.theory.timeline import segments_of, smoothest_path
from tests.command import running
from tests.fixtures.record_exports import FOLDER, answers, tiny_model
from tests.media import write_audio
from tests.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi

SHIPPED = Path(weights.__file__).parent
EXPORT = str(Path(running.KEYNET).with_name("keynet-export"))


@pytest.fixture(scope="module")
def pieces(tmp_path_factory):
    """For each kind: a piece of a few steps, an ordinary one, and one of several chunks at every stage."""
    folder = tmp_path_factory.mktemp("pieces")
    notes = compose(0, KEY, 25, "pop").notes
    audio = render(notes, 11025, tuning_cents=-22)[:-4000]
    # With a rest longer than a chunk of the piano roll.
    later = Notes(
        notes.start + 1630, notes.end + 1630, notes.pitch + 2, notes.velocity, notes.program, notes.is_drum
    )
    long_audio = np.concatenate([np.tile(audio, 11), song(OTHER_KEY, rate=11025)[:-4000], audio / 9])
    return {
        "audio": [
            write_audio(folder / f"{index}.wav", samples, 11025, "wav-float")
            for index, samples in enumerate((audio[:18000], audio, long_audio))
        ],
        "midi": [
            write_midi(folder / f"{index}.mid", some)
            for index, some in enumerate((notes.select(notes.start < 2), notes, Notes.join([notes, later])))
        ],
    }


def frames_of(model, path):
    """The whole piece at once, rounded as the feature cache stores it."""
    feature = model.feature
    music = read_midi(path).to_array() if feature.reads_notes else read_audio(path, feature.sample_rate)
    return feature(torch.from_numpy(music)[None]).to(feature.cache_dtype).float()


@torch.inference_mode()
def assert_agrees(model_path, checkpoint, paths):
    model = load_model(checkpoint)
    for path in paths:
        frames, analysis = frames_of(model, path), analyse_file(str(path), True, model_path)
        expected = model.probabilities(frames, torch.tensor([frames.shape[1]]))[0].numpy()
        np.testing.assert_allclose(analysis.probabilities, expected, atol=1e-3)
        local = np.exp(analysis.timeline.log_probabilities)
        expected = np.exp(model.local_log_probabilities(frames[0], 20.0))
        assert 0 <= len(expected) - len(local) <= 2  # the last frame reaches past the end
        np.testing.assert_allclose(local, expected[: len(local)], atol=5e-3)
        steps = model.steps(frames)
        assert analysis.timeline.change_cost == pytest.approx(float(model.change_cost(steps)), 1e-2)
        assert (analysis.scale_cases is not None) == model.tells_scales
        if model.tells_scales:
            np.testing.assert_allclose(
                analysis.scale_cases, model.scale_cases(steps)[0].softmax(-1), atol=2e-3
            )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["audio", "midi"])
@pytest.mark.parametrize(("model", "pair"), [(None, "pretrained"), ("open", "pretrained-open")])
def test_the_shipped_exports_are_those_of_the_shipped_checkpoints(pieces, model, pair, kind):
    assert_agrees(model, f"{pair}-{kind}", pieces[kind])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["audio", "midi"])
def test_a_users_checkpoint_and_its_export(tmp_path, pieces, kind):
    checkpoint, export = tmp_path / "mine.ckpt", tmp_path / "mine.onnx"
    model = tiny_model(kind)
    if kind == "audio":  # with kernels that it has learned
        model = build_model(model.config["model"], model.config["feature"] | {"trainable": True})
        model.temperature.fill_(0.3)
        model.feature.transform.kernel_change.data.normal_(std=10)
    save_model(checkpoint, model, {})
    if kind == "audio":
        done = running.keynet(checkpoint, export, program=EXPORT)
        assert done.stdout == done.stderr == ""
    else:
        export_checkpoint(str(checkpoint), export)
    assert sorted(tmp_path.iterdir()) == [checkpoint, export]
    assert_is_sound_and_anonymous(export)
    assert_agrees(export, checkpoint, pieces[kind])
    assert_agrees(checkpoint, checkpoint, pieces[kind])
    printed = running.records(running.keynet("--json", "--model", export, *pieces[kind]))
    assert [record["confidence"] for record in printed] == pytest.approx(
        [keynet.detect(path, model=checkpoint).confidence for path in pieces[kind]], abs=1e-3
    )


def assert_is_sound_and_anonymous(export):
    container = onnx.load(export)
    stages = [zlib.decompress(node.attribute[0].t.raw_data) for node in container.graph.node]
    for data in (*stages, export.read_bytes()):
        onnx.checker.check_model(onnx.load_from_string(data))
        assert not re.search(rb"\w{3}\.py\b|site-packages", data)


@pytest.mark.slow
def test_the_shipped_files_are_small_and_anonymous():
    assert sum(path.stat().st_size for path in [*SHIPPED.glob("*.onnx"), *SHIPPED.glob("*.ckpt")]) < 6e6
    for name in weights.MODEL_NAMES:
        assert_is_sound_and_anonymous(weights.shipped_file(name, ".onnx"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "kind"),
    [*((version, kind) for version in range(1, FORMAT + 1) for kind in ("audio", "midi")), (4, "frame_wise")],
)
def test_each_format_gives_its_recorded_answers(version, kind):
    export = FOLDER / f"exports_v{version}" / f"{kind}.onnx"
    recorded, found = json.loads(export.with_suffix(".json").read_text()), answers(export, kind)
    for name, values in recorded.items():
        np.testing.assert_allclose(found[name], values, atol=2e-3, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("path", ["exports_v1/audio.onnx", "checkpoints_v1/keynet.ckpt"])
def test_a_model_of_format_1_keeps_its_shortest_sound_and_its_plain_smoothing(pieces, path):
    short = keynet.detect(song()[: round(1.4 * RATE)], RATE, model=FOLDER / path)
    assert (short.key, short.runner_up) == (None, None)
    assert keynet.detect(song(), RATE, model=FOLDER / path).scale is None
    timeline = analyse_file(str(pieces["audio"][1]), True, FOLDER / path).timeline
    plain = segments_of(smoothest_path(timeline.log_probabilities, 0.5 if "onnx" in path else 2.0))
    found = keynet.detect(pieces["audio"][1], local=True, model=FOLDER / path).segments
    assert [(each.start, each.key) for each in found] == [(each.start, each.key) for each in plain]


def with_metadata(data, **changes):
    model = onnx.load_from_string(data)
    metadata = {entry.key: entry.value for entry in model.metadata_props} | changes
    onnx.helper.set_model_props(model, {key: value for key, value in metadata.items() if value})
    return model.SerializeToString()


def with_a_bit_flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: with_metadata(data, **{"keynet.format": "99"}), "format 99 is later .* upgrade keynet"),
        (lambda data: with_metadata(data, **{"keynet.format": None}), "not one that keynet-export wrote"),
        (lambda data: with_metadata(data, **{"keynet.graph_format": "1"}), "without --graph"),
        (lambda data: with_metadata(data, **{"keynet.settings": None}), "damaged"),
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: data[:-5], "truncated"),
        (lambda data: b"", "empty"),
        (with_a_bit_flipped, "checksum"),
    ],
)
def test_a_bad_export_is_refused(tmp_path, capfd, change, cause):
    path = tmp_path / "bad.onnx"
    path.write_bytes(change((FOLDER / "exports_v1" / "audio.onnx").read_bytes()))
    with pytest.raises(keynet.UnreadableFileError, match=f"bad.onnx: .*{cause}"):
        keynet.detect(song(), RATE, model=path)
    assert capfd.readouterr() == ("", "")


def test_a_model_is_loaded_again_when_its_file_changes(tmp_path):
    path = shutil.copy(FOLDER / "exports_v1" / "audio.onnx", tmp_path / "model.onnx")
    before = keynet.detect(song(), RATE, model=path)
    shutil.copy(SHIPPED / "audio.onnx", path)
    assert before != keynet.detect(song(), RATE, model=path) == keynet.detect(song(), RATE)


def saved(folder, model, feature):
    path = folder / f"{model}-{feature}.ckpt"
    save_model(path, build_model({"name": model}, {"name": feature}), {})
    return path


@pytest.mark.parametrize(("feature", "kind"), [("cqt", "audio"), ("midi", "midi")])
@torch.inference_mode()
def test_any_key_model_answers_as_in_evaluation(tmp_path, pieces, feature, kind):
    checkpoint, path = saved(tmp_path, "template", feature), pieces[kind][1]
    model, estimate = load_model(checkpoint), keynet.detect(path, local=True, model=checkpoint)
    frames = frames_of(model, path)
    confidence, index = model.probabilities(frames, torch.tensor([frames.shape[1]]))[0].max(0)
    assert (estimate.key, estimate.confidence) == (key_of_class(int(index)), pytest.approx(float(confidence)))
    local = segments_of(smoothest_path(model.local_log_probabilities(frames[0], 20.0), model.smoothing))
    assert [(each.start, each.key) for each in estimate.segments] == [
        (each.start, each.key) for each in local
    ]
    shipped = keynet.detect(path, model="open")
    assert (estimate.tonalness, estimate.tuning_cents) == (shipped.tonalness, shipped.tuning_cents)


@pytest.mark.slow
def test_the_command_plays_midi_to_an_audio_checkpoint(tmp_path):
    write_audio(tmp_path / "song.wav", song(), RATE)
    write_audio(tmp_path / "silence.wav", 0 * song(), RATE)
    write_midi(tmp_path / "notes.mid", cadences(OTHER_KEY))
    found = running.answers("--jobs", 2, "--local", "--model", saved(tmp_path, "template", "cqt"), tmp_path)
    expected = {"notes": str(OTHER_KEY), "silence": None, "song": str(KEY)}
    assert {name: record["key"] for name, record in found.items()} == expected
    assert all(record["segments"] for record in found.values())


def test_models_that_cannot_answer_are_refused(tmp_path, pieces):
    with pytest.raises(keynet.UnreadableFileError, match=r"not a key model: .* tells tonality only"):
        keynet.detect(song(), RATE, model=saved(tmp_path, "variance", "cqt"))
    with pytest.raises(keynet.UnreadableFileError, match=r"0\.wav: the model reads MIDI notes"):
        keynet.detect(pieces["audio"][0], model=saved(tmp_path, "template", "midi"))
    assert "end in .onnx" in running.keynet("a.onnx", "b.ckpt", program=EXPORT, status=2).stderr
    diverged = tiny_model("audio")
    diverged.temperature.fill_(float("nan"))
    save_model(tmp_path / "diverged.ckpt", diverged, {})
    with pytest.raises(keynet.KeynetError, match="not numbers"):
        keynet.detect(song(), RATE, model=tmp_path / "diverged.ckpt")
