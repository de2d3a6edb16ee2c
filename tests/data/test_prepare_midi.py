"""`python -m keynet.data.prepare` for the sets of DATA/midi, on made-up music in the layouts of the downloads."""

import io
import shutil

import mido
import numpy as np
import pretty_midi
import pytest

from keynet.data.prepare.__main__ import main
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.winterreise import read_winterreise

DCML_NOTES = """mc,quarterbeats,duration_qb,tied,midi
1,0,2.0,1,65
1,2,0.0,,67
1,2,0.5,-1,65
2,,1.0,,50
3,5/2,7.5,,60
"""
DCML_HARMONIES = """quarterbeats,label,globalkey,localkey
0,f.i,f,i
1,V,f,i
5/2,III.I,f,III
,I,f,V
5,bII.I,f,bII
8,v/V.i,f,v/V
"""
JOINT = """j_offset,s_duration,s_midi,s_isOnset,a_localKey
0.0,1.0,58,True,b-
1.0,4.0,58,False,D-
1.0,1.0,61,True,D-
"""


@pytest.fixture
def prepared(tmp_path):
    def prepare(name, files, zipped=False):
        for file, content in files.items():
            path = tmp_path / "source" / file
            path.parent.mkdir(parents=True, exist_ok=True)
            text = content.replace(",", "\t") if file.endswith(".tsv") else content
            path.write_bytes(text.encode() if isinstance(text, str) else text)
        source = (
            shutil.make_archive(tmp_path / "all", "zip", tmp_path / "source")
            if zipped
            else tmp_path / "source"
        )
        main([name, str(source), str(tmp_path / "DATA")])
        return read_manifest(tmp_path / "DATA/midi" / name)

    return prepare


def summary(piece):
    return (
        piece.name,
        str(piece.label),
        piece.group,
        [(start, end, str(key)) for start, end, key in piece.segments],
    )


def midi_file(parts, keys=()):
    midi, file = pretty_midi.PrettyMIDI(), io.BytesIO()
    for name, pitch in parts.items():
        midi.instruments.append(pretty_midi.Instrument(0, name=name))
        midi.instruments[-1].notes.append(pretty_midi.Note(90, pitch, 0, 10))
    midi.key_signature_changes = [pretty_midi.KeySignature(*key) for key in keys]
    midi.write(file)
    return file.getvalue()


@pytest.mark.parametrize("zipped", [False, True])
def test_dcml(prepared, caplog, zipped):
    files = {}
    for corpus, notes in (
        ("grieg-main", DCML_NOTES),
        ("schubert_winterreise", DCML_NOTES),
        ("bad", DCML_NOTES + "4,x,1,,60"),
    ):
        files[f"all/{corpus}/notes/n01.notes.tsv"] = notes
        files[f"all/{corpus}/harmonies/n01.harmonies.tsv"] = DCML_HARMONIES
    [piece] = prepared("dcml", files, zipped)
    keys = [(0, 1.5, "F minor"), (1.5, 3, "Ab major"), (3, 4.8, "F# major"), (4.8, 6, "G minor")]
    assert summary(piece) == ("grieg/n01.mid", "F minor", "grieg", keys)
    np.testing.assert_allclose(piece.source.notes().to_array(), [[0, 1.5, 65], [1.5, 6, 60]], atol=1e-3)
    assert "line 7: the quarterbeats is 'x'" in caplog.text


def test_when_in_rome(prepared):
    names = ["wir-bach-chorales-1", "abc-op18-no1-1", "wir-bach-wtc-i-1", "schubert-winterreise-d-911-01"]
    [piece] = prepared("when_in_rome", {f"AN/test/{name}_joint.tsv": JOINT for name in names})
    keys = [(0, 0.6, "Bb minor"), (0.6, 3, "Db major")]
    assert summary(piece) == ("chorales/wir-bach-chorales-1.mid", "Bb minor", "chorales", keys)
    assert len(piece.source.notes()) == 2


def test_nottingham(prepared):
    book = "\nX: 1\nT:One\nK:Em\nEFG|\n\nX: 2\nK:D\nDEF|\nK:F\nFGA|\n\nX: 12\nK:Bb\nBcd|\n"
    files = {f"MIDI/reelsa-c{number}.mid": midi_file({"": 60 + number}) for number in (1, 2, 12)}
    files |= {"MIDI/melody/reelsa-c1.mid": midi_file({"": 40}), "ABC_cleaned/reelsa-c.abc": book}
    pieces = prepared("nottingham", files)
    assert list(map(summary, pieces)) == [
        ("reelsa-c1.mid", "E minor", "reels", []),
        ("reelsa-c12.mid", "Bb major", "reels", []),
    ]
    assert pieces[0].source.notes().pitch.tolist() == [61]


def test_pop909_loses_its_chord_track_and_its_key_signatures(prepared):
    song = midi_file({"MELODY": 72, "CHORDS": 48}, [(0, 0.0), (14, 3.0)])
    [piece] = prepared("pop909", {"POP909_processed/001.mid": song, "POP909_processed/002.mid": b"MThd"})
    assert summary(piece) == ("001.mid", "D minor", "pop909", [(0, 3, "C major"), (3, 10, "D minor")])
    assert piece.source.notes().pitch.tolist() == [72]
    assert "key_signature" not in {message.type for message in mido.MidiFile(piece.source.path)}


def test_atonal(prepared):
    pytest.importorskip("music21")
    pieces = prepared("atonal", {"berg/op5.mid": midi_file({"": 61})})
    assert [piece.group for piece in pieces] == ["berg", "schoenberg", "schoenberg", "webern"]
    assert {str(piece.label) for piece in pieces} == {"X"}


@pytest.mark.parametrize("name", ["dcml", "when_in_rome", "nottingham", "pop909", "winterreise"])
def test_a_folder_without_the_set_is_named(prepared, name):
    with pytest.raises(SystemExit, match=r"error: .*source"):
        prepared(name, {"readme.txt": ""})


@pytest.mark.slow
def test_real_winterreise_keeps_its_notes_and_keys(shared_data, tmp_path):
    main(["winterreise", str(shared_data / "label_samples"), str(tmp_path)])
    originals = read_winterreise(shared_data / "label_samples/winterreise", "score", 3)
    for ours, theirs in zip(
        read_manifest(tmp_path / "midi/winterreise", annotator=3), originals, strict=True
    ):
        assert (ours.label, len(ours.source.notes())) == (theirs.label, len(theirs.source.notes()))
        np.testing.assert_allclose(
            [own[:2] for own in ours.segments], [own[:2] for own in theirs.segments], atol=1e-3
        )
