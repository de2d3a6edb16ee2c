"""Labels as they come: other columns, other files, other spellings."""

import json

import pytest

from keynet.data.readers.manifest import read_manifest
from keynet.data.splitting.selection import excluding
from keynet.errors import KeynetError
from keynet.theory import Scale


def read(folder, manifest, files=None, **settings):
    for name, text in {"manifest.csv": manifest, **(files or {})}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return read_manifest(folder, **settings)


def keys(piece):
    return [(start, end, key and str(key)) for start, end, key in piece.segments]


def jams(*annotations):
    data = [[{"time": t, "duration": d, "value": v} for t, d, v in each] for each in annotations]
    chords = {"namespace": "chord", "data": [{"time": 0, "duration": 1, "value": "F:7"}]}
    return json.dumps({"annotations": [chords, *({"namespace": "key_mode", "data": each} for each in data)]})


@pytest.mark.parametrize(
    ("header", "cells", "label"),
    [
        ("key,mode", "G,minor", "G minor"),
        ("Key,Scale", "g,Major", "G major"),
        ("mode,tonic", "min,Bb", "Bb minor"),
        ("key,mode", "D,dorian", "D dorian"),
        ("key,mode,scale", "D,minor,dorian", "D dorian"),
        ("key,scale", "Dm,D dorian", "D dorian"),
        ("key,mode", "D dorian,minor", "D dorian"),
        ("key,mode", "G minor,minor", "G minor"),
        ("key,mode", "G minor,0", "G minor"),
        ("key,mode", "G minor,live", "G minor"),
        ("key,mode", "X,", "X"),
        ("key,mode", ",minor", "minor"),
        ("mode", "minor", "minor"),
        ("tonic", "G", "G ?"),
    ],
)
def test_tonic_and_mode_columns_are_joined(tmp_path, caplog, header, cells, label):
    [piece] = read(tmp_path, f"path,{header}\na.mid,{cells}")
    assert (str(piece.label), caplog.text) == (label, "")


def test_a_tonic_with_an_empty_mode_is_not_taken_for_major(tmp_path):
    assert str(read(tmp_path, "path,key,mode\na.mid,G,minor\nb.mid,G,")[1].label) == "G ?"


@pytest.mark.parametrize("cells", ["G,0", "G,moll", "G,M", "G major,minor", "G major,dorian"])
def test_a_mode_that_is_unclear_or_contradicts_the_key_is_refused(tmp_path, cells):
    with pytest.raises(KeynetError, match=r"line 2: .*the column 'mode' has"):
        read(tmp_path, f"path,key,mode\na.mid,{cells}")


def test_a_column_named_mode_may_be_about_something_else(tmp_path, caplog):
    assert str(read(tmp_path, "path,key,mode\na.mid,G,solo")[0].label) == "G major"
    assert "the column 'mode' names no major or minor" in caplog.text


def test_settings_name_the_columns_and_the_path(tmp_path):
    table = "Track ID,Artist,key_and_mode\n10,Ann,F# Major\n124911,Bob,G minor\n7,Cy,C Major"
    files = {"fma/000/000010.mp3": "", "fma/124/124911.mp3": ""}
    columns = {"key": "key_and_mode", "group": "artist"}
    pieces = read(tmp_path, table, files, columns=columns, pattern="fma/*/{track id:06}.mp3")
    assert [(piece.name, str(piece.label), piece.group, piece.columns) for piece in pieces] == [
        ("fma/000/000010.mp3", "F# major", "Ann", {}),
        ("fma/124/124911.mp3", "G minor", "Bob", {}),
        ("fma/*/000007.mp3", "C major", "Cy", {}),
    ]
    assert pieces[0].source.path == tmp_path / "fma/000/000010.mp3"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "no column 'key'.* dataset.columns.key=NAME"),
        ({"columns": {"key": "nope"}}, "expected a header with the columns path, nope"),
        ({"columns": {"kye": "answer"}}, "expected one of path, key"),
        ({"pattern": "a.mp3"}, "expected a path with columns in braces"),
        ({"pattern": "{path!r}{.mp3"}, "expected a path with columns in braces"),
        ({"pattern": "{id}.mp3"}, "expected a header with the columns id"),
    ],
)
def test_settings_that_do_not_fit_are_named(tmp_path, settings, message):
    with pytest.raises(KeynetError, match=message):
        read(tmp_path, "path,answer\na.mid,C", **settings)


def test_a_pattern_names_stored_features_and_keeps_the_local_keys(tmp_path):
    files = {"0003.lab": "0 9 C ?\n9 12 G", "songs/b.lab": "0 5 Am"}
    chart, song = read(tmp_path, "path,key\n0003.chords.lab,C ?\nsongs/b.mp3,Am", files, pattern="{stem}.npz")
    assert (chart.source.path.name, keys(chart)) == ("0003.npz", [(9, 12, "G major")])
    assert read_manifest(tmp_path, pattern="stored/{stem}.npy")[1].segments == song.segments != ()
    with pytest.raises(KeynetError, match="feature=precomputed"):
        song.source.audio(8000)


def triads(seconds, names=("C:maj", "A:min", "F:maj", "G:maj")):
    return "".join(f"{at * seconds} {(at + 1) * seconds} {name}\n" for at, name in enumerate(names * 2))


