"""`dataset=mirdata` through the real library, with a small index in place of each set's download."""

import importlib
import json

import pytest

from keynet.data.readers.mirdata import read_mirdata
from keynet.errors import KeynetError
from keynet.theory import parse_label

pytest.importorskip("mirdata")

GUITAR = {
    "annotations": [{"namespace": "key_mode", "data": [{"time": 0, "duration": 2, "value": "G:minor"}]}]
}
KERN = "**harm\t**kern\n*M4/4\t*M4/4\n*G:\t*G:\n=1\t=1\nI\t1G\n=2\t=2\nV\t1D\n=3\t=3\nI\t1G\n==\t==\n*-\t*-\n"
GUITAR_AUDIO = dict.fromkeys(["audio_hex_cln", "audio_hex", "audio_mix"], "other.wav") | {
    "audio_mic": "a.wav"
}
ISOPHONICS = {"audio": "a.wav", "keys": "a.lab", "chords": None, "beat": None, "sections": "s.lab"}
BEATPORT = {"audio": "a.mp3", "key": "a.txt", "meta": "a.json"}
CLASSICAL = {"audio": "a.wav", "key": "a.txt", "spectrum": None, "mb": None, "HPCP": None}


@pytest.fixture
def read(tmp_path, monkeypatch):
    def read(name, tracks, files):
        for file, text in files.items():
            (tmp_path / file).write_text(text)
        indexes = importlib.import_module(f"mirdata.datasets.{name}").INDEXES
        index = indexes[indexes["default"]]
        monkeypatch.setattr(index, "indexes_dir", str(tmp_path))
        if tracks:
            listed = {
                track: {kind: [file, ""] for kind, file in own.items()} for track, own in tracks.items()
            }
            (tmp_path / index.filename).write_text(json.dumps({"tracks": listed}))
        return read_mirdata(name, tmp_path)

    return read


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "track", "files", "label", "segments"),
    [
        ("beatles", ISOPHONICS, {"a.lab": "0\t1\tSilence\n1\t9\tKey\tD:dorian"}, "D dorian", 2),
        ("queen", ISOPHONICS, {"a.lab": "0\t3\tKey\tBb\n3\t9\tKey\tEb"}, "Eb major", 2),
        ("beatport_key", BEATPORT, {"a.txt": "A minor | C major"}, "C major / A minor", 0),
        ("giantsteps_key", BEATPORT, {"a.txt": "F minor phrygian"}, "F phrygian", 0),
        ("tonality_classicaldb", CLASSICAL, {"a.txt": "D\tmajor\n"}, "D major", 0),
        ("guitarset", GUITAR_AUDIO | {"jams": "a.jams"}, {"a.jams": json.dumps(GUITAR)}, "G minor", 1),
        ("haydn_op20", {"annotations": "a.hrm"}, {"a.hrm": KERN}, "G major", 0),
        (
            "fma_keys",
            {"audio": "a.mp3"},
            {"fma_keys_metadata.csv": "track_id,spotify_uri,key_and_mode\n03_BN3-119-G_solo,,F# minor"},
            "F# minor",
            0,
        ),
    ],
)
def test_each_set_with_keys(read, name, track, files, label, segments):
    [piece] = read(name, {"03_BN3-119-G_solo": track}, files)
    assert (piece.name[:2], str(piece.label), len(piece.segments)) == ("a.", label, segments)
    assert piece.group == ("BN3-119-G" if name == "guitarset" else None)


@pytest.mark.slow
def test_a_label_with_unknown_words_is_read_by_its_first_two_and_counted(read):
    labels = {
        "G major phrygian-major": "G major",
        "D minor phygian": "D minor",
        "F minor phryrgian\n": "F minor",
        "C# other monotonic": "C# ?",
        "A minor phygian | C major": "A minor | C major",
        "E minor phrygian": "E phrygian",
    }
    tracks = {str(n): {"audio": f"{n}.mp3", "key": f"{n}.txt", "meta": "a.json"} for n in range(len(labels))}
    pieces = read("giantsteps_key", tracks, {f"{n}.txt": text for n, text in enumerate(labels)})
    assert [piece.label for piece in pieces] == list(map(parse_label, labels.values()))
    assert [piece.has_label_kind("shortened") for piece in pieces] == [True] * 5 + [False]


def test_artists_are_groups_and_an_unknown_key_is_not_no_key(read):
    tracks = {name: {"audio": f"{name}.mp3", "key": f"{name}.txt", "meta": "a.json"} for name in "abc"}
    files = {"a.txt": "X", "b.txt": "unknown", "a.json": '{"artists": [{"name": "Ann"}]}', "a.flac": ""}
    assert [(p.name, p.label and str(p.label), p.group) for p in read("beatport_key", tracks, files)] == [
        ("a.flac", "X", "Ann"),
        ("b.mp3", None, "Ann"),
        ("c.mp3", None, "Ann"),
    ]


def test_what_is_missing_is_said_in_one_line(read):
    with pytest.raises(KeynetError, match=r"mirdata.initialize\('queen', .*\).download\(\)"):
        read("queen", {}, {})
    with pytest.raises(KeynetError, match="holds none of the set's labels"):
        read("queen", {"1": ISOPHONICS}, {})
    with pytest.raises(KeynetError, match="no music with keys for orchset"):
        read("orchset", {"1": dict.fromkeys(["melody", "audio_mono", "audio_stereo"], "a")}, {})
    with pytest.raises(KeynetError, match="expected one of mirdata's sets"):
        read_mirdata("nope")
