"""`--journal` and `--undo`."""

import json
import shutil
from pathlib import Path

import pytest
import taglib

from keynet.library.tags import journal, read_journal, saving, tag_file
from keynet.theory import parse_key
from tests.command.running import call
from tests.library.tags.making import ape, by_taglib, id3v1, surround, with_fields
from tests.media import write_as
from tests.music import RATE, song

STORED = Path(__file__).with_name("stored")
WRITE = (
    "--write-tags",
    "--overwrite",
    "--tag-field",
    "key",
    "--tag-field",
    "comment",
    "--journal",
    "tags.jsonl",
)
OLD = {"INITIALKEY": ["Gm"], "COMMENT": ["First take"]}


@pytest.fixture(scope="module")
def flac(tmp_path_factory):
    return write_as(tmp_path_factory.mktemp("flac"), song(), RATE, "flac")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch, flac):
    monkeypatch.chdir(tmp_path)
    with_fields(shutil.copy(flac, "a.flac"), OLD)
    shutil.copy(flac, "é.flac")


@pytest.mark.slow
def test_undo_goes_back_through_several_runs_from_any_folder(tmp_path, monkeypatch):
    call(*WRITE, "-j", 2, ".")
    call(*WRITE, "--notation", "camelot", ".")
    tagged = Path("a.flac").read_bytes()
    assert "would change key: '11A' -> 'Gm'" in call("--undo", "tags.jsonl", "--dry-run").err
    assert Path("a.flac").read_bytes() == tagged
    monkeypatch.chdir("..")
    done = call("--undo", tmp_path / "tags.jsonl")
    assert f"{tmp_path / 'é.flac'}\tkey: '11A' -> none\n" in done.out and not done.err
    assert (by_taglib(tmp_path / "a.flac"), by_taglib(tmp_path / "é.flac")) == (OLD, {})
    assert call("--undo", tmp_path / "tags.jsonl") == ("", "")


def test_a_field_that_has_changed_since_stays_and_a_missing_file_is_named():
    call(*WRITE, ".")
    with_fields("a.flac", {"COMMENT": "F#m - Second take"})
    Path("é.flac").unlink()
    changed, missing = call("--undo", "tags.jsonl", status=1).err.splitlines()
    assert changed.endswith("a.flac: its comment has changed since, and stays 'F#m - Second take'")
    assert "é.flac: cannot restore the tags: no such file" in missing
    assert by_taglib("a.flac") == OLD | {"COMMENT": ["F#m - Second take"]}


def test_several_keys_that_became_one_come_back():
    with_fields("a.flac", {"INITIALKEY": ["F#m", "Gm"]})
    call(*WRITE, "a.flac")
    call("--undo", "tags.jsonl")
    assert by_taglib("a.flac")["INITIALKEY"] == ["F#m", "Gm"]


def test_a_line_that_a_crash_cut_short_costs_no_other():
    call(*WRITE, "a.flac")
    with Path("tags.jsonl").open("a") as file:
        file.write('{"path": "/Music/b.fl')
    call(*WRITE, "é.flac")
    assert (
        call("--undo", "tags.jsonl", status=1).err
        == "error: tags.jsonl: line 3 is damaged, and was passed over\n"
    )
    assert (by_taglib("a.flac"), by_taglib("é.flac")) == (OLD, {})


def test_no_tag_is_written_that_the_journal_could_not_record(monkeypatch):
    def fill_the_disk(file, line, add_line=journal._add_line):
        if b"path" in line:
            raise OSError(28, "No space left on device")
        add_line(file, line)

    monkeypatch.setattr(journal, "_add_line", fill_the_disk)
    assert "the journal cannot be written: no space left" in call(*WRITE, "a.flac", status=1).err
    assert by_taglib("a.flac") == OLD


