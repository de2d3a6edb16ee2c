"""The rule, on seeded mixtures of containers, tag systems, encodings and options."""

import random

import pytest

from keynet.errors import UnreadableFileError
from keynet.library.tags import TAG_FIELDS, read_journal, restore_file, start_journal, stored_keys, tag_file
from keynet.theory import KEYS
from keynet.theory.notation import Notation
from tests.library.tags.making import (
    MP4_KEY,
    READERS,
    ape,
    by_taglib,
    frame,
    id3,
    id3v1,
    info,
    patch,
    samples,
    song,
    surround,
    with_chunk,
    with_fields,
    with_id3,
)

pytestmark = pytest.mark.slow

ENCODINGS = [
    "mp3",
    "mp3",
    "mp3",
    "wav",
    "wav",
    "aiff",
    "flac",
    "ogg",
    "ogg-flac",
    "opus",
    "aac",
    "alac",
    "wma",
]
LATIN = ["Paper Lanterns", "Café ÿà", "A great one", "Am I blue"]
TEXTS = [*LATIN, "Ночь 夜 🎵", "long " * 60 + "text"]
NOTATIONS = ["short", "long", "camelot", "{camelot0} - {short}"]
V22_NAMES = {"TIT2": "TT2", "TPE1": "TP1", "COMM": "COM", "TIT1": "TT1", "TKEY": "TKE", "TXXX": "TXX"}


def some(chance, fields):
    return {name: value for name, value in fields.items() if chance.random() < 0.6}


def random_id3(chance, old_key):
    version = chance.choice([2, 3, 4])
    encoding = chance.randrange(4 if version == 4 else 2)
    title, comment, grouping = chance.choices(TEXTS if encoding else LATIN, k=3)
    fields = {
        "TIT2": [title],
        "TPE1": ["Ann", "Bo"],
        "COMM": ["", comment],
        "TIT1": [grouping],
        "TXXX": ["MOOD", "calm"],
    }
    fields = some(chance, fields | old_key("TKEY", lambda key: [key]))
    body = b"".join(
        frame(V22_NAMES[name] if version == 2 else name, *texts, version=version, encoding=encoding)
        for name, texts in fields.items()
    )
    return id3(
        body + chance.choice([b"", bytes(7), bytes(500), bytes(20) + b"left over" + bytes(3)]), version
    )


def random_file(chance, folder):
    encoding = chance.choice(ENCODINGS)
    title, comment, grouping = chance.choices(TEXTS, k=3)
    has_key = chance.random() < 0.3

    def old_key(name, wrap=str):
        return {name: wrap("Gm")} if has_key else {}

    if encoding in ("aac", "alac"):
        flags = chance.choice(
            ["", "faststart", "frag_keyframe+empty_moov", "frag_every_frame+default_base_moof"]
        )
        path = song(folder, encoding, **({"movflags": flags} if flags else {}))
        fields = {"©nam": title, "©ART": ["Ann", "Bö"], "©cmt": comment, "©grp": grouping, "trkn": [(3, 9)]}
        # mutagen would leave the index of a fragmented file out of date.
        return (
            path
            if "frag" in flags
            else with_fields(path, some(chance, fields | old_key(MP4_KEY, str.encode)))
        )
    path = song(folder, encoding)
    if encoding == "wma":
        fields = {"Title": title, "WM/Composer": ["Ann", "Bö"], "Description": comment, "WM/TrackNumber": 3}
        return with_fields(path, some(chance, fields | old_key("WM/InitialKey")))
    if encoding not in ("mp3", "wav", "aiff"):
        fields = {
            "title": title,
            "ARTIST": ["Ann", "Bö"],
            "Comment": comment,
            "GROUPING": grouping,
            "X": "CafX" * 2000,
        }
        return with_fields(path, some(chance, fields | old_key(chance.choice(["INITIALKEY", "KEY"]))))
    title, comment = chance.choices(LATIN, k=2)
    if encoding == "wav" and chance.random() < 0.6:
        fields = {
            "INAM": title,
            "ICMT": comment,
            "ICRD": chance.choice(["1999", "1999-05-03"]),
            "IGNR": "Dub",
        }
        fields |= {"IPRT": "3", "ISFT": "Tape", "IENG": "Cy", "ISBJ": "Lamps"}
        with_chunk(path, b"LIST", info(some(chance, fields)), at_end=chance.random() < 0.5)
    if encoding == "aiff" and chance.random() < 0.5:
        with_chunk(path, b"NAME", b"Lamps", at_end=False)
    if encoding == "mp3" and chance.random() < 0.5:
        fields = {
            "Title": title,
            "Artist": "Ann",
            "Year": "1999",
            "Comment": comment,
            "Track": "3",
            "Genre": "Rock",
        }
        fields |= {"Composer": "Ночь\0Bo", "REPLAYGAIN_TRACK_GAIN": "-3.1 dB", "Album Artist": "Cy"}
        surround(path, after=ape(some(chance, fields | old_key("INITIALKEY"))))
    if encoding == "mp3" and chance.random() < 0.5:
        fields = {
            "title": title,
            "artist": "Ann",
            "year": "1999",
            "comment": comment,
            "track": 3,
            "genre": 17,
        }
        surround(path, after=id3v1(**some(chance, fields), filler=chance.choice([b"\0", b" "])))
    for _ in range(chance.choice([0, 1, 1, 2] if encoding == "mp3" else [0, 1])):
        with_id3(path, random_id3(chance, old_key), at_end=chance.random() < 0.5)
    return path


