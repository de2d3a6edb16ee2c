"""The readers of published layouts, on small made-up copies and on the real label files."""

from collections import Counter

import mido
import numpy as np
import pytest

from keynet.data.readers.giantsteps import read_giantsteps
from keynet.data.readers.gtzan import read_gtzan
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.winterreise import read_winterreise
from keynet.errors import KeynetError


def lay_out(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def labels(pieces):
    return {piece.name: piece.label and str(piece.label) for piece in pieces}


@pytest.mark.parametrize(
    ("audio", "keys"), [("genres", "gtzan_key"), ("Data/genres_original", "gtzan_key-master/gtzan_key")]
)
def test_gtzan(tmp_path, audio, keys):
    clips = ["pop.00000.au", "pop.00001.mp3", "pop.00001.wav", "pop.00002.mp3", "._pop.00004.wav"]
    numbers = {0: "3", 1: "-1\r\n", 3: " 12 ".encode("utf-16")}
    lay_out(tmp_path, {f"{audio}/pop/{clip}": "" for clip in clips})
    lay_out(tmp_path, {f"{keys}/genres/pop/pop.0000{n}.lerch.txt": text for n, text in numbers.items()})
    lay_out(tmp_path, {"manifest.csv": "path,key,group,split\ngenres/pop/pop.00000.mp3,C,Ann,valid"})
    pieces = read_gtzan(tmp_path)
    assert labels(pieces) == {
        f"{audio}/pop/pop.00000.au": "C major",
        f"{audio}/pop/pop.00001.wav": None,
        f"{audio}/pop/pop.00002.mp3": None,
        "genres/pop/pop.00003.wav": "A minor",
    }
    assert (pieces[0].group, pieces[0].split, pieces[0].columns) == ("Ann", "valid", {"genre": "pop"})


@pytest.mark.parametrize("text", ["24", "1.5", "three", "", "1\n2", "1,5,7"])
def test_a_bad_gtzan_label_is_named(tmp_path, text):
    with pytest.raises(KeynetError, match=r"pop\.00000\.lerch\.txt"):
        read_gtzan(lay_out(tmp_path, {"gtzan_key/genres/pop/pop.00000.lerch.txt": text}))


@pytest.mark.slow
def test_real_gtzan_labels_agree_with_the_manifest(shared_data):
    labelled = [piece for piece in read_gtzan(shared_data / "gtzan") if piece.label]
    assert labelled == sorted(read_manifest(shared_data / "gtzan"), key=lambda piece: piece.name)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Eb minor", "Eb minor"),
        ("\ufeff E♭ MINOR \r\n", "Eb minor"),
        ("d major\t2\t\n", "D major"),
        ('b minor\t1\t"odd, very; odd\n', "B minor"),
        ("b minor;1;odd\n", "B minor"),
        ("b minor,1,\n", "B minor"),
        ("b minor\t1.0\n", "B minor"),
        ("c# minor / e major\t2\t", "E major / C# minor"),
        ("e / a minor\t1\t", "E minor / A minor"),
        ("a-a# minor\t1\t", "A minor / Bb minor"),
        ("g minor/major\t1\t", "G ?"),
        ("-\t0\t\n", None),
        ("\t0\t\n", None),
    ],
)
def test_giantsteps_labels(tmp_path, text, label):
    lay_out(tmp_path, {"annotations/key/1.LOFI.key": text})
    assert labels(read_giantsteps(tmp_path)) == {"audio/1.LOFI.mp3": label}


@pytest.mark.parametrize("text", ["H minor", "C doric", "C minor\t5", "C minor\nD minor", ""])
def test_a_bad_giantsteps_label_is_named(tmp_path, text):
    with pytest.raises(KeynetError, match=r"1\.LOFI\.key"):
        read_giantsteps(lay_out(tmp_path, {"annotations/key/1.LOFI.key": text}))


def test_both_giantsteps_sets_with_a_minimum_confidence(tmp_path):
    files = {
        "first/annotations/key/1.LOFI.key": "C minor",
        "first/audio/1.LOFI.wav": "",
        "first/audio/2.LOFI.mp3": "",
        "mtg/annotations/annotations.txt": "ID\tMANUAL KEY\tC\n1\tD# minor\t2\n2\tA major\t1\n",
    }
    assert labels(read_giantsteps(lay_out(tmp_path, files), min_confidence=2)) == {
        "first/audio/1.LOFI.wav": "C minor",
        "first/audio/2.LOFI.mp3": None,
        "mtg/audio/1.LOFI.mp3": "Eb minor",
        "mtg/audio/2.LOFI.mp3": None,
    }


