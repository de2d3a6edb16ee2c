"""Keys that are already there, and the key in a comment or grouping."""

import mutagen
import pytest
import soundfile
from mutagen.apev2 import APEv2

from keynet.library.tags import stored_keys, tag_file
from keynet.library.tags.key_text import keys_named_by, split_leading_key
from keynet.theory import KEYS, NOTATIONS, parse_key
from keynet.theory.notation import ACCIDENTALS, Notation
from tests.library.tags.making import (
    A_MINOR,
    MP4_KEY,
    ape,
    assert_tagged,
    by_taglib,
    chunk,
    frame,
    id3,
    id3v1,
    info,
    key_tag,
    samples,
    song,
    surround,
    with_chunk,
    with_fields,
    with_id3,
)

PATTERNS = [
    *NOTATIONS,
    "{camelot0}",
    "{camelot} - {short}",
    "[{open-key}]",
    "{long} ({camelot})",
    "Key: {short}",
]
LYRICS = b"LYRICSBEGININD0000210000021LYRICS200"
PLACES = {
    "TKEY": lambda folder, key: with_id3(song(folder, "aiff"), id3(frame("TKEY", key, encoding=1))),
    "two TKEY": lambda folder, key: with_id3(song(folder, "mp3"), id3(frame("TKEY", key, encoding=1) * 2)),
    "TXXX": lambda folder, key: with_id3(
        song(folder, "wav"), id3(frame("TXXX", "InitialKey", key, encoding=1))
    ),
    "second ID3": lambda folder, key: surround(
        song(folder, "mp3"), id3(frame("TIT2", "Hi")) + id3(frame("TKEY", key))
    ),
    "APEv2": lambda folder, key: surround(song(folder, "mp3"), after=ape({"Key": key, "Title": "Hi"})),
    "APEv2, lyrics": lambda folder, key: surround(
        song(folder, "mp3"), after=ape({"INITIALKEY": key}) + LYRICS + id3v1()
    ),
    "appended ID3": lambda folder, key: surround(
        song(folder, "mp3"), after=id3(frame("TKEY", key, version=4), 4, 0x10)
    ),
    "ID3 after FLAC": lambda folder, key: surround(
        song(folder, "flac"), after=id3(frame("TKEY", key, version=4), 4, 0x10)
    ),
    "ID3 after WAV": lambda folder, key: surround(song(folder, "wav"), after=id3(frame("TKEY", key))),
    "ID3 before FLAC": lambda folder, key: surround(song(folder, "flac"), id3(frame("TKEY", key))),
    "KEY": lambda folder, key: with_fields(song(folder, "flac"), {"KEY": key}),
    "two INITIALKEY": lambda folder, key: with_fields(song(folder, "ogg"), {"InitialKey": [key, key]}),
    "TKEY in Opus": lambda folder, key: with_fields(song(folder, "opus"), {"TKEY": key}),
    "MP4": lambda folder, key: with_fields(song(folder, "aac"), {MP4_KEY.title(): key.encode()}),
    "MP4 KEY": lambda folder, key: with_fields(
        song(folder, "aac"), {"----:com.apple.iTunes:KEY": key.encode()}
    ),
    "WMA": lambda folder, key: with_fields(song(folder, "wma"), {"WM/InitialKey": [key, key]}),
    "WMA INITIALKEY": lambda folder, key: with_fields(song(folder, "wma"), {"INITIALKEY": key}),
}


USUAL_PLACES = {"TKEY", "two TKEY", "two INITIALKEY", "WMA"}
USUAL_FIELDS = {".flac": "INITIALKEY", ".opus": "INITIALKEY", ".m4a": MP4_KEY, ".wma": "WM/InitialKey"}


def is_tagged(path, fields=("key",)):
    return all(stored_keys(path, fields))


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_a_key_is_found_wherever_programs_put_it(tmp_path, place):
    for spelling in ("8A", "08A", "A minor", "1m", "Amin", "8A - Am", "Am +20", "8A/9A"):
        path = PLACES[place](tmp_path, spelling)
        before = path.read_bytes()
        assert key_tag(path) == spelling and not tag_file(path, A_MINOR).warnings
        if place in USUAL_PLACES:
            assert path.read_bytes() == before
        else:  # the usual field gets it too
            usual = mutagen.File(path)[USUAL_FIELDS.get(path.suffix, "TKEY")][0]
            assert (usual.decode() if isinstance(usual, bytes) else str(usual)) in ("Am", spelling)
        assert tag_file(path, A_MINOR) == ((), ())
    path = PLACES[place](tmp_path, "Gm")
    before = path.read_bytes()
    assert tag_file(path, A_MINOR) == ((), ("its key tag stays 'Gm'; --overwrite would make it 'Am'",))
    assert path.read_bytes() == before
    assert_tagged(path, overwrite=True)
    assert tag_file(path, A_MINOR) == ((), ()) and {each.text for each in stored_keys(path)[0]} == {"Am"}
    if place.startswith("two"):
        assert by_taglib(path)["INITIALKEY"] == ["Am"]
    if place.startswith("APEv2"):
        assert "Am" in map(str, APEv2(path).values())


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_field_named_key_that_holds_data_is_no_key(tmp_path, overwrite):
    path = with_fields(song(tmp_path, "flac"), {"KEY": "eyJrZXkiOiI4QSJ9"})
    assert not is_tagged(path)
    tag_file(path, A_MINOR, overwrite=overwrite)
    assert by_taglib(path) == {"KEY": ["eyJrZXkiOiI4QSJ9"], "INITIALKEY": ["Am"]}


