"""Libraries however they were saved, and XML that is not to be trusted."""

from pathlib import Path

import pytest

from keynet.errors import UnreadableFileError
from keynet.library.dj import Library, is_library
from keynet.theory import parse_key
from keynet.theory.notation import Notation
from tests.libraries import rekordbox_xml, traktor_nml

TRACK = Path("/Music/Ærø #1.mp3")


@pytest.mark.parametrize(
    ("codec", "declared"),
    [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"), ("utf-16", "UTF-8"), ("cp1252", "windows-1252")],
)
def test_the_copy_keeps_the_encoding_and_stray_controls(tmp_path, codec, declared):
    def saved(key):
        return (
            rekordbox_xml([(TRACK, key)]).replace("UTF-8", declared).replace("Drop", "Dr\2op").encode(codec)
        )

    (path := tmp_path / "old.XML").write_bytes(saved(None))
    library = Library(str(path))
    (track,) = library.tracks
    library.set_key(track, parse_key("Am"), Notation(), overwrite=False)
    library.write(tmp_path / "new.xml")
    assert is_library(str(path)) and library.locate(track) == str(TRACK)
    assert (tmp_path / "new.xml").read_bytes() == saved("Am")


def test_a_track_on_a_windows_drive(tmp_path):
    (tmp_path / "a.nml").write_text(traktor_nml([(TRACK, None, None)], volume="D:"), "utf-8")
    (tmp_path / "a.xml").write_text(rekordbox_xml([(f"/D:{TRACK}", None)]), "utf-8")
    for library in map(Library, map(str, tmp_path.iterdir())):
        assert library.locate(*library.tracks) == f"D:{TRACK}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE NML [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><NML>&b;</NML>', "defines entities"),
        ('<!DOCTYPE NML [<!ENTITY a SYSTEM "beside.txt">]><NML>&a;</NML>', "defines entities"),
        ("<NML>" + "<A>" * 1000, "nested more than"),
        ("<NML><COLLECTION>", "cut off"),
        ('<?xml version="1.0" encoding="none"?><NML/>', "damaged"),
        ("<html/>", "not a rekordbox"),
        ("", "empty"),
    ],
)
def test_what_is_refused(tmp_path, text, cause):
    (tmp_path / "a.nml").write_text(text)
    with pytest.raises(UnreadableFileError, match=f"a.nml: .*{cause}"):
        Library(str(tmp_path / "a.nml"))


def test_an_outside_document_type_is_not_read(tmp_path):
    (tmp_path / "beside.dtd").write_text('<!ATTLIST TRACK Tonality CDATA "Gm">')
    text = rekordbox_xml([(TRACK, None)]).replace(
        "<DJ_", f'<!DOCTYPE DJ_PLAYLISTS SYSTEM "{tmp_path}/beside.dtd"><DJ_'
    )
    (tmp_path / "a.xml").write_text(text, "utf-8")
    assert Library(str(tmp_path / "a.xml")).tracks[0].stored == ()


def test_a_score_is_no_library(tmp_path):
    (tmp_path / "a.xml").write_text("<score-partwise/>")
    assert not is_library(str(tmp_path / "a.xml")) and not is_library(str(tmp_path / "missing.xml"))


def library_of(path, text):
    path.write_text(text, "utf-8")
    return Library(str(path))


@pytest.mark.parametrize(
    ("location", "is_file"),
    [
        *((each, False) for each in ("/v4/catalog/tracks/3/", "apple-music:tracks:7", "tidal:tracks:1")),
        *((each, True) for each in ("/v4/catalog/a.mp3", "/C:/a.mp3", "C:/a.mp3", "/Live:1999/a.mp3")),
    ],
)
def test_a_streamed_track_has_no_file(tmp_path, location, is_file):
    text = f'<DJ_PLAYLISTS><COLLECTION><TRACK Location="file://localhost{location}"/></COLLECTION></DJ_PLAYLISTS>'
    assert bool(library_of(tmp_path / "a.xml", text).tracks[0].names) == is_file


@pytest.mark.parametrize("name", ["Hits/Am:Pm.wav", "AC:DC/a.wav", ":Either:/:or.wav"])
def test_a_slash_in_finder_is_a_colon_on_the_disk(tmp_path, name):
    (path := tmp_path / name).parent.mkdir()
    path.touch()
    *folders, file = (part.replace(":", "//") for part in path.parts[1:])
    location = f'<LOCATION DIR="/:{"/:".join(folders)}/:" FILE="{file}" VOLUME="Macintosh HD"/>'
    library = library_of(tmp_path / "a.nml", f"<NML><COLLECTION><ENTRY>{location}</ENTRY></COLLECTION></NML>")
    assert library.locate(*library.tracks) == str(path)


@pytest.mark.parametrize("text", ["off", "Off"])
def test_a_key_that_is_off_is_none_and_is_filled_in(tmp_path, text):
    entry = '<NML><COLLECTION><ENTRY><INFO KEY="{}"/>{}</ENTRY></COLLECTION></NML>'.format
    library = library_of(tmp_path / "a.nml", entry(text, ""))
    assert library.tracks[0].stored == ()
    assert not library.set_key(library.tracks[0], parse_key("Am"), Notation(), overwrite=False).warnings
    library.write(tmp_path / "b.nml")
    assert (tmp_path / "b.nml").read_text() == entry("Am", '<MUSICAL_KEY VALUE="21"></MUSICAL_KEY>')