def test_the_mtg_list_as_a_spreadsheet_saves_it(tmp_path, caplog):
    text = "Id;Manual Key;c\n1,0;D# minor;2,0\n1;Ebm;2\n"
    [piece] = read_giantsteps(lay_out(tmp_path, {"annotations/annotations.txt": text}))
    assert (piece.name, str(piece.label), piece.columns) == (
        "audio/1.LOFI.mp3",
        "Eb minor",
        {"confidence": "2"},
    )
    assert "line 3: a duplicate of line 2" in caplog.text
    with pytest.raises(KeynetError, match="line 4: the ID is 'Total'"):
        read_giantsteps(lay_out(tmp_path, {"annotations/annotations.txt": text + "Total;;4"}))


def test_real_mtg_files_agree_with_its_list(shared_data, tmp_path):
    folder = shared_data / "label_samples" / "giantsteps-mtg-key-dataset"
    lay_out(tmp_path, {"annotations/annotations.txt": (folder / "annotations/annotations.txt").read_bytes()})
    listed, own = labels(read_giantsteps(tmp_path)), labels(read_giantsteps(folder))
    assert (len(listed), len(own)) == (1486, 40)
    assert own.items() <= listed.items()


def winterreise(folder, first_bar_beats, listed="D:min"):
    """One song at two beats a second: an upbeat of one beat, then four bars of 4/4."""
    track = [
        mido.MetaMessage("time_signature", numerator=first_bar_beats),
        mido.Message("note_on", note=62, time=480 * (first_bar_beats - 1)),
        mido.MetaMessage("time_signature", numerator=4, time=480),
        mido.Message("note_off", note=62, time=480 * 16),
    ]
    scores, audio = (f"02_Annotations/ann_{kind}_localkey-ann" for kind in ("score", "audio"))
    files = {
        "02_Annotations/ann_score_globalkey.csv": f'WorkID;key\r\n"Schubert_D911-01";"{listed}"',
        f"{scores}1/Schubert_D911-01.csv": 'start;end;key\n0.75;2.999;"F:maj"\n3.000;4.999;"D:min"',
        f"{scores}2/Schubert_D911-01.csv": 'start;end;key\n3.500;4.999;"D:min"',
        f"{audio}1/Schubert_D911-01_HU33.csv": 'start;end;key\n1;5;"D#:maj"\n5;9;"C:min"',
        "01_RawData/audio_wav/Schubert_D911-01_SC06.wav": "",
        "01_RawData/score_midi/Schubert_D911-01.mid": "",
    }
    lay_out(folder, files)
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(folder / "01_RawData/score_midi/Schubert_D911-01.mid")
    return folder


@pytest.mark.parametrize(("first_bar_beats", "rest"), [(1, 0.0), (4, 1.5)])
@pytest.mark.parametrize(("annotator", "times"), [(1, [[0, 4.5], [4.5, 8.5]]), (2, [[5.5, 8.5]])])
def test_winterreise_bars_become_seconds(tmp_path, first_bar_beats, rest, annotator, times):
    [score] = read_winterreise(winterreise(tmp_path, first_bar_beats), "score", annotator)
    np.testing.assert_allclose([segment[:2] for segment in score.segments], np.add(times, rest), atol=1e-6)


def test_winterreise_versions_have_their_own_keys_and_one_group(tmp_path):
    pieces = read_winterreise(winterreise(tmp_path, 1))
    assert [piece.columns["version"] for piece in pieces] == ["score", "HU33", "SC06"]
    assert list(labels(pieces).values()) == ["D minor", "C minor", None]
    assert {piece.group for piece in pieces} == {"Schubert_D911-01"}
    assert read_winterreise(tmp_path, "audio") == read_winterreise(tmp_path, ["SC06", "HU33"]) == pieces[1:]
    with pytest.raises(KeynetError, match="expected one of score, audio, HU33, SC06"):
        read_winterreise(tmp_path, "XY00")


