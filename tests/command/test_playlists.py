"""Playlists and cue sheets as arguments."""

import json
import shutil
from pathlib import Path

import mutagen
import pytest
from mutagen.flac import FLAC, CueSheet, CueSheetTrack, CueSheetTrackIndex

from keynet.library.tags import tag_file
from keynet.theory import parse_key
from tests.command.running import call
from tests.library.tags.making import key_tag
from tests.media import write_as
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, song

SHEET = f"""\
FILE "album.wav" WAVE
  TRACK 01 AUDIO
    TITLE "First"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    INDEX 01 00:{SECONDS:.0f}:00
FILE "bonus.flac" WAVE
  TRACK 03 AUDIO
    INDEX 01 00:00:00
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def album(tmp_path):
    write_as(tmp_path, song(KEY, OTHER_KEY), RATE, "flac", "album")
    write_as(tmp_path, song(), RATE, "flac", "bonus")
    Path("album.cue").write_text(SHEET)


def test_a_playlist_s_tracks_and_failures_keep_their_places(library):
    shutil.copy(library / "notes.mid", "-")
    shutil.copy(library / "notes.mid", "é.mid")
    Path("inner.pls").write_text("[playlist]\nFile1=set.m3u\nFile2=-\n")
    Path("empty.m3u8").write_text("#EXTM3U\n")
    entries = [library / "song.wav", "gone.mp3", "https://radio.invalid/a", "inner.pls", "lost.m3u", "é.mid"]
    Path("set.m3u").write_text("\r\n".join(["#EXTINF:1,Ærø", *map(str, entries)]), encoding="cp1252")
    done = call("--json", "set.m3u", "empty.m3u8", status=1)
    assert [(record["path"], record["key"]) for record in map(json.loads, done.out.splitlines())] == [
        *((str(library / "song.wav"), str(KEY)), ("gone.mp3", None), ("-", str(OTHER_KEY))),
        *(("lost.m3u", None), ("é.mid", str(OTHER_KEY))),
    ]
    assert done.err.splitlines() == [
        "error: gone.mp3: no such file or directory",
        "warning: set.m3u: skipped https://radio.invalid/a: not a local file",
        "warning: set.m3u: skipped: the playlist lists itself",
        "error: lost.m3u: no such file or directory",
        "warning: empty.m3u8: the playlist has no tracks",
    ]


def test_an_address_is_no_failure():
    Path("radio.pls").write_text("[playlist]\nFile1=http://radio.invalid/a.mp3\n")
    done = call("--json", "radio.pls")
    assert not done.out and done.err.startswith("warning: ")


def test_a_cue_sheet_gives_a_result_for_each_track(album):
    first, second, third = map(json.loads, call("--json", "--local", "album.cue").out.splitlines())
    fields = ("path", "track", "title", "start", "end", "key")
    assert [tuple(map(record.get, fields)) for record in (first, second, third)] == [
        ("album.flac", 1, "First", 0, SECONDS, str(KEY)),
        ("album.flac", 2, None, SECONDS, None, str(OTHER_KEY)),
        ("bonus.flac", 3, None, 0, None, str(KEY)),
    ]
    assert (second["segments"][0]["start"], second["segments"][-1]["end"]) == (
        0,
        pytest.approx(SECONDS, abs=0.5),
    )
    assert (
        call("--notation", "short", "album.cue").out
        == "album.flac#01\tF#m\nalbum.flac#02\tEb\nbonus.flac\tF#m\n"
    )


def test_only_a_track_with_a_file_of_its_own_has_a_tag(album):
    tag_file("album.flac", parse_key("Gm"))
    contents = Path("album.flac").read_bytes()
    done = call("--write-tags", "--overwrite", "album.cue")
    assert done.err.count("not tagged: it shares its file") == 2
    assert Path("album.flac").read_bytes() == contents and key_tag("bonus.flac") == "F#m"
    assert len(call("--skip-tagged", "album.cue").out.splitlines()) == 2


def test_a_track_past_the_end_of_its_file(album):
    Path("album.cue").write_text(SHEET.replace(f"00:{SECONDS:.0f}:00", "05:00:00"))
    done = call("album.cue", status=1)
    assert done.err.startswith("error: album.flac#02: ") and len(done.out.splitlines()) == 2


EMBEDDED = SHEET.partition('FILE "bonus')[0]


def album_with(tmp_path, sheet, encoding="flac"):
    album = mutagen.File(path := write_as(tmp_path, song(KEY, OTHER_KEY), RATE, encoding, "album"))
    album["Cuesheet"] = sheet
    album.save()
    return path.name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "sheet"),
    [("flac", EMBEDDED), ("wavpack", EMBEDDED.replace("\n", "\r\n")), ("flac", EMBEDDED.partition("\n")[2])],
)
def test_a_sheet_in_the_tags_gives_the_tracks_as_one_beside_it_does(tmp_path, encoding, sheet):
    path = album_with(tmp_path, sheet, encoding)
    Path("album.cue").write_text(EMBEDDED)
    assert call("--json", path) == call("--json", "album.cue")
    assert call("-j", 2, ".", path).out.split("\n")[2:] == [
        f"{path}#01\t{KEY}",
        f"{path}#02\t{OTHER_KEY}",
        "",
    ]
    assert len(call("-f", path).out.splitlines()) == 1


def test_the_sheet_in_a_flac_block(tmp_path):
    album = FLAC(write_as(tmp_path, song(KEY, OTHER_KEY), RATE, "flac", "album"))
    sheet = CueSheet(bytes(396))
    for number, seconds in ((1, 0), (2, SECONDS - 1), (255, 2 * SECONDS)):
        sheet.tracks.append(track := CueSheetTrack(number, round(seconds * RATE), b""))
        track.indexes = [CueSheetTrackIndex(1, (number - 1) * RATE)] if number < 255 else []
    album.metadata_blocks.append(sheet)
    album.save()
    found = map(json.loads, call("--json", "album.flac").out.splitlines())
    assert [(each["start"], each["key"]) for each in found] == [(0, str(KEY)), (SECONDS, str(OTHER_KEY))]


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("ripped by me", "no TRACK line"),
        (EMBEDDED.replace("00:00:00", "09:00:00"), "does not start before"),
        (EMBEDDED.replace(f"00:{SECONDS:.0f}:00", "05:00:00"), "after the end"),
        (SHEET, ""),
    ],
)
def test_a_sheet_that_is_not_of_the_file_leaves_it_whole(tmp_path, sheet, cause):
    done = call(album_with(tmp_path, sheet))
    assert done.out.startswith("album.flac\t") and cause in done.err and bool(cause) == bool(done.err)


def test_a_playlist_in_another_code_page(library):
    shutil.copy(library / "notes.mid", "Кино.mid")
    Path("set.m3u").write_text("Кино.mid", "cp1251")
    assert "read as cp1252; if its names look wrong, give --encoding" in call("set.m3u", status=1).err
    assert call("--encoding", "Windows-1251", "set.m3u") == (f"Кино.mid\t{OTHER_KEY}\n", "")
    assert "not an encoding" in call("--encoding", "hex", "set.m3u", status=2).err
