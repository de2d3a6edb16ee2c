"""The two programs from the arguments that a shell gives them, in this process where that will do."""

import csv
import os
import subprocess
import sys
from datetime import datetime
from types import SimpleNamespace

import pytest
import soundfile
from hydra.utils import instantiate

from keynet.models.checkpoint import load_model
from keynet.models.duan.spc import SingleProfileCorrelation
from keynet.runs import cli
from keynet.runs.config.overrides import with_quoted_paths
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS
from tests.running import ROOT, SMALL, settings_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("model=hmn", "model is 'hmn'; expected one of allconv, dictionary"),
        ("model.profil=binary", "no setting model.profil; model=spc has profile"),
        ("model spc", "expected SETTING=VALUE"),
        ("model=spc,mpc", "add -m"),
        ("experiment=null", "takes a name"),
        ("experiment=keynet_midi", "corpora is not set"),
        ("dataset=gtzan dataset.path=nowhere output_dir=a/b", "nowhere"),
        ("-m dataset=gtzan dataset.path=nowhere", "nowhere"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_folder(run, tmp_path, arguments, cause):
    status, _, errors = run(cli.train_main, *arguments.split())
    assert (status, errors.count("\n")) == (1, 1)
    assert cause in errors
    assert not list(tmp_path.iterdir())


def test_a_folder_that_was_there_stays_after_a_mistake(run, tmp_path):
    (tmp_path / "mine").mkdir()
    assert run(cli.evaluate_main, "output_dir=mine")[0] == 1
    assert (tmp_path / "mine").is_dir()


@pytest.mark.parametrize("path", ["Björk, live (1997)", "a=b", "007", "it's [new]", "C:\\music\\"])
def test_a_path_needs_no_quotes_for_hydra(path):
    once = with_quoted_paths(["dataset=manifest", f"dataset.path={path}"])
    assert settings_of(*once)["dataset"]["path"] == path
    assert with_quoted_paths(once) == once  # DDP starts its other processes with these


def test_lists_and_sweeps_of_paths_stay_so():
    assert with_quoted_paths(["dataset.path=[é, b]", "resume=true"]) == [
        "dataset.path=['é','b']",
        "resume=true",
    ]
    assert with_quoted_paths(["-m", "ckpt=é,b", "output_dir=a,b"]) == [
        "-m",
        "ckpt='é','b'",
        "output_dir='a,b'",
    ]


def test_users_text_stays_text_from_the_manifest_to_every_output(run, tmp_path):
    (music := tmp_path / "é, a=b").mkdir()
    for name in ("=$x^$", "b", "c"):
        soundfile.write(music / f"{name}.wav", render(compose(1, KEYS[2], 6, "classical").notes, 8000), 8000)
        (music / f"{name}.lab").write_text("0 6 D\n")
    rows = "=$x^$.wav,D,=1+1,\x1b[2J\nb.wav,D,=1+1,pop\nc.wav,D,=1+1,pop\n"
    (music / "manifest.csv").write_text(f"path,key,group,genre\n{rows}")
    data = ("dataset=manifest", f"dataset.path={music.name}", "split=all", "workers=0")
    status, text, errors = run(cli.evaluate_main, "ckpt=pretrained", *data, "local=true", "output_dir=o=1")
    assert (status, errors) == (0, "")
    assert "\x1b" not in text and r"\x1b[2J" in text
    predictions, segments = (
        list(csv.DictReader((tmp_path / "o=1" / name).read_text().splitlines()))
        for name in ("predictions.csv", "segments.csv")
    )
    assert (predictions[0]["path"], predictions[0]["group"]) == ("'=$x^$.wav", "'=1+1")
    assert [segments[0][column] for column in ("path", "start", "key")] == ["'=$x^$.wav", "0.0", "D major"]
    assert float(segments[-1]["end"]) == pytest.approx(6.3, abs=0.3)
    assert (tmp_path / "o=1/timeline.png").exists()  # matplotlib would refuse `$x^$` as mathematics


def test_ctrl_c_in_training_ends_quietly(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(SingleProfileCorrelation, "rows", interrupt)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Lightning would leave Ctrl-C ignored
    assert run(cli.train_main, *SMALL, "feature=midi") == (130, "", "")
    assert not list(tmp_path.iterdir())


def test_a_closed_pipe_ends_quietly(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, ROOT / "train.py", "--cfg", "job"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("sweep", [(), ("-m", "seed=0,1")])
def test_runs_that_start_in_the_same_second_get_a_folder_each(run, recordings, tmp_path, monkeypatch, sweep):
    monkeypatch.setattr(
        "hydra.core.utils.datetime", SimpleNamespace(now=lambda: datetime(2026, 1, 2, 3, 4, 5))
    )
    data = ("dataset=manifest", f"dataset.path={recordings}", "workers=0")
    profiles = {"03-04-05": "binary", "03-04-05-2": "harmonic"}
    for profile in profiles.values():
        assert run(cli.train_main, *sweep, *data, "model=template", f"model.profile={profile}")[0] == 0
    assert sorted(path.name for path in tmp_path.glob("outputs/*/*")) == list(profiles)
    for name, profile in profiles.items():
        folder = tmp_path / "outputs/2026-01-02" / name
        saved = [load_model(path).config["model"]["profile"] for path in folder.rglob("model.ckpt")]
        assert saved == [profile] * (2 if sweep else 1)
        assert (folder / "summary.csv").exists() == bool(sweep)


def test_a_bad_value_is_refused_before_torch_is_imported(tmp_path):
    command = [sys.executable, "-X", "importtime", ROOT / "train.py", "seed=abc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 1 and "error: seed is 'abc'; expected a whole number" in done.stderr
    assert "hydra" in imported and not imported & {"torch", "lightning"}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "target",
    [
        "keynet.runs.lightning_setup.callbacks.BestEpoch",
        "keynet.runs.config.output_folder.NewFolders",
        "keynet.runs.sweep.search.SearchDirection",
        "keynet.runs.sweep.summary.SweepSummary",
    ],
)
def test_every_target_that_a_stored_config_names_is_still_built(target):
    assert type(instantiate({"_target_": target})).__name__ == target.rpartition(".")[2]