def test_a_recording_takes_the_key_that_the_data_set_lists_for_it(tmp_path):
    listing = 'WorkID;PerformanceID;key\r\n"Schubert_D911-01";"SC06";"A#:min"\r\n'
    file = "02_Annotations/ann_audio_globalkey.csv"
    lay_out(winterreise(tmp_path, 1), {file: listing})
    assert list(labels(read_winterreise(tmp_path)).values()) == ["D minor", "C minor", "Bb minor"]
    lay_out(tmp_path, {file: listing + '"Schubert_D911-01";"HU33";"D#:maj"'})
    assert list(labels(read_winterreise(tmp_path)).values()) == ["D minor", "Eb major", "Bb minor"]


def test_a_listed_key_that_the_score_is_never_in_gives_way(tmp_path):
    pieces = read_winterreise(winterreise(tmp_path, 1, listed="B:maj"))
    assert [str(piece.label) for piece in pieces[:2]] == ["F major", "Eb major"]


def test_a_damaged_score_is_still_a_piece(tmp_path, caplog):
    lay_out(winterreise(tmp_path, 1), {"01_RawData/score_midi/Schubert_D911-01.mid": "MThd"})
    [score] = read_winterreise(tmp_path, "score")
    assert (str(score.label), score.segments) == ("D minor", ())
    assert "Schubert_D911-01.mid: " in caplog.text and "the piece has no local keys" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("annotator", [1, 2, 3])
def test_real_winterreise_labels_agree_with_the_lab_files(shared_data, annotator):
    references = {p.name: p for p in read_manifest(shared_data / "midi/winterreise", annotator=annotator)}
    pieces = read_winterreise(shared_data / "label_samples/winterreise", annotator=annotator)
    assert Counter(piece.columns["version"] for piece in pieces) == {"score": 5, "HU33": 1}
    for piece in pieces[:5]:
        reference = references[f"{piece.group}.mid"]
        assert piece.label == reference.label
        # The .lab files join neighbours in the same key, so each of our segments lies inside one of theirs.
        for start, end, key in piece.segments:
            assert any(a - 0.01 <= start and end <= b + 0.01 and key == k for a, b, k in reference.segments)
        assert piece.segments[-1].end == pytest.approx(reference.segments[-1].end, abs=0.01)


def test_mtg_tracks_that_share_an_artist_are_one_group(tmp_path):
    artists = ["Ann", "Bob, Cy", "cy,Ann", "Dee", ""]
    listing = "ID\tARTIST\tSONG TITLE\tMIX\n" + "".join(
        f'{n}\t{a}\tA song\t12" Mix\n' for n, a in enumerate(artists)
    )
    lay_out(tmp_path, {f"annotations/key/{number}.LOFI.key": "C major\t2" for number in range(6)})
    pieces = read_giantsteps(lay_out(tmp_path, {"annotations/beatport_metadata.txt": listing}))
    assert [piece.group for piece in pieces] == ["Ann", "Ann", "Ann", "Dee", None, None]


@pytest.mark.parametrize(
    ("theirs", "expected", "is_moved"),
    [
        ("1;4.5;C#:maj\n4.5;9;A#:min", ["Eb major", "C minor"], True),
        ("1;9;G#:min", ["G# minor"], False),  # no shift makes them agree for most of the time
        ("1;5;A#:maj\n5;9;C:min", ["Bb major", "C minor"], False),
    ],
)
def test_an_annotator_in_the_wrong_transposition_is_corrected(tmp_path, caplog, theirs, expected, is_moved):
    file = "02_Annotations/ann_audio_localkey-ann2/Schubert_D911-01_HU33.csv"
    [piece] = read_winterreise(lay_out(winterreise(tmp_path, 1), {file: theirs}), "HU33", annotator=2)
    assert [str(segment.key) for segment in piece.segments] == expected
    assert ("are moved by +2 semitones" in caplog.text) == is_moved


def test_without_annotator_1_the_listed_key_gives_the_transposition(tmp_path):
    files = {
        "02_Annotations/ann_audio_localkey-ann3/Schubert_D911-01_SC06.csv": "1;5;D:min\n5;9;D:maj",
        "02_Annotations/ann_audio_globalkey.csv": "WorkID;PerformanceID;key\nSchubert_D911-01;SC06;F#:min",
    }
    [piece] = read_winterreise(lay_out(winterreise(tmp_path, 1), files), "SC06", annotator=3)
    assert [str(each) for each in (piece.label, *(key for *_, key in piece.segments))] == [
        "F# minor",
        "F# minor",
        "F# major",
    ]
