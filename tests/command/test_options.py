"""The options for a whole library."""

import csv
import io
import json
import os
import shutil
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import mir_eval
import mutagen
import pytest
import tqdm

from keynet import detect
from keynet.command import processing, usage
from keynet.library import tags
from keynet.library.tags import tag_file
from keynet.theory import KEYS, Key, parse_key
from tests.command.running import call
from tests.library.tags.making import key_tag
from tests.media import write_as
from tests.music import KEY, OTHER_KEY, RATE, cadences, song, write_midi


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def flac(tmp_path_factory):
    return write_as(tmp_path_factory.mktemp("flac"), song(), RATE, "flac")


def place(source, *names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, name)


def found(*arguments):
    """Empty files are enough to show what a search finds."""
    return [json.loads(line)["path"] for line in call("--json", *arguments, status=None).out.splitlines()]


def touch(*names):
    place(os.devnull, *names)


def test_patterns_and_accidentals(library):
    write_midi(Path("a.mid"), cadences(Key(3, "minor")))
    pattern = ("--notation", "{camelot0} - {short}")
    assert call("-f", "a.mid").out == "Ebm\n"
    assert call("-f", "--accidentals", "sharps", "a.mid").out == "D#m\n"
    assert call(*pattern, "--accidentals", "sharps", "a.mid").out == "a.mid\t02A - D#m\n"
    record = json.loads(
        call("--json", "--local", *pattern, "--accidentals", "flats", library / "song.wav").out
    )
    assert record["key"] == record["segments"][0]["key"] == "Gb minor"
    assert mir_eval.key.weighted_score(str(KEY), record["key"]) == 1


@pytest.mark.slow
def test_a_long_pattern_keeps_the_table_in_line_and_is_text_in_a_plot(library):
    pattern = r"{long} $\frac$ {camelot}"
    done = call("--notation", pattern, "--plot", "keys.svg", library / "notes.mid", terminal=True)
    header, row = done.out.splitlines()
    assert row.startswith(r"Eb major $\frac$ 5B") and header.index("File") == row.index(str(library))
    assert Path("keys.svg").stat().st_size and not done.err


def test_probabilities(library):
    done = call("--json", "--probabilities", library / "song.wav", "missing.wav", status=1)
    record, missing = map(json.loads, done.out.splitlines())
    probabilities = record["probabilities"]
    assert list(probabilities) == list(map(str, KEYS)) and missing["probabilities"] is None
    assert probabilities[record["key"]] == record["confidence"] == max(probabilities.values())
    assert sum(probabilities.values()) == pytest.approx(record["tonalness"], abs=0.002)


def test_csv_has_the_json_s_values_and_names_stay_text(library):
    names = ["=1+1.mid", "-a.mid", "@b.mid", 'c, "d"\r\n音.mid']
    place(library / "notes.mid", *names)
    arguments = ("--probabilities", "--", *names, library / "silence.wav", "missing.wav")
    rows = list(csv.DictReader(io.StringIO(call("--csv", *arguments, status=1).out, newline="")))
    assert [row["path"] for row in rows[:4]] == [*(f"'{name}" for name in names[:3]), names[3]]
    for row, line in zip(rows, call("--json", *arguments, status=1).out.splitlines(), strict=True):
        record = json.loads(line)
        record |= record.pop("probabilities") or {}
        assert {name: cell for name, cell in row.items() if cell and name != "path"} == {
            name: " ".join(value) if name == "notes" else str(value)
            for name, value in record.items()
            if value is not None and name not in ("path", "root_only")
        }


def test_csv_on_a_terminal_and_with_nothing_found(library):
    assert call("--csv", ".").out.startswith("path,key,camelot,")
    place(library / "notes.mid", "\x1b[2J.mid")
    assert "\n./\\x1b[2J.mid,5B," in call("--csv", "--notation", "camelot", ".", terminal=True).out


@pytest.mark.parametrize(
    ("answer", "shown", "in_csv"),
    [
        ({"scale": "F# dorian", "scale_confidence": 0.75}, "Gb dorian", ["Gb dorian", "0.75"]),
        ({"scale": "F# minor", "scale_confidence": 0.5}, "", ["Gb minor", "0.5"]),
        ({"scale": None, "scale_confidence": None, "root_only": True}, "root only", ["", ""]),
    ],
)
def test_the_scale_is_in_the_table_and_the_csv(library, monkeypatch, answer, shown, in_csv):
    estimate_of = processing.estimate_of
    monkeypatch.setattr(
        processing,
        "estimate_of",
        lambda *a, **k: replace(estimate_of(*a, **k), **{"root_only": False} | answer),
    )
    arguments = ("--accidentals", "flats", library / "song.wav")
    header, row = call(*arguments, terminal=True).out.splitlines()
    assert row[header.index("Scale") : header.index("File")].strip() == shown
    header, row = csv.reader(call("--csv", "--probabilities", *arguments).out.splitlines())
    assert header[8:12] == ["error", "track", "title", "C major"]
    assert (header[35:], row[35:37]) == (
        ["scale", "scale_confidence", "mix_confidence", "runner_up_confidence", "notes"],
        in_csv,
    )


