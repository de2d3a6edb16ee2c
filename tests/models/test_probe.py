import numpy as np
import pytest
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from keynet.errors import KeynetError
from keynet.features.midi import NoteRoll
from keynet.models.checkpoint import load_model
from keynet.models.probe import Probe
from tests.running import train
from tests.stored_frames import write_stored_frames

MIXING = np.random.default_rng(0).normal(size=(12, 40))
QUICK = ("model=probe", "trainer.max_epochs=40", "model.learning_rate=0.05", "trainer.limit_val_batches=0")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The number of unique classes")
def test_a_linear_probe_on_an_embedding_answers_as_logistic_regression_does(tmp_path):
    stored = write_stored_frames(tmp_path, lambda chroma: 1000 * chroma @ MIXING)
    train(tmp_path / "out", *QUICK, "model.hidden=0", *stored)
    model = load_model(tmp_path / "out/model.ckpt")
    learned, unseen = (
        np.stack([np.load(tmp_path / f"{split}{key}.npy").mean(0) for key in range(24)])
        for split in ("train", "valid")
    )
    expected = LogisticRegression().fit(scale(learned, axis=1), range(24)).predict(scale(unseen, axis=1))
    found = model.class_scores(torch.tensor(unseen).float()[:, None], torch.ones(24)).argmax(1)
    assert found.tolist() == expected.tolist() == list(range(24))
    assert sum(each.numel() for each in model.parameters()) == 24 * 41


@pytest.mark.slow
def test_the_hidden_layer_learns_the_mode_which_no_line_separates(tmp_path):
    common = (*QUICK, "model.target=mode", "model.learning_rate=0.01", *write_stored_frames(tmp_path))
    assert train(None, *common).figures()["accuracy"] > 0.9
    assert train(None, *common, "model.hidden=0").figures()["accuracy"] < 0.75


@pytest.mark.parametrize("settings", [{"target": "genre"}, {"hidden": -1}, {"dropout": 1}])
def test_a_bad_setting_is_named(settings):
    with pytest.raises(KeynetError, match=next(iter(settings))):
        Probe(NoteRoll(), **settings)