def test_a_dry_run_makes_no_journal():
    call(*WRITE, "--dry-run", ".")
    assert not Path("tags.jsonl").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--write-tags --journal a.flac é.flac", "a.flac: not a keynet journal"),
        ("--write-tags --journal missing/tags.jsonl .", "cannot write the journal"),
        ("--journal tags.jsonl .", "needs --write-tags"),
        ("--undo later.jsonl", "a journal of version 3"),
        ("--undo missing.jsonl", "no such file"),
        ("--undo later.jsonl a.flac", "cannot go with PATH"),
    ],
)
def test_a_wrong_call(arguments, cause):
    Path("later.jsonl").write_text(json.dumps({"format": "keynet-journal", "version": 3}))
    assert cause in call(*arguments.split(), status=2).err and by_taglib("a.flac") == OLD


def test_a_second_undo_leaves_the_same_key_set_by_another_program():
    call(*WRITE, "a.flac")
    call("--undo", "tags.jsonl")
    with_fields("a.flac", {"INITIALKEY": "F#m"})
    assert call("--undo", "tags.jsonl") == ("", "") and by_taglib("a.flac")["INITIALKEY"] == ["F#m"]
    call(*WRITE, "--notation", "camelot", "a.flac")
    call("--undo", "tags.jsonl")
    assert by_taglib("a.flac") == OLD | {"INITIALKEY": ["F#m"]}


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["flac", "mp3", "wav", "aiff", "ogg", "opus", "aac", "wma"])
def test_undo_knows_the_sound_that_was_tagged_whatever_became_of_its_tags(tmp_path, encoding):
    samples = song()[: 3 * RATE]
    path, other = (
        write_as(tmp_path, each, RATE, encoding, stem) for each, stem in ((samples, "x"), (-samples, "y"))
    )
    journal.start_journal("tags.jsonl")
    tag_file(path, parse_key("Em"), journal="tags.jsonl")
    tag_file(other, parse_key("Em"))
    with taglib.File(path, save_on_exit=True) as file:
        file.tags["LYRICS"] = ["la " * 10000]
    if encoding == "mp3":
        surround(path, after=ape({"Title": "\xff" * 3000}) + id3v1("Title"))
    aside = path.replace("aside")
    contents = other.replace(path).read_bytes()
    assert "not that of the file that was tagged" in call("--undo", "tags.jsonl").err
    assert path.read_bytes() == contents
    aside.replace(path)
    assert call("--undo", "tags.jsonl") == (f"{path}\tkey: 'Em' -> none\n", "")


def test_a_tag_that_could_not_be_written_is_not_undone(monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(saving, "replace", refuse)
        call(*WRITE, "a.flac", status=1)
    with_fields("a.flac", {"INITIALKEY": "F#m"})
    assert call("--undo", "tags.jsonl") == ("", "") and by_taglib("a.flac")["INITIALKEY"] == ["F#m"]


def test_a_journal_that_cannot_be_written_still_undoes(monkeypatch):
    def refuse(_):
        raise PermissionError(13, "Permission denied")

    call(*WRITE, "a.flac")
    monkeypatch.setattr(journal, "_locked", refuse)
    assert "will not know what was undone" in call("--undo", "tags.jsonl").err and by_taglib("a.flac") == OLD


@pytest.mark.parametrize("version", ["version_1", "version_2"])
def test_a_stored_journal_is_undone_once(tmp_path, version):
    """The files were tagged by the release that brought that version. Never make them again."""
    shutil.copytree(STORED / version, "Music")
    text = Path("Music/journal.jsonl").read_text().replace('"/Music/', f'"{tmp_path}/Music/')
    Path("tags.jsonl").write_text(text)
    assert len(read_journal("tags.jsonl").entries) == 5
    assert not call("--undo", "tags.jsonl").err
    before = json.loads(Path("Music/tags_before.json").read_text())
    assert {name: by_taglib(f"Music/{name}") for name in before} == before
    assert Path("tags.jsonl").read_text().startswith(text) and read_journal("tags.jsonl") == ({}, [])
