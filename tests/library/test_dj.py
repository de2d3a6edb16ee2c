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