@pytest.mark.parametrize(
    ("text", "is_used", "warning"),
    [
        (triads(2), False, "change every 2.0 s, as chords do"),
        (triads(2, ("C", "Am", "N", "G")), False, "as chords do"),
        (triads(20, ("C:maj", "G:7/3")), False, "holds chords, such as 'G:7/3'"),
        (triads(7), True, "Cannot tell"),
        (triads(20), True, ""),
        (triads(2, ("C major", "A minor")), True, ""),
    ],
)
def test_chord_files_are_told_from_key_files(tmp_path, caplog, text, is_used, warning):
    [piece] = read(tmp_path, "path,key\na.mid,C", {"a.lab": text})
    assert bool(piece.segments) == is_used
    assert warning in caplog.text and bool(caplog.text) == bool(warning)


def test_fast_keys_can_be_insisted_on(tmp_path):
    assert len(read(tmp_path, "path,key\na.mid,C", {"a.lab": triads(2)}, check_chords=False)[0].segments) == 8


def test_the_longest_local_key_stands_in_for_a_global_one(tmp_path):
    text = "0 30 Silence\n30 40 D:dorian\n40 55 F\n55 62 D minor"
    given, derived = read(tmp_path, "path,key\na.mid,F\nb.mid,", {"a.lab": text, "b.lab": text})
    assert (str(given.label), given.label_kinds) == ("F major", {"modal"})
    assert (derived.label.scale, derived.label_kinds) == (Scale(2, "dorian"), {"modal", "derived"})
    assert keys(derived)[:2] == [(0, 30, None), (30, 40, "D minor")]


def test_modal_labels_count_by_their_third_and_can_be_left_out(tmp_path):
    pieces = read(tmp_path, "path,key\na.mid,D:dorian\nb.mid,A Mixolydian\nc.mid,A:aeolian\nd.mid,A minor")
    assert [str(piece.label.key) for piece in pieces] == ["D minor", "A major", "A minor", "A minor"]
    assert excluding(pieces, "label:modal") == excluding(pieces[3:], "label:modal") == pieces[3:]


def test_jams(tmp_path):
    files = {"a.jams": jams([(5, 20, "E:minor"), (0, 5.0005, "N")], [(0, 0, "G"), (9, 3, "D:major")])}
    [first], [second] = (read(tmp_path, "path\na.wav", files, annotator=number) for number in (1, 2))
    assert (str(first.label), keys(first)) == ("E minor", [(0, 5, None), (5, 25, "E minor")])
    assert keys(second) == [(0, 9, "G major"), (9, 12, "D major")]
    [whole] = read(tmp_path, "path\na.wav", {"a.jams": jams([(0, None, "Eb:lydian")])})
    assert (str(whole.label), whole.segments) == ("Eb lydian", ())


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        "[" * 10**5,
        jams([(0, -1, "C")]),
        jams([("x", 1, "C")]),
        jams([(0, 1, "H")]),
        jams([(0, 9, "C"), (4, 9, "G")]),
    ],
    ids=range(7),
)
def test_a_bad_jams_file_is_named(tmp_path, text):
    with pytest.raises(KeynetError, match=r"a\.jams: "):
        read(tmp_path, "path,key\na.wav,C", {"a.jams": text})


def test_label_files_in_a_folder_or_named_in_a_column(tmp_path):
    files = {
        "keys/one/01.lab": "0 5 C",
        "keys/two/01.lab": "0 5 G",
        "keys/chords/one/01.lab": triads(1),
        "keys/b.txt": "A minor | C major",
        "other/x.key": "8A\n",
    }
    table = (
        "path,label_file\nmp3/one/01.mp3,\nmp3/two/01.mp3,\nmp3/B.mp3,\nc.mp3,other/x.key\nmp3/three/01.mp3,"
    )
    pieces = read(tmp_path, table, files | {"mp3/three/01.mp3": ""}, labels=tmp_path / "keys")
    assert [str(piece.label) for piece in pieces] == [
        "C major",
        "G major",
        "C major / A minor",
        "A minor",
        "None",
    ]


def test_a_label_file_that_fits_two_pieces_or_none_is_refused(tmp_path):
    with pytest.raises(KeynetError, match=r"01\.lab: it may label"):
        read(tmp_path, "path,key\na/01.mp3,C\nb/01.mp3,C", {"keys/01.lab": "0 5 C"}, labels=tmp_path / "keys")
    with pytest.raises(KeynetError, match="no label file here is named as a piece is"):
        read(tmp_path, "path,key\n02.mp3,C", labels=tmp_path / "keys")


def test_real_label_files_in_their_own_folders(shared_data, tmp_path):
    samples = shared_data / "label_samples"
    table = "path\nGreatest Hits I/01 Bohemian Rhapsody.flac\n03_BN3-119-G_solo.wav"
    queen, guitar = read(tmp_path, table, labels=samples / "mirdata")
    assert [key for *_, key in keys(queen)] == [None, "Bb major", "Eb major"]
    assert keys(guitar) == [(0, 2, "G major")]
    fmak = samples / "mirdata/fma_keys/fma_keys_metadata.csv"
    pieces = read_manifest(fmak, columns={"key": "key_and_mode"}, pattern="*/{track_id:06}.mp3")
    assert [str(piece.label) for piece in pieces] == ["F# major", "F major"]
