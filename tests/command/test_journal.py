"""`--journal` and `--undo`."""

import json
import shutil
from pathlib import Path

import pytest

from keynet.library.tags import journal, read_journal
from tests.command.running import call
from tests.library.tags.making import by_taglib, with_fields
from tests.media import write_as
from tests.music import RATE, song

STORED = Path(__file__).with_name("stored") / "version_1"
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
    def fill_the_disk(path, entry, append=journal._append):
        if "path" in entry:
            raise OSError(28, "No space left on device")
        append(path, entry)

    monkeypatch.setattr(journal, "_append", fill_the_disk)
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
        ("--undo later.jsonl", "a journal of version 2"),
        ("--undo missing.jsonl", "no such file"),
        ("--undo later.jsonl a.flac", "cannot go with PATH"),
    ],
)
def test_a_wrong_call(arguments, cause):
    Path("later.jsonl").write_text(json.dumps({"format": "keynet-journal", "version": 2}))
    assert cause in call(*arguments.split(), status=2).err and by_taglib("a.flac") == OLD


def test_a_stored_journal_of_version_1_is_undone(tmp_path):
    """The files were tagged by the release that brought journals. Never make them again."""
    shutil.copytree(STORED, "Music")
    text = (STORED / "journal.jsonl").read_text().replace('"/Music/', f'"{tmp_path}/Music/')
    Path("tags.jsonl").write_text(text)
    assert not call("--undo", "tags.jsonl").err
    before = json.loads((STORED / "tags_before.json").read_text())
    assert {name: by_taglib(f"Music/{name}") for name in before} == before
    assert len(read_journal("tags.jsonl").edits) == len(before) == 5
