import csv
import json

import numpy as np
import pretty_midi
import pytest
import soundfile
import torch

from keynet.errors import KeynetError
from keynet.models.checkpoint import load_model
from keynet.models.keynet.model import Keynet
from keynet.runs import evaluate
from keynet.runs.config.settings import TrainSettings
from keynet.runs.train import cross_validation
from keynet.runs.train.initialise import Initialiser
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from keynet.weights import MODEL_NAMES
from tests.running import SMALL, evaluate_in, run_program, settings_of, train

pytestmark = pytest.mark.slow

NETWORK = ("model=keynet", "feature=midi", "model.width=4", *SMALL)


@pytest.fixture(scope="module")
def labelled_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    for name, key in (("a.wav", KEYS[2]), ("c.wav", KEYS[16])):
        soundfile.write(folder / name, render(compose(1, key, 20, "classical").notes, 11_025), 11_025)
    score, rows = pretty_midi.PrettyMIDI(), compose(2, KEYS[5], 20, "classical").notes.to_array().tolist()
    score.instruments = [pretty_midi.Instrument(0)]
    score.instruments[0].notes = [pretty_midi.Note(80, int(pitch), start, end) for start, end, pitch in rows]
    score.write(str(folder / "b.mid"))
    (folder / "manifest.csv").write_text("path,key\na.wav,D\nb.mid,F major\ngone.mp3,C\nc.wav,Em\n")
    return folder


def test_a_sweep_and_an_evaluation_as_a_user_runs_them(tmp_path):
    swept = run_program(
        "train.py", "-m", "model=template", "feature=pitchgram,cqt", *SMALL, "output_dir=out", cwd=tmp_path
    )
    assert swept.returncode == 1
    assert swept.stderr.count("\n") == 1 and "feature=pitchgram" in swept.stderr
    assert "95% interval" in swept.stdout
    done = run_program(
        "evaluate.py", "ckpt=out/1/model.ckpt", "split=all", "local=true", "output_dir=e", cwd=tmp_path
    )
    assert (done.returncode, done.stderr) == (0, "")
    figures = json.loads((tmp_path / "e/metrics.json").read_text())
    assert figures["accuracy"] > 0.5
    assert figures["seg"] == min(figures["overseg"], figures["underseg"])
    assert len(list(csv.DictReader((tmp_path / "e/predictions.csv").open()))) == 56
    assert {path.name for path in (tmp_path / "e").glob("*.png")} == {"confusion.png", "timeline.png"}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["dataset=gtzan", "dataset.path=nowhere"], "nowhere"),
        (["dataset=manifest"], "dataset.path"),
        (["model=keynet", "feature=cqt"], "do not suit model=keynet"),
        (["model=spc", "local=true"], "needs a key model"),
        (["model=template", "model.profile=bach"], "bach"),
        (["split=test"], "no test pieces"),
        (["folds=1"], "folds is 1"),
        (["seed=x"], "seed is 'x'"),
        (["~seed"], "seed is needed"),
        (["exclude=genre:polka"], "genre:polka"),
        (["init=nowhere.ckpt"], "nowhere.ckpt"),
        (["+model.colour=red"], "colour"),
        (["feature=cens", "+feature.colour=red"], "feature=cens has no setting colour"),
        (["model=hmm", "model.tied=no"], "model.tied is 'no'; expected true or false"),
        (["feature.hop=0"], "hop is 0"),
        (["augment.crop=-3"], "augment.crop is -3"),
        (["batch_size=2.5"], "batch_size is 2.5"),
        (["trainer.max_epochs=0"], "would learn nothing"),
        (["trainer.gradient_clip_val=1"], "gradient clipping is not supported"),
    ],
)
def test_a_bad_setting_is_named_on_one_line(overrides, cause):
    small = () if overrides[0].startswith("dataset=") else SMALL
    with pytest.raises(KeynetError, match=cause) as raised:
        train(None, *small, *overrides)
    assert "\n" not in str(raised.value)


