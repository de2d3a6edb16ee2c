from pathlib import Path

import numpy as np
import pytest
import torch

from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.evaluation.predict import Prediction
from keynet.models.checkpoint import load_model
from keynet.runs.config.settings import TrainSettings
from keynet.runs.train.initialise import Initialiser
from keynet.runs.train.run import read_datasets
from keynet.runs.train.self_training import _with_labels, model_labelled
from keynet.theory import KEYS, NO_KEY, Label
from tests.fixtures.record import FOLDER
from tests.media import write_audio
from tests.music import RATE, song
from tests.running import settings_of, train

pytestmark = pytest.mark.slow

QUICK = ("model=keynet", "workers=0", "trainer.max_epochs=1", "augment.crop=4")
SONGS = {"a.wav": KEYS[2], "album/b.wav": KEYS[17], "c.wav": KEYS[9]}


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    (folder / "album").mkdir()
    for name, key in SONGS.items():
        write_audio(folder / name, song(key), RATE)
    write_audio(folder / "silence.wav", 0 * song(), RATE)
    (folder / "broken.mp3").write_bytes(b"not audio")
    (folder / "manifest.csv").write_text(f"path,key,split\na.wav,{KEYS[2]},train\nc.wav,{KEYS[9]},valid\n")
    return folder


def labelled(music):
    return ("dataset=manifest", f"dataset.path={music}")


def test_the_teacher_labels_what_has_a_key_and_never_sees_the_datasets_own_files(music):
    settings = TrainSettings.of(
        settings_of(*QUICK, *labelled(music), "init=pretrained", f"unlabelled={music}")
    )
    data = read_datasets(settings)
    pieces, notes = model_labelled(data.unlabelled, Initialiser(settings, data.own).new_model(), settings)
    assert {piece.name: piece.label for piece in pieces} == {
        "unlabelled/album/b.wav": Label.of_key(KEYS[17]),
        "unlabelled/silence.wav": None,
    }
    assert {segment.key for segment in pieces[0].segments} == {KEYS[17]}
    assert "1 of 3" in notes[0] and "broken.mp3" in notes[1]


@pytest.mark.parametrize(
    ("chances", "taught"),
    [
        ({2: 0.8, 9: 0.2}, {2}),
        ({2: 0.5, 23: 0.3, 9: 0.2}, {2, 23}),
        ({NO_KEY: 0.8, 14: 0.19, 2: 0.01}, {14}),
        ({NO_KEY: 0.95, 14: 0.05}, set()),
    ],
    ids=["sure", "torn", "sparse", "keyless"],
)
def test_a_label_allows_every_key_that_the_teacher_is_torn_between(chances, taught):
    logits = np.log([chances.get(index, 1e-9) for index in range(25)])
    piece = _with_labels(
        Prediction(Piece("a", FileSource(Path("a.wav")), None), logits, {"key": np.full(30, 2)})
    )
    assert piece.label == (Label(frozenset(KEYS[index] for index in taught)) if taught else None)
    assert bool(piece.segments) == (len(taught) == 1)


def test_unlabelled_music_changes_what_is_learned(tmp_path, music):
    def weights(name, *overrides):
        train(tmp_path / name, *QUICK, "init=pretrained", *overrides)
        return torch.cat([each.flatten() for each in load_model(tmp_path / name / "model.ckpt").parameters()])

    start = torch.cat([each.flatten() for each in load_model("pretrained-audio").parameters()])
    plain = weights("plain", *labelled(music))
    assert not torch.equal(plain, weights("mixed", *labelled(music), f"unlabelled=[{music / 'album'}]"))
    torch.testing.assert_close(weights("blend", *labelled(music), "init_share=0.25"), plain.lerp(start, 0.25))
    assert not torch.equal(start, weights("alone", "dataset=folder", f"dataset.path={music}"))


@pytest.mark.parametrize("design", [1, 2])
def test_an_earlier_checkpoint_fine_tunes_in_its_own_design(tmp_path, music, design):
    init = FOLDER / f"checkpoints_v{design}/keynet.ckpt"
    train(tmp_path, *QUICK, *labelled(music), "model.width=4", f"init={init}")
    assert load_model(tmp_path / "model.ckpt").design == design


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (("unlabelled={}",), "add init=pretrained"),
        (("init_share=0.5",), "init=, which is not given"),
        (("init=pretrained", "unlabelled={}/nowhere"), "nowhere: no such"),
    ],
)
def test_wrong_calls_are_refused_before_any_work(music, overrides, cause):
    with pytest.raises(KeynetError, match=cause):
        train(None, *QUICK, *labelled(music), *(each.format(music) for each in overrides))
