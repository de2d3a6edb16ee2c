"""`predictions=` and `against=`. No test here has any audio: a table of answers needs none."""

import json
import subprocess
import sys

import mir_eval
import numpy as np
import pytest

from keynet.errors import KeynetError
from keynet.runs import evaluate
from keynet.theory import KEYS
from tests.music import KEY
from tests.running import SMALL, evaluate_in, train

MANIFEST = """path,key,group
Björk/01.mp3,C major,Björk
Björk/02.mp3,A minor,Björk
Cream/01.mp3,F# minor,Cream
=Dido/Here With Me.mp3,Eb major,Dido
"""
NAMES = ["Björk/01.mp3", "Björk/02.mp3", "Cream/01.mp3", "=Dido/Here With Me.mp3"]
RIGHT = ["C major", "A minor", "F# minor", "Eb major"]


@pytest.fixture
def scored(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    (tmp_path / "music").mkdir()

    def score(table, *overrides, manifest=MANIFEST, column=""):
        (tmp_path / "music/manifest.csv").write_text(manifest, encoding="utf-8")
        (tmp_path / "theirs.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        data = ("dataset=manifest", f"dataset.path={tmp_path}/music", "split=all")
        return evaluate_in(tmp_path / "out", f"predictions={tmp_path}/theirs.csv{column}", *data, *overrides)

    return score


def table(paths=NAMES, keys=RIGHT, header="path,estimate\n", between=","):
    return header + "".join(f"{path}{between}{key}\n" for path, key in zip(paths, keys, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        table(keys=["C", "a", "11A", "D#:maj"]),
        table(header="Results of 2024\n\nFile;Key\n", between=";").encode("cp1252"),
        table(header="", between="\t").encode("utf-16"),
        table(keys=["C,major", "A,minor", "F#,minor", "Eb,major"], header="filename,key,scale\n"),
        table(keys=[f"B,{key}" for key in RIGHT], header="path,key,prediction\n"),
        table(header="path,mine\n") + "Björk/01.mp3,C\n",
        table([f"music/{name}" for name in NAMES]),
        table(["C:\\Users\\me\\" + name.replace("/", "\\").upper() for name in NAMES]),
        table([f"../wav/{name[:-4]}.wav".replace("ö", "o\u0308") for name in NAMES]),
        table(["file:///m/Bj%C3%B6rk/01.mp3", "02", "./Cream/01.mp3", "'=Dido/Here With Me.mp3"]),
        table() + "Other/02.mp3,B\n",
    ],
    ids=range(11),
)
def test_the_same_answers_however_they_are_written(scored, text):
    figures = scored(text).figures()
    assert (figures["n"], figures["accuracy"], figures["unanswered"]) == (4, 1, 0)


@pytest.mark.slow
def test_a_piece_with_no_answer_counts_as_wrong(scored, tmp_path):
    report = scored("path,estimate\nBjörk/01.mp3,G\nCream/01.mp3,error\nOther/02.mp3,Am\nBjörk/03.mp3,C\n")
    figures = json.loads((tmp_path / "out/metrics.json").read_text())
    assert (figures["n"], figures["mirex"], figures["unanswered"]) == (4, 0.5 / 4, 3)
    assert "ece" not in figures
    assert "3 of the scored pieces have no answer" in report.text()
    assert "2 of its paths name no piece" in report.text()
    assert scored((tmp_path / "out/predictions.csv").read_bytes()).figures() == figures


def test_no_answer_is_not_no_key(scored):
    manifest = "path,key\na.mp3,X\nb.mp3,X\nc.mp3,C\n"
    figures = scored("path,estimate\na.mp3,no key\nc.mp3,C\n", manifest=manifest).figures()
    assert [figures[name] for name in ("accuracy", "mirex", "mode_accuracy")] == pytest.approx([2 / 3] * 3)


@pytest.mark.slow
def test_the_commands_own_csv_is_read(scored, library, tmp_path):
    files = [library / "song.wav", library / "silence.wav", tmp_path / "gone.mp3"]
    command = [sys.executable, "-c", "from keynet.command.cli import main; main()", "--csv", "--jobs", "1"]
    command += ["--notation", "{camelot0} - {short}", *files]
    printed = subprocess.run(command, capture_output=True, check=False).stdout
    manifest = table(files, [KEY, "X", "X"], "path,key\n")
    figures = scored(printed, manifest=manifest).figures()
    assert (figures["n"], figures["accuracy"], figures["unanswered"]) == (3, pytest.approx(2 / 3), 1)


def test_files_of_a_flat_folder_go_by_their_names(scored):
    manifest = "path,key\npop/pop.00001.mp3,C\nrock/rock.00001.mp3,Am\n"
    text = "id,key\n/audio/pop.00001.wav,C\n/audio/rock.00001,Am\n"
    assert scored(text, manifest=manifest).figures()["accuracy"] == 1


def test_a_column_is_named_after_a_colon(scored):
    text = table(keys=[f"{key},B" for key in RIGHT], header="path,Theirs,other\n")
    assert [scored(text, column=name).figures()["accuracy"] for name in (":theirs", ":Other")] == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "overrides", "cause"),
    [
        ("path,one,two\nCream/01.mp3,C,D\n", [], "name one of one, two, as in theirs.csv:two"),
        (table() + "Cream/01.mp3,C\n", [], "line 6: a duplicate of line 4 that disagrees"),
        (table(keys=["C", "H moll", "C", "C"]), [], "line 3: unknown key 'H moll'"),
        ("path,estimate\n01.mp3,C\n", [], "line 2: '01.mp3' may be 'Björk/01.mp3' or 'Cream/01.mp3'"),
        ("path,estimate\nelse.mp3,C\n", [], "no path names a piece"),
        ("", [], "no answers"),
        ("path,start,end,key\nCream/01.mp3,0,5,C\n", [], "add local=true"),
        (table(), ["ckpt=pretrained"], "not both"),
        (table(), ["detune=20"], "detune needs checkpoints"),
        (table(), ["against=nowhere.csv"], "nowhere.csv: no such file"),
        (table(), ["against=nowhere.ckpt"], "nowhere.ckpt: no such file"),
    ],
    ids=range(11),
)
def test_what_cannot_be_scored_is_refused(scored, text, overrides, cause):
    with pytest.raises(KeynetError, match=cause):
        scored(text, *overrides)