def test_a_blank_key_is_none_and_an_unknown_one_stays(tmp_path):
    path = with_id3(song(tmp_path, "mp3"), id3(frame("TKEY", " ")))
    assert (
        not is_tagged(path) and tag_file(path, A_MINOR).changes and by_taglib(path) == {"INITIALKEY": ["Am"]}
    )
    path = with_id3(song(tmp_path, "mp3"), id3(frame("TKEY", "o")))
    assert "stays 'o'" in tag_file(path, A_MINOR).warnings[0] and stored_keys(path) == [[("o", frozenset())]]


@pytest.mark.parametrize("has_footer", [True, False])
def test_an_appended_id3_tag_keeps_its_form_and_its_other_frames(tmp_path, has_footer):
    def tag(key):
        return id3(frame("TIT2", "Lamps", version=4) + frame("TKEY", key, version=4), 4, 0x10 * has_footer)

    path = surround(song(tmp_path, "mp3"), after=tag("Gm") + id3v1("Lamps"))
    assert_tagged(path, overwrite=True)
    assert path.read_bytes().endswith(tag("Am") + id3v1("Lamps"))


@pytest.mark.parametrize("encoding", ["mp3", "wav", "flac", "ogg", "opus", "aac", "wma"])
@pytest.mark.parametrize("pattern", ["{camelot0} - {short}", "long", "[{open-key}]"])
def test_the_key_field_is_plain_where_a_comment_shows_the_pattern(tmp_path, encoding, pattern):
    path = song(tmp_path, encoding)
    tag_file(path, A_MINOR, Notation(pattern), ["key", "comment"])
    assert (key_tag(path), by_taglib(path)["COMMENT"]) == ("Am", [Notation(pattern).spell(A_MINOR)])


@pytest.mark.parametrize("encoding", ["mp3", "wav", "aiff"])
@pytest.mark.parametrize(
    ("pattern", "text"),
    [("long", "D#m"), ("{camelot} - {short}", "D#m"), ("{camelot0}", "02A"), ("open-key", "7m")],
)
def test_tkey_holds_three_characters(tmp_path, encoding, pattern, text):
    path = song(tmp_path, encoding)
    tag_file(path, parse_key("Ebm"), Notation(pattern, "sharps"))
    assert mutagen.File(path)["TKEY"] == text


@pytest.mark.parametrize("pattern", [*PATTERNS, "in {short}, roughly"])
def test_what_a_pattern_writes_is_read_back(pattern):
    # All but the last are also known to a run with another notation.
    reader = Notation("short" if pattern in PATTERNS else pattern)
    for key in KEYS:
        for accidentals in (None, *ACCIDENTALS):
            text = Notation(pattern, accidentals).spell(key)
            assert keys_named_by(text, reader) == {key}
            assert split_leading_key(text, reader) == ({key}, "")
            assert split_leading_key(f"{text} - Am I - blue", reader) == ({key}, " - Am I - blue")


@pytest.mark.parametrize(
    "comment",
    [
        "A great track",
        "Am I blue",
        "Amazing",
        "A-side",
        "B - side",
        "A1 - opener",
        "B+",
        "a",
        "am - pm",
        "3D",
        "2B or not",
        "A/B - test",
        "A-1 - opener",
        "A flat mix",
        "a minor edit",
        "Amın",
    ],
)
def test_an_ordinary_comment_is_kept_whole(tmp_path, comment):
    path = with_fields(song(tmp_path, "flac"), {"COMMENT": comment})
    assert not is_tagged(path, ["comment"])
    for key in ("A", "Am", "Am"):
        tag_file(path, parse_key(key), fields=["comment"], overwrite=True)
        assert by_taglib(path) == {name: [f"{key} - {comment}"] for name in ("COMMENT", "DESCRIPTION")}


