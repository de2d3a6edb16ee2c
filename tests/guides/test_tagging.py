"""The commands of the guides for DJs, run in order on a small library."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from keynet.command.usage import build_parser
from keynet.library.tags import tag_file
from tests.command.running import call
from tests.libraries import rekordbox_xml, traktor_nml
from tests.library.tags.making import by_taglib, with_fields
from tests.media import write_as
from tests.music import OTHER_KEY, RATE, song

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def music(tmp_path, monkeypatch, library):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (folder := tmp_path / "Music").mkdir()
    tag_file(mp3 := write_as(folder, song(), RATE, "mp3", "song"), OTHER_KEY)
    flac = with_fields(write_as(folder, song(), RATE, "flac"), {"COMMENT": "First take"})
    return mp3, flac, Path(shutil.copy(library / "song.wav", folder))


def commands(guide):
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "guides" / guide).read_text("utf-8"), re.DOTALL)
    for line in "".join(blocks).splitlines():
        program, *arguments = shlex.split(line)
        assert program == "keynet"
        yield arguments


@pytest.mark.slow
def test_tag_your_library(music):
    before = list(map(by_taglib, music))
    *tagging, undo = commands("tag-your-library.md")
    printed = [call(*arguments) for arguments in tagging]
    assert "would change key: none -> 'F#m'" in printed[1].err
    assert [by_taglib(path)["INITIALKEY"] for path in music] == [["F#m"]] * 3
    assert by_taglib(music[1])["COMMENT"] == ["11A - F#m - First take"]
    assert not call(*undo).err and list(map(by_taglib, music)) == before


@pytest.mark.slow
def test_dj_programs(music):
    Path("rekordbox.xml").write_text(rekordbox_xml((path, "Gm") for path in music), "utf-8")
    Path("collection.nml").write_text(traktor_nml((path, 3, None) for path in music), "utf-8")
    for arguments in commands("dj-programs.md"):
        assert call(*arguments).out.count("\n") == 3
    assert Path("keyed.xml").read_text("utf-8").count('Tonality="11A"') == 3
    assert Path("keyed.nml").read_text("utf-8") == traktor_nml((path, 18, "4m") for path in music)
    assert by_taglib(music[2]) == {"INITIALKEY": ["11A"]}


def test_what_fits(music):
    printed = []
    for arguments in commands("what-fits.md"):
        end = arguments.index(">") if ">" in arguments else None
        printed.append(call(*arguments[:end]).out)
        if end:
            Path(arguments[-1]).write_text(printed[-1], "utf-8")
    assert printed[0].count("\tF# minor\t") == printed[-1].count("\tF# minor\t") == 3
    assert {Path(line) for line in Path("next.m3u8").read_text("utf-8").splitlines()[1:]} == set(music)


def test_the_reference_has_every_flag():
    reference = (DOCS / "reference" / "command.md").read_text("utf-8")
    flags = {flag for action in build_parser()._actions for flag in action.option_strings}
    assert flags - set(re.findall(r"`(--?[a-z-]+)", reference)) == {"-h", "--help", "--version"}