def test_the_open_model_has_the_answers_of_detect(library):
    for path in (library / "song.wav", library / "notes.mid"):
        expected = {"path": str(path), **detect(path, model="open").to_dict()}
        assert json.loads(call("--json", "--model", "open", path).out) == expected


def test_plugins_are_imported_from_the_working_folder(library, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("first_plugin", "second_plugin", "third_plugin"):
        Path(f"{name}.py").write_text("open(f'{__name__}.seen', 'w').close()")
    call("--plugins", "first_plugin,second_plugin", "--plugins", "third_plugin", library / "notes.mid")
    assert len(list(Path().glob("*.seen"))) == 3
    assert "cannot import absent" in call("--plugins", "absent", library / "notes.mid", status=2).err


def test_fast_reaches_the_analysis(library, monkeypatch):
    asked, analyse = [], processing.analyse_file
    monkeypatch.setattr(
        processing, "analyse_file", lambda *a, **k: asked.append(k["fast"]) or analyse(*a, **k)
    )
    assert call("-f", "--fast", library / "song.wav") == call("-f", library / "song.wav")
    assert asked == [True, False]


def test_tag_fields_are_written_once(flac):
    assert usage._TAG_FIELDS == tags.TAG_FIELDS
    place(flac, "a.flac")
    file = mutagen.File("a.flac")
    file["COMMENT"] = "First take"
    file.save()
    arguments = (
        "--write-tags",
        "--tag-field",
        "comment",
        "--tag-field",
        "grouping",
        "--notation",
        "camelot",
        ".",
    )
    assert not call(*arguments).err
    stored, contents = mutagen.File("a.flac"), Path("a.flac").read_bytes()
    assert stored["COMMENT"][0].startswith("11A") and stored["COMMENT"][0].endswith("First take")
    assert stored["GROUPING"] == ["11A"] and "INITIALKEY" not in stored
    assert not call(*arguments).err and Path("a.flac").read_bytes() == contents
    assert not call("--skip-tagged", "--tag-field", "comment", ".").out
    assert call("--skip-tagged", ".").out


def test_a_dry_run_writes_nothing_and_foretells_the_real_one(flac):
    place(flac, "a.flac", "b.flac")
    tag_file("b.flac", parse_key("Gm"))
    before = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in Path().iterdir()}
    done = call("--write-tags", "--overwrite", "--dry-run", ".")
    first, second = done.err.splitlines()
    assert first.startswith("dry run: ./a.flac: would change key") and first.endswith("'F#m'")
    assert "'Gm'" in second
    assert "would write keys.lab" in call("--write-tags", "--dry-run", "--lab", "keys.lab", "a.flac").err
    assert {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in Path().iterdir()} == before
    assert call("--write-tags", "--overwrite", ".").out == done.out
    assert not call("--write-tags", "--overwrite", "--dry-run", ".").err


def test_min_confidence_and_keep_mtime(flac):
    place(flac, "a.flac")
    os.utime("a.flac", (1e9, 1e9))
    confidence = json.loads(call("--json", "a.flac").out)["confidence"]
    done = call("--write-tags", "--min-confidence", min(confidence + 0.001, 1), "a.flac")
    assert done.out == f"a.flac\t{KEY}\n" and done.err.startswith(
        "warning: a.flac: not tagged: the confidence"
    )
    assert key_tag("a.flac") is None
    call("--write-tags", "--min-confidence", f"{confidence - 0.01:.1%}", "--keep-mtime", "a.flac")
    assert (key_tag("a.flac"), Path("a.flac").stat().st_mtime) == ("F#m", 1e9)


def test_skipping_and_the_closing_line(flac, library, monkeypatch):
    place(flac, "a.flac", "b.flac", "c.flac")
    place(library / "silence.wav", "d.wav")
    touch("e.mp3")
    tag_file("a.flac", parse_key("8A"))
    monkeypatch.setattr(tqdm, "tqdm", partial(tqdm.tqdm, disable=True))

    def closing_line(*arguments):
        return call("--skip-tagged", *arguments, ".", status=1, terminal=True).err.splitlines()[-1]

    assert closing_line("--write-tags", "--dry-run") == "3 analysed, 2 would be tagged, 1 skipped, 1 failed"
    assert closing_line("--write-tags") == "3 analysed, 2 tagged, 1 skipped, 1 failed"
    assert closing_line() == "1 analysed, 0 tagged, 3 skipped, 1 failed"
    piped = call("--skip-tagged", ".", status=1)
    assert piped.out == "./d.wav\tno key\n" and "analysed" not in piped.err
    assert not call("a.flac", terminal=True).err