@pytest.mark.slow
@pytest.mark.parametrize(
    "start",
    ["B-Flat Minor", "b flat minor", "A Sharp Min", "Bb:min", "Bbm +20", "3A (-7 ct)", "3A/4A", "Db / Bbm"],
)
@pytest.mark.parametrize("rest", ["", " -", " - ", " - Energy 6"])
@pytest.mark.parametrize(("field", "name"), [("comment", "COMMENT"), ("key", "INITIALKEY")])
def test_other_programs_spellings_are_keys(tmp_path, start, rest, field, name):
    path = with_fields(song(tmp_path, "flac"), {name: start + rest})
    assert tag_file(path, parse_key("Bbm"), fields=[field]) == ((), ())
    assert "stays" in tag_file(path, A_MINOR, fields=[field]).warnings[0]
    tag_file(path, A_MINOR, fields=[field], overwrite=True)
    assert mutagen.File(path)[name] == ["Am" + rest * (field == "comment")]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("flac", ("COMMENT", "DESCRIPTION")),
        ("opus", ("COMMENT", "DESCRIPTION")),
        ("wma", ("Description", "WM/Comments")),
    ],
)
@pytest.mark.parametrize(
    "texts", [("Hi", "Hi"), ("Hi", "Ho"), ("Hi", None), (None, "Hi"), ("Am - Hi", "Gm - Hi")]
)
def test_a_comment_takes_the_key_in_each_place_that_readers_look(tmp_path, encoding, names, texts):
    path = with_fields(
        song(tmp_path, encoding), {name: text for name, text in zip(names, texts, strict=True) if text}
    )
    tag_file(path, A_MINOR, fields=["comment"], overwrite=True)
    stored = [list(map(str, mutagen.File(path)[name])) for name in names]
    assert stored == [["Am - Hi"], ["Am - Ho" if "Ho" in texts else "Am - Hi"]]


@pytest.mark.parametrize(
    ("fields", "codec"),
    [({}, None), ({"INAM": "Lamps"}, "utf-8"), ({"ICMT": "Café", "INAM": "Lamps"}, "latin-1")],
)
def test_a_wav_s_comment_goes_to_riff_info_too(tmp_path, fields, codec):
    path = song(tmp_path, "wav")
    if fields:
        with_chunk(path, b"LIST", info(fields, codec), at_end=False)
    with_id3(path, id3(frame("TIT2", "Lamps") + frame("COMM", "", "Café")))
    audio = samples(path)
    tag_file(path, A_MINOR, fields=["comment"])
    assert chunk(b"ICMT", "Am - Café\0".encode(codec or "utf-8")) in path.read_bytes()
    assert by_taglib(path) == {"TITLE": ["Lamps"], "COMMENT": ["Am - Café"]} and samples(path) == audio
    with soundfile.SoundFile(path) as file:
        assert file.title == "Lamps" and file.comment.startswith("Am - Caf")
    assert tag_file(path, A_MINOR, fields=["comment"]) == ((), ())


def test_a_key_before_the_word_side_is_not_added_twice(tmp_path):
    path = with_fields(song(tmp_path, "flac"), {"COMMENT": "side one"})
    assert [len(tag_file(path, parse_key("A"), fields=["comment"]).changes) for _ in range(2)] == [1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["mp3", "wav", "flac", "opus", "aac", "wma"])
@pytest.mark.parametrize("field", ["comment", "grouping"])
def test_a_changed_key_or_notation_replaces_the_old_one(tmp_path, encoding, field):
    path, both = song(tmp_path, encoding), Notation("{camelot} ♪ {short}")
    assert str(*tag_file(path, parse_key("C"), fields=[field]).changes) == f"{field}: none -> 'C'"
    assert is_tagged(path, [field]) and not is_tagged(path, ["key", field])
    held_back = tag_file(path, A_MINOR, fields=["key", field])
    assert held_back == ((), (f"the key in its {field} stays 'C'; --overwrite would make it 'Am'",))
    assert tag_file(path, parse_key("C"), both, [field]) == ((), ())
    for notation in (Notation("{camelot} - {short}"), Notation("long"), both):
        tag_file(path, A_MINOR, notation, [field], overwrite=True)
        assert [notation.spell(A_MINOR)] in by_taglib(path).values()
        assert {each.text for each in stored_keys(path, [field], notation)[0]} == {notation.spell(A_MINOR)}
    assert key_tag(path) is None


def test_only_the_main_comment_takes_the_key(tmp_path):
    frames = (
        frame("COMM", "iTunNORM", " 0001") + frame("COMM", "", "8B - Energy 5") + frame("GRP1", "Warm-up")
    )
    path = with_id3(song(tmp_path, "mp3"), id3(frames + frame("TIT1", "Suite")))
    tag_file(path, A_MINOR, fields=["comment", "grouping"], overwrite=True)
    assert by_taglib(path) == {
        "COMMENT:ITUNNORM": [" 0001"],
        "COMMENT": ["Am - Energy 5"],
        "GROUPING": ["Am - Warm-up"],
        "WORK": ["Am - Suite"],
    }


def test_a_file_that_cannot_be_read_is_not_tagged(tmp_path):
    (tmp_path / "notes.mid").write_bytes(b"MThd")
    for path in (tmp_path, tmp_path / "missing.mp3", tmp_path / "notes.mid"):
        assert stored_keys(path) == [[]]
