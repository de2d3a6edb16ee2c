"""Chord charts as songs, and real sounds in generated records."""

import numpy as np
import pretty_midi
import pytest

from keynet.data.readers.billboard import read_billboard
from keynet.data.readers.produced import read_produced
from keynet.errors import KeynetError
from keynet.synth.score.composition import RecordedChroma, Role
from keynet.synth.sound.chroma_playback import play_chroma
from keynet.theory import Label, Segment, parse_key
from tests.media import write_audio

CHORDS = (
    (0, 1.3, "N", ()),
    (1.3, 5.1, "C:maj", (0, 4, 7)),
    (5.1, 7.2, "A:min7", (9, 0, 4, 7)),
    (7.2, 11, "G:7/3", (7, 11, 2, 5)),
    (11, 15, "Db:5", (1, 8)),
    (15, 19, "Ab:sus4", (8, 1, 3)),
)


@pytest.fixture
def charts(tmp_path):
    rows = ["path,key,group,split"]
    for name, group, split in (
        ("a", "One", "train"),
        ("b", "The Two & Three", "train"),
        ("c", "Four", "valid"),
    ):
        (tmp_path / f"{name}.chords.lab").write_text("".join("{}\t{}\t{}\n".format(*row) for row in CHORDS))
        (tmp_path / f"{name}.lab").write_text("1.3\t11\tC major\n11\t19\tDb ?\n")
        np.savez(tmp_path / f"{name}.npz", chroma=np.full((110, 24), 40, np.uint8), frame_rate=5.383)
        rows.append(f"{name}.chords.lab,C major,{group},{split}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    return tmp_path


@pytest.mark.slow
def test_the_band_plays_each_chord_at_its_time(charts):
    for song in read_billboard(charts):
        assert song.segments == (Segment(1.3, 11, parse_key("C")),)
        piece = song.source.score.composition()
        assert piece.notes.pitched().start.min() > 1.2
        harmony = piece.notes.select(np.isin(piece.roles, (Role.CHORDS, Role.SECOND_CHORDS, Role.PAD)))
        right = sum(
            np.isin(
                harmony.pitch[(harmony.start > start - 0.05) & (harmony.start < end - 0.05)] % 12, tones
            ).sum()
            for start, end, _, tones in CHORDS
        )
        assert right >= 0.75 * len(harmony)  # a riff or a boogie adds notes of its own
        assert len(song.source.audio(8000)) == 19 * 8000


def test_training_excerpts_leave_out_valid_songs_and_barred_artists(charts):
    (charts / "barred.csv").write_text("path,key,group\nx.mp3,C,two\n")
    pieces = read_produced(
        charts=str(charts), chart_excerpts=30, without_artists_of=str(charts / "barred.csv"), seconds=4
    )
    assert {piece.group for piece in pieces} == {"chart/One"}
    for piece in pieces:
        middle = piece.source.score.start + 2
        if abs(middle - 11) > 0.6:
            assert piece.label == (Label.of_key(parse_key("C")) if middle < 11 else Label.of_tonic(1))


def test_fmak_excerpts_take_the_manifests_key_and_leave_out_charts_with_few_chords(charts):
    for local_keys in charts.glob("?.lab"):
        local_keys.unlink()
    (charts / "b.chords.lab").write_text("0\t10\tN\n10\t19\tC:maj\n")
    pieces = read_produced(fmak=str(charts), fmak_excerpts=6, seconds=4)
    assert [piece.group for piece in pieces] == ["fmak/One"] * 6
    for piece in pieces:
        assert piece.label == Label.of_key(parse_key("C"))
        assert len(piece.source.audio(8000)) == 4 * 8000


def test_a_bad_chord_is_named_with_its_file(charts):
    (charts / "a.chords.lab").write_text("0\t19\tH:maj\n")
    with pytest.raises(KeynetError, match=r"a\.chords\.lab.*'H:maj' is no chord"):
        read_billboard(charts)[0].source.notes()


def test_a_trace_sounds_as_its_chroma():
    classes = np.repeat([2, 9, 5, 11], 8)
    recorded = RecordedChroma(np.eye(24, dtype=np.float32)[12 + classes], 4.0)
    bass, treble = play_chroma(recorded, 8 * 8000, 8000, 0.0, np.random.default_rng(0))
    loudest = np.abs(np.fft.rfft(treble.reshape(4, -1))).argmax(1) / 2
    assert not bass.any() and (np.round(pretty_midi.hz_to_note_number(loudest)) % 12).tolist() == [
        2,
        9,
        5,
        11,
    ]


def test_real_sounds_reach_the_records(tmp_path):
    tone = np.sin(2 * np.pi * 3000 * np.arange(8000) / 8000).astype(np.float32) / 2
    for name in ("drums/kick.wav", "speech/hello.wav", "rooms/hall.wav"):
        (tmp_path / name).parent.mkdir()
        write_audio(tmp_path / name, tone, 8000)

    def tonal_share(**settings):
        pieces = read_produced(noise=12, seconds=1, **settings)
        spectra = [np.abs(np.fft.rfft(piece.source.audio(8000))) ** 2 for piece in pieces]
        return np.mean([each[1900:].max() > 0.05 * each.sum() for each in spectra])

    assert tonal_share() == 0 and tonal_share(sounds=str(tmp_path)) > 0.2


def test_a_folder_of_sounds_must_have_each_kind(tmp_path):
    with pytest.raises(KeynetError, match="subfolder drums/"):
        read_produced(noise=1, sounds=str(tmp_path))[0].source.identity()