LIBRARY = ["live/Album/a.mp3", "live/Album/b.WAV", "live/Live [2004]/CD1/c.mp3", "live/Talk/d.mp3"]


@pytest.mark.parametrize(
    ("patterns", "kept"),
    [
        (["*.wav"], "acd"),
        (["talk", "a.mp?"], "bc"),
        (["Talk/"], "abc"),
        (["Album/*.mp3"], "bcd"),
        (["*/Album/*"], "cd"),
        (["Live [2004]"], "abd"),
        (["[ab].*"], "cd"),
        (["Live *4]/**/*.mp3"], "abd"),
        (["**/CD1/**"], "abd"),
        (["./live/Talk"], "abc"),
        (["./Talk", "Tal", "*exclude*", ""], "abcd"),
        (["{here}/live/Talk"], "abc"),
    ],
)
def test_exclude(patterns, kept):
    touch(*LIBRARY)
    Path("set.m3u").write_text("\n".join(LIBRARY))
    options = [part for pattern in patterns for part in ("--exclude", pattern.format(here=Path.cwd()))]
    for paths in (["live"], [Path.cwd() / "live"], ["set.m3u"], sorted(Path("live").iterdir())):
        assert "".join(Path(path).stem for path in found(*options, *paths)) == kept


def test_wildcards_are_expanded_where_no_shell_did(monkeypatch):
    touch("b.mp3", "a.mp3", "c.wav", "CD [1]/d.mp3", "$RECYCLE.BIN/e.mp3")
    assert found("*.mp3", "?.wav", "CD [1]/*.mp3") == ["a.mp3", "b.mp3", "c.wav", "CD [1]/d.mp3"]
    assert found("**/*.mp3") == ["CD [1]/d.mp3", "a.mp3", "b.mp3"]
    assert found("$RECYCLE.BIN/*") == ["$RECYCLE.BIN/e.mp3"]
    assert "*.ogg: no such file" in call("*.ogg", status=1).err
    assert "one file" in call("-f", "*.mp3", status=2).err
    monkeypatch.setenv("HOME", str(Path("CD [1]").resolve()))
    assert found("~") == found("~/*.mp3") == [str(Path("CD [1]/d.mp3").resolve())]
    touch("?.mp3")
    assert found("?.mp3") == ["?.mp3"]


def test_piped_output_is_utf_8_whatever_the_code_page(library):
    place(library / "notes.mid", "é音.mid")
    done = call("é音.mid", "ж.mid", status=1, encoding="cp1252")
    assert done.out == f"é音.mid\t{OTHER_KEY}\n" and "ж.mid" in done.err


@pytest.mark.parametrize("name", ["song.wav", "notes.mid"])
def test_stdin_gets_the_answer_of_the_file(library, monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((library / name).read_bytes())))
    piped, read = map(json.loads, call("--json", "--local", "-j", 2, "-", library / name).out.splitlines())
    assert piped == read | {"path": "-"}


def test_stdin_that_is_empty_or_closed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    assert call("-", status=1).err == "error: -: the file is empty\n"
    monkeypatch.setattr(sys, "stdin", None)
    assert "nothing is piped in" in call("-", status=1).err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required: PATH"),
        ("--loud song.wav", "--loud"),
        ("--jobs 0 song.wav", "--jobs is 0"),
        ("--overwrite song.wav", "needs --write-tags"),
        ("--dry-run song.wav", "needs --write-tags"),
        ("--keep-mtime song.wav", "needs --write-tags"),
        ("--min-confidence 0 song.wav", "needs --write-tags"),
        ("--tag-field comment song.wav", "needs --write-tags"),
        ("--write-tags --tag-field title song.wav", "grouping"),
        ("--write-tags --min-confidence 70 song.wav", "from 0 to 1"),
        ("--write-tags --min-confidence nan song.wav", "from 0 to 1"),
        ("--write-tags -", "stdin"),
        ("- -", "twice"),
        ("--notation {key} song.wav", "{camelot0}"),
        ("--notation= song.wav", "{camelot0}"),
        ("--probabilities song.wav", "needs --json"),
        ("--csv --json song.wav", "one row a file"),
        ("--csv --local song.wav", "one row a file"),
        ("-f --json song.wav", "one key alone"),
        ("-f .", "one file"),
        ("--lab keys.lab album.CUE", "one file"),
        ("--plot keys.png song.wav notes.mid", "one file"),
        ("--lab song.wav notes.mid", "ends in .lab"),
        ("--model missing.ckpt song.wav", "missing.ckpt: no such file"),
        ("--model notes.mid song.wav", "notes.mid: not a keynet checkpoint or export"),
    ],
)
def test_a_wrong_call(library, monkeypatch, arguments, cause):
    monkeypatch.chdir(library)
    done = call(*arguments.split(), status=2)
    assert done.out == "" and cause in done.err and done.err.count("\n") == 1