def test_a_seed_fixes_a_run():
    logits = [
        np.array(
            [each.logits for each in train(None, *NETWORK, "trainer.max_epochs=1", seed).predictions.answers]
        )
        for seed in ("seed=1", "seed=1", "seed=2")
    ]
    assert np.array_equal(logits[0], logits[1])
    assert not np.allclose(logits[0], logits[2])


def test_an_interrupted_run_resumes_at_its_last_whole_epoch(tmp_path, monkeypatch):
    epochs, loss = [], Keynet.loss

    def failing_once(self, batch):
        epochs.extend([self.current_epoch] if self.training else [])
        if self.training and epochs == [0, 0, 0, 1, 1]:
            raise MemoryError
        return loss(self, batch)

    monkeypatch.setattr(Keynet, "loss", failing_once)
    with pytest.raises(MemoryError):
        train(tmp_path, *NETWORK, "trainer.max_epochs=3", "resume=true")
    train(tmp_path, *NETWORK, "trainer.max_epochs=3", "resume=true")
    assert epochs[5:] == [1, 1, 1, 2, 2, 2]
    assert list(tmp_path.glob("logs/*/metrics.csv"))
    with pytest.raises(KeynetError, match="other model or feature settings"):
        train(tmp_path, *NETWORK, "model.dropout=0.3", "resume=true")


def test_folds_score_each_piece_once_by_a_model_that_never_saw_it(monkeypatch):
    seen, fit = [], cross_validation.fit

    def recording(model, settings, plan):
        seen.append({piece.name for piece in plan.train})
        return fit(model, settings, plan)

    monkeypatch.setattr(cross_validation, "fit", recording)
    pieces = [answer.piece for answer in train(None, "model=spc", *SMALL, "folds=3").predictions.answers]
    assert len({piece.name for piece in pieces}) == len(pieces) == 56
    assert not any(piece.name in seen[int(piece.columns["fold"]) - 1] for piece in pieces)


def test_fine_tuning_starts_from_the_checkpoint(tmp_path):
    train(tmp_path / "first", *NETWORK, "trainer.max_epochs=1")
    start = tmp_path / "first/model.ckpt"
    train(tmp_path / "next", *NETWORK, "trainer.max_epochs=1", "seed=5", f"init={start}")
    before, after = (load_model(path).network.entry.weight for path in (start, tmp_path / "next/model.ckpt"))
    assert 0 < (after - before).abs().max() < 0.01


def test_the_pretrained_model_is_chosen_by_the_file(tmp_path, labelled_files):
    report = evaluate_in(
        tmp_path, "ckpt=pretrained", "dataset=manifest", f"dataset.path={labelled_files}", "split=all"
    )
    assert [answer.piece.name for answer in report.predictions.answers] == ["a.wav", "b.mid", "c.wav"]
    assert (report.figures()["accuracy"], report.figures()["unreadable"]) == (1, 1)
    assert "gone.mp3" in report.text()


def test_a_missing_midi_file_does_not_stop_the_audio(tmp_path, labelled_files, monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    (tmp_path / "list.csv").write_text(f"path,key\n{labelled_files}/a.wav,D\ngone.mid,C\n")
    data = ("dataset=manifest", f"dataset.path={tmp_path}/list.csv", "split=all")
    figures = evaluate_in(tmp_path, "ckpt=pretrained", *data).figures()
    assert (figures["n"], figures["unreadable"]) == (1, 1)


def test_the_pretrained_model_can_be_fine_tuned(tmp_path, labelled_files):
    data = ("dataset=manifest", f"dataset.path={labelled_files}", "workers=0")
    report = train(tmp_path, "model=keynet", "init=pretrained", *data, "trainer.max_epochs=2", "split=all")
    assert report.figures()["accuracy"] == 1
    tuned, shipped = load_model(tmp_path / "model.ckpt"), load_model("pretrained-audio")
    assert not torch.equal(tuned.network.entry.weight, shipped.network.entry.weight)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_shipped_model_is_a_start_for_the_default_settings(name):
    settings = TrainSettings.of(settings_of("model=keynet", f"init={name}"))
    started, shipped = Initialiser(settings, []).new_model(), load_model(name)
    torch.testing.assert_close(started.state_dict(), shipped.state_dict())