@pytest.fixture
def journal(tmp_path_factory):
    start_journal(path := tmp_path_factory.mktemp("journal") / "tags.jsonl")
    return path


@pytest.mark.parametrize("seed", range(300))
def test_tagging_does_no_harm_and_can_be_undone(tmp_path, journal, seed):
    chance = random.Random(seed)
    path, key, notation = (
        random_file(chance, tmp_path),
        chance.choice(KEYS),
        Notation(chance.choice(NOTATIONS)),
    )
    if path.suffix == ".flac" and b"CafX" in path.read_bytes():
        patch(path, b"CafX", b"Caf\xe9")
    fields, text = ["key", *chance.sample(TAG_FIELDS[1:], chance.randrange(3))], notation.spell(key)
    contents, audio, before = path.read_bytes(), samples(path), [read(path) for read in READERS]
    try:
        foreseen = tag_file(path, key, notation, fields, overwrite=True, dry_run=True)
        assert path.read_bytes() == contents
        assert tag_file(path, key, notation, fields, overwrite=True, journal=journal) == foreseen
    except UnreadableFileError:
        # Only three or more tags, each of which some reader prefers, may be beyond saving.
        assert (
            contents.count(b"ID3") + contents.count(b"APETAGEX") // 2 + (contents[-128:-125] == b"TAG") >= 3
        )
        assert path.read_bytes() == contents
        return
    assert samples(path) == audio and list(tmp_path.iterdir()) == [path]
    for read, old in zip(READERS, before, strict=True):
        new = read(path)
        keys = {name for name in new if name.endswith(("KEY", "TKE"))}
        assert {value for name in keys for value in new[name]} in ({text}, {key.short}), read.__name__
        for name in old.keys() - keys:
            first, *others = old[name]
            allowed = [old[name], *([[f"{text} - {first}", *others]] if fields[1:] else [])]
            assert new.get(name) in allowed, (read.__name__, name)
    if "comment" in fields:
        assert by_taglib(path)["COMMENT"][0].startswith(text)
    contents = path.read_bytes()
    assert all(
        {each.keys for each in found} == {frozenset([key])} for found in stored_keys(path, fields, notation)
    )
    for overwrite in (False, True):
        assert tag_file(path, key, notation, fields, overwrite=overwrite) == ((), ())
    assert path.read_bytes() == contents
    for entries in read_journal(journal).entries.values():
        assert not restore_file(path, entries).warnings and restore_file(path, entries) == ((), ())
    assert samples(path) == audio
    for read, old in zip(READERS, before, strict=True):
        new = read(path)  # may also show the fields that a new tag took over
        assert {name: new.get(name) for name in old} == old, read.__name__
        added = {value.partition(" - ")[0] for name in new.keys() - old.keys() for value in new[name]}
        assert added.isdisjoint({text.partition(" - ")[0], key.short} - {"Gm"}), read.__name__


@pytest.mark.parametrize("seed", range(150))
def test_a_damaged_file_is_tagged_whole_or_left_alone(tmp_path, seed):
    chance = random.Random(seed)
    path = random_file(chance, tmp_path)
    data = bytearray(path.read_bytes())
    for _ in range(chance.randint(1, 4)):
        data[chance.randrange(-300, 300)] = chance.choice([0, 1, 127, 255])
    path.write_bytes(data)
    try:
        tag_file(path, KEYS[0], overwrite=True)
    except UnreadableFileError as error:
        assert path.read_bytes() == data and error.cause.isprintable()
    else:
        assert stored_keys(path)[0][0].keys == {KEYS[0]}
        tagged = samples_or_cause(path)
        path.write_bytes(data)
        assert tagged == samples_or_cause(path)
    assert list(tmp_path.iterdir()) == [path]


def samples_or_cause(path):
    try:
        return samples(path)
    except UnreadableFileError as error:
        return error.cause
