"""Tagging files that are incomplete or changing, and the ways a run can end."""

import errno
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from keynet.command import cli, processing, run
from keynet.errors import DamageWarning
from tests.command.running import ENVIRONMENT, answers, call, keynet, start_keynet
from tests.library.tags.making import key_tag
from tests.media import cut_off, write_as
from tests.music import KEY, OTHER_KEY, RATE, song


@pytest.fixture(scope="module")
def long_song():
    return np.tile(song(), 5)  # long enough for --fast


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["flac", "mp3", "ogg"])
def test_a_file_that_is_cut_off_is_never_replaced(tmp_path, long_song, encoding):
    path = write_as(tmp_path, long_song, RATE, encoding)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    before = path.read_bytes()
    for options in ((), ("--fast",), ("--end", 10)):
        done = call("--write-tags", *options, path, status=1)
        assert done.err.endswith("cannot write the key: the file is cut off or damaged\n")
        assert done.out == f"{path}\t{KEY}\n" and path.read_bytes() == before


def test_a_cut_off_file_that_has_its_key_is_no_failure(tmp_path):
    path = write_as(tmp_path, song(KEY, KEY), RATE, "flac")
    call("--write-tags", path)
    assert "error" not in call("--write-tags", cut_off(path)).err


@pytest.mark.parametrize("put", [shutil.copyfile, os.replace])
def test_a_file_that_is_replaced_during_its_analysis_gets_no_tag(tmp_path, monkeypatch, put):
    path = write_as(tmp_path, song(), RATE, "wav")
    other, analyse = write_as(tmp_path, song(OTHER_KEY), RATE, "wav", "other"), processing.analyse_file
    contents = other.read_bytes()
    monkeypatch.setattr(processing, "analyse_file", lambda *a, **k: (analyse(*a, **k), put(other, path))[0])
    assert "the file changed while" in call("--write-tags", path, status=1).err
    assert path.read_bytes() == contents


@pytest.mark.slow
def test_two_runs_that_write_different_fields_both_succeed(tmp_path, long_song):
    path, fields = write_as(tmp_path, long_song, RATE, "wav"), ("key", "comment")
    runs = [start_keynet("--write-tags", "--tag-field", field, path) for field in fields]
    assert [(each.communicate(timeout=120)[1], each.returncode) for each in runs] == [(b"", 0)] * 2
    assert [key_tag(path, field) for field in fields] == [KEY.short] * 2


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_terminal_that_closes_leaves_no_copy(tmp_path, library, jobs):
    paths = [Path(shutil.copy(library / "song.wav", tmp_path / f"{number}.wav")) for number in range(40)]
    with start_keynet("--write-tags", "--jobs", jobs, *paths) as process:
        process.stdout.readline()
        while process.poll() is None and not any(tmp_path.glob(".keynet-*")):
            time.sleep(0.001)
        os.killpg(process.pid, signal.SIGHUP)
        assert (process.communicate(timeout=120)[1], process.returncode) == (b"", 129)
    assert sorted(tmp_path.iterdir()) == sorted(paths)


def test_a_closed_pipe_as_windows_reports_it(monkeypatch, capsys):
    def write_to_closed_pipe(options):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "argv", ["keynet", "song.wav"])
    monkeypatch.setattr(run, "run", write_to_closed_pipe)
    monkeypatch.setattr(os, "environ", {})
    for name in ("stop_quietly_on_signals", "abandon_output", "gc.freeze"):
        monkeypatch.setattr(f"keynet.command.cli.{name}", lambda: None)
    assert cli.main() == 141 and not capsys.readouterr().err


@pytest.mark.slow
def test_a_playlist_in_an_ascii_locale(tmp_path, library):
    shutil.copy(library / "notes.mid", tmp_path / "Björk.mid")
    shutil.copy(library / "notes.mid", tmp_path / "Ása.mid")
    shutil.copy(library / "notes.mid", tmp_path / "Кино.mid")
    (tmp_path / "set.m3u").write_text(f"Björk.mid\náSA.mid\n{(tmp_path / 'Кино.mid').as_uri()}", "utf-8")
    ascii_locale = ENVIRONMENT | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    found = answers(tmp_path / "set.m3u", env=ascii_locale)
    assert {name: record["key"] for name, record in found.items()} == dict.fromkeys(
        ("Björk", "Ása", "Кино"), str(OTHER_KEY)
    )


@pytest.mark.slow
@pytest.mark.parametrize("output", ["--lab a.lab", "--plot a.png", "--plot a.svg", "--plot a.pdf"])
def test_an_output_keeps_the_file_that_was_there_and_a_repeat_changes_nothing(tmp_path, library, output):
    flag, name = output.split()
    (path := tmp_path / name).write_text("the user's own")
    kept = path.with_stem("a.old-1")
    assert call(flag, path, library / "notes.mid").err.endswith(f"is kept as {kept.name}\n")
    assert not call(flag, path, library / "notes.mid").err
    assert kept.read_text() == "the user's own" != path.read_text("latin-1")
    assert set(tmp_path.iterdir()) == {path, kept}


def test_a_copy_of_a_library_keeps_another_library_of_that_name(tmp_path):
    text = '<DJ_PLAYLISTS><COLLECTION Entries="0"/></DJ_PLAYLISTS>'
    (tmp_path / "in.xml").write_text(text)
    (tmp_path / "mine.xml").write_text("cues and all")
    assert "kept as mine.old-1.xml" in call(tmp_path / "in.xml", "--write-library", tmp_path / "mine.xml").err
    assert [(tmp_path / name).read_text() for name in ("mine.xml", "mine.old-1.xml")] == [
        text,
        "cues and all",
    ]


def test_an_output_that_is_the_input_is_refused(tmp_path, library):
    path = Path(shutil.copy(library / "notes.mid", tmp_path / "tune.txt"))
    assert "it is also an input" in call("--lab", path, tmp_path / "." / "tune.txt", status=2).err
    with path.open("rb") as stdin:
        assert "it is also an input" in keynet("--lab", path, "-", stdin=stdin, status=2).stderr
    assert path.read_bytes() == (library / "notes.mid").read_bytes()


@pytest.mark.parametrize(("warning", "status"), [(DamageWarning("half is gone"), 1), ("not damaged", 0)])
def test_the_type_of_a_warning_and_not_its_words_keeps_a_file_untagged(
    tmp_path, library, monkeypatch, warning, status
):
    def analyse_and_warn(path, local, model, on_warning, analyse=processing.analyse_file, **settings):
        on_warning(warning)
        return analyse(path, local, model, **settings)

    monkeypatch.setattr(processing, "analyse_file", analyse_and_warn)
    call("--write-tags", path := shutil.copy(library / "song.wav", tmp_path), status=status)
    assert key_tag(path) == (None if status else KEY.short)


def test_an_export_keeps_the_file_that_was_there_and_spares_its_checkpoint(tmp_path, monkeypatch, caplog):
    from keynet.export import cli, writing

    def export(*arguments):
        monkeypatch.setattr(sys, "argv", ["keynet-export", *map(str, arguments)])
        cli.main()

    monkeypatch.setattr(writing, "export_checkpoint", lambda _, output, global_only: output.write_text("new"))
    (path := tmp_path / "a.onnx").write_text("old")
    with pytest.raises(SystemExit, match="also an input"):
        export(path, path)
    export("model.ckpt", path)
    assert "kept as a.old-1.onnx" in caplog.text
    assert [each.read_text() for each in sorted(tmp_path.iterdir())] == ["old", "new"]