def test_modes_alone_are_scored_as_modes(scored, tmp_path):
    (tmp_path / "keys.csv").write_text(table(), encoding="utf-8")
    modes = table(keys=["major", "major", "minor", "major"])
    assert scored(modes).figures()["accuracy"] == 0.75
    with pytest.raises(KeynetError, match="one tells the mode, and the other the key"):
        scored(modes, f"against={tmp_path}/keys.csv")


def test_local_keys_are_scored_by_the_step(scored, tmp_path):
    for name in "abc":
        (tmp_path / f"music/{name}.lab").write_text("0 6 C\n6 10 Am\n")
    text = "path,start,end,key\na.mid,0,2,C\na.mid,4,9.5,Am\nb.mid,,,C\n"
    figures = scored(text, "local=true", manifest="path,key\na.mid,C\nb.mid,C\nc.mid,C\n").figures()
    assert (figures["accuracy"], figures["unanswered"]) == (pytest.approx((6 + 6) / 30), 1)
    assert figures["mirex"] == pytest.approx((12 + 0.3 * (2 + 4)) / 30)


@pytest.mark.slow
def test_the_difference_is_paired_and_resampled_by_group(scored, tmp_path):
    """Each artist's ten pieces are alike, so there are 30 observations and not 300."""
    references, ours, theirs = np.random.default_rng(0).integers(24, size=(3, 30))
    ours[:20], theirs[12:24] = references[:20], references[12:24]
    paths = [f"{artist}-{at}.mp3" for artist in range(30) for at in range(10)]

    def keys(classes):
        return [KEYS[index] for index in classes.repeat(10)]

    def mirex(classes):
        pairs = [(str(KEYS[one]), str(KEYS[other])) for one, other in zip(references, classes, strict=True)]
        return np.array(
            [max(mir_eval.key.weighted_score(*each) for each in (pair, pair[::-1])) for pair in pairs]
        )

    labels = [f"{key},{path.partition('-')[0]}" for key, path in zip(keys(references), paths, strict=True)]
    (tmp_path / "other.csv").write_text(table(paths[::-1], keys(theirs)[::-1]))
    manifest = table(paths, labels, "path,key,group\n")
    report = scored(table(paths, keys(ours)), f"against={tmp_path}/other.csv", manifest=manifest)
    difference = json.loads((tmp_path / "out/metrics.json").read_text())["difference"]
    gains = mirex(ours) - mirex(theirs)
    assert difference["mirex"] == pytest.approx(gains.mean())
    half = 1.96 * gains.std() / 30**0.5
    assert [difference["low"], difference["high"]] == pytest.approx(
        gains.mean() + np.array([-half, half]), abs=0.03
    )
    assert "resampling 30 groups" in report.text()


@pytest.mark.slow
def test_a_checkpoint_and_its_own_predictions_do_not_differ(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluate, "_draw", lambda *_: None)
    trained = train(tmp_path, "model=template", "feature=midi", *SMALL).figures()
    answers, model = tmp_path / "predictions.csv", tmp_path / "model.ckpt"
    for ours, theirs in ((f"predictions={answers}", model), (f"ckpt={model}", answers)):
        figures = evaluate_in(tmp_path / "again", ours, f"against={theirs}").figures()
        assert (figures["n"], figures["mirex"]) == (trained["n"], trained["mirex"])
        assert [figures["difference"][name] for name in ("mirex", "low", "high")] == [0, 0, 0]


@pytest.mark.slow
def test_a_folder_gets_answers_though_there_is_nothing_to_score(tmp_path, library):
    report = evaluate_in(tmp_path, "ckpt=pretrained", "dataset=folder", f"dataset.path={library}")
    assert report.figures()["n"] == 0
    lines = (tmp_path / "predictions.csv").read_text().splitlines()
    assert sorted(line.split(",")[0] for line in lines[1:]) == sorted(path.name for path in library.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "path,estimate\na.mp3,D dorian\nb.mp3,G major\nc.mp3,",
        "path,key,mode\na.mp3,D,dorian\nb.mp3,G,major\nc.mp3,,",
        "path,key,scale\na.mp3,Dm,D dorian\nb.mp3,G major,\nc.mp3,,",
        "path,estimate,estimated_scale\na.mp3,D minor,D dorian\nb.mp3,G major,\nc.mp3,,",
    ],
)
def test_answers_that_name_scales_are_scored_on_them_too(scored, text):
    figures = scored(text, manifest="path,key\na.mp3,D dorian\nb.mp3,G mixolydian\nc.mp3,C\n").figures()
    names = ("accuracy", "scale_accuracy", "called_modal", "other_errors")
    assert [figures[name] for name in names] == pytest.approx([2 / 3, 1 / 2, 1 / 3, 1 / 3])
