import json
import pathlib

import numpy as np
import pytest
import torch

from keynet.errors import UnreadableFileError
from keynet.models import checkpoint
from keynet.models.checkpoint import FORMAT, load_checkpoint, load_model, save_model
from tests.fixtures.record import FOLDER, answers
from tests.running import MODEL_NAMES

STORED = sorted(FOLDER.glob("checkpoints_v*/*.ckpt"))
SAMPLE = FOLDER / "checkpoints_v1/template.ckpt"


def test_every_model_has_a_fixture():
    assert set(MODEL_NAMES) <= {path.stem for path in STORED}


@pytest.mark.slow
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_checkpoint_gives_its_recorded_answers(path):
    recorded = json.loads(path.with_suffix(".json").read_text())
    np.testing.assert_allclose(answers(load_model(path)), recorded, rtol=0.02, atol=1e-4)


def edited(folder, **changes):
    content = torch.load(SAMPLE, weights_only=True)
    content["keynet"] |= changes
    torch.save(content, folder / "edited.ckpt")
    return folder / "edited.ckpt"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": FORMAT + 1}, "later than this keynet reads"),
        ({"format": None}, "not a keynet checkpoint"),
        ({"model": {"name": "os.system"}}, "'os.system' is neither keynet's own nor registered"),
        ({"model": {"_target_": "builtins.print"}}, "neither keynet's own nor registered"),
        ({"model": {"name": "template", "_target_": "builtins.print"}}, "_target_"),
        ({"feature": {"name": "base"}}, "neither keynet's own nor registered"),
        ({"model": {"name": "markov"}}, "settings and weights do not fit"),
        ({"model": 3}, "settings and weights do not fit"),
    ],
)
def test_a_checkpoint_that_is_not_ours_to_build_is_refused(tmp_path, changes, cause):
    with pytest.raises(UnreadableFileError, match=f"edited.ckpt: .*{cause}"):
        load_model(edited(tmp_path, **changes))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a keynet checkpoint"),
        (b"<html>", "not a keynet checkpoint"),
        (SAMPLE.read_bytes()[:1500], "truncated or damaged"),
    ],
    ids=["empty", "text", "truncated"],
)
def test_a_broken_file_is_named(tmp_path, content, cause):
    (tmp_path / "broken.ckpt").write_bytes(content)
    with pytest.raises(UnreadableFileError, match=f"broken.ckpt: .*{cause}"):
        load_model(tmp_path / "broken.ckpt")


def test_opening_a_checkpoint_runs_none_of_its_code(tmp_path):
    class Touches:
        def __reduce__(self):
            return pathlib.Path.touch, (tmp_path / "touched",)

    with pytest.raises(UnreadableFileError, match="tensors and plain values only"):
        load_model(edited(tmp_path, data=Touches()))
    assert not (tmp_path / "touched").exists()


@pytest.mark.slow
def test_a_write_that_fails_leaves_the_earlier_checkpoint(tmp_path, monkeypatch):
    def fail_half_way(content, file):
        file.write(b"PK")
        raise KeyboardInterrupt

    model, data = load_checkpoint(SAMPLE)
    save_model(tmp_path / "model.ckpt", model, data)
    monkeypatch.setattr(checkpoint.torch, "save", fail_half_way)
    with pytest.raises(KeyboardInterrupt):
        save_model(tmp_path / "model.ckpt", model, data)
    assert [path.name for path in tmp_path.iterdir()] == ["model.ckpt"]
    assert np.array_equal(answers(load_model(tmp_path / "model.ckpt")), answers(model))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pretrained-audio", "pretrained-midi"])
def test_a_shipped_model_hears_cadences_and_needs_no_local_data(name):
    model, data = load_checkpoint(name)
    assert [model.task.classes[index] for index in answers(model).argmax(1)] == ["D major", "F minor"]
    assert "dataset" not in data


def test_the_window_and_the_smoothing_are_stored_since_format_3():
    old, new = load_model(SAMPLE), load_model(FOLDER / "checkpoints_v3/template_decoding.ckpt")
    assert (old.window, old.smoothing, new.window, new.smoothing) == (20, 0, 6, 3)
