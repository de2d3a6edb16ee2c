import struct

import numpy as np
import pretty_midi
import pytest
from mido import Message, MetaMessage, MidiFile, MidiTrack

from keynet.errors import UnreadableFileError
from keynet.io.midi import is_midi, read_midi

BEAT = 480  # ticks, and half a second
END = b"\0\xff\x2f\0"
TWO_NOTES = b"\0\x90\x3c\x40\x60\x3c\0\0\x40\x40\x60\x40\0"  # in running status, 96 ticks each
TWO_SPANS = [(0, 0.5, 60), (0.5, 1, 64)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "song.mid"


def on(note, beats=0, **settings):
    return Message("note_on", note=note, time=beats * BEAT, **settings)


def off(note, beats=0, **settings):
    return Message("note_off", note=note, time=beats * BEAT, **settings)


def control(number, value, beats=0, **settings):
    return Message("control_change", control=number, value=value, time=beats * BEAT, **settings)


def save(path, *tracks, **settings):
    MidiFile(tracks=[MidiTrack(track) for track in tracks], **settings).save(path)
    return path


def raw(*tracks, division=96):
    header = b"MThd" + struct.pack(">IHHH", 6, 1, len(tracks), division)
    return header + b"".join(b"MTrk" + len(track).to_bytes(4) + track for track in tracks)


def spans(path, contents=None, warnings=0):
    if contents is not None:
        path.write_bytes(contents)
    heard = []
    notes = read_midi(path, heard.append)
    assert len(heard) == warnings
    return list(zip(notes.start.round(6), notes.end.round(6), notes.pitch, strict=True))


def assert_agrees_with_pretty_midi(path):
    notes = read_midi(path)
    ours = zip(notes.pitch, notes.start, notes.end, notes.velocity, notes.program, notes.is_drum, strict=True)
    theirs = [
        (note.pitch, note.start, note.end, note.velocity, part.program, part.is_drum)
        for part in pretty_midi.PrettyMIDI(str(path)).instruments
        for note in part.notes
    ]
    np.testing.assert_allclose(sorted(ours), sorted(theirs), atol=1e-6)
    assert (np.diff(notes.start) >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_tempo_changes_programs_and_drums_agree_with_pretty_midi(path, seed):
    random = np.random.default_rng(seed)
    tempos = random.integers(200_000, 2_000_000, 8).tolist()
    tracks = [[MetaMessage("set_tempo", tempo=tempo, time=tempo % 3000) for tempo in tempos]]
    for channel in (0, 3, 9):
        track = [Message("program_change", channel=channel, program=int(random.integers(115)))]
        for note, velocity, rest, beats in random.integers((12, 1, 1, 1), (128, 128, 3, 4), (20, 4)).tolist():
            track += [on(note, rest, channel=channel, velocity=velocity), off(note, beats, channel=channel)]
        tracks.append(track)
    assert_agrees_with_pretty_midi(save(path, *tracks, ticks_per_beat=int(random.integers(24, 2000))))


@pytest.mark.filterwarnings("ignore:Tempo, Key or Time signature")
def test_real_files_agree_with_pretty_midi(shared_data):
    files = sorted((shared_data / "midi/nottingham").rglob("*.mid"))[::200]
    assert files
    for file in files:
        assert_agrees_with_pretty_midi(file)


@pytest.mark.parametrize(
    "event",
    [
        b"\xff\x59\x02\x14\x05",  # 20 sharps, in a fifth mode
        b"\xff\x59\x00",
        b"\xff\x58\x04\0\xff\0\0",  # no beats in a bar
        b"\xff\x51\x03\0\0\0",  # a beat that takes no time
        b"\xff\x01\x05MTrk\xe9",
        b"\xf0\x03\x7e\xff\xf7",
        b"\xe0\0\x40\0\xd0\x10\0\xa0\x3c\x10",
        b"\xf8",
    ],
)
def test_odd_events_are_passed_over(path, event):
    assert spans(path, raw(b"\0" + event + TWO_NOTES + END)) == TWO_SPANS


@pytest.mark.parametrize(
    "change",
    [
        lambda data: b"RIFF\0\0\0\0RMIDdata" + len(data).to_bytes(4, "little") + data,
        lambda data: bytes(128) + data,  # MacBinary
        lambda data: data + b"\x1a" * 99,
        lambda data: data[:14] + b"XFIH\0\0\0\2ab" + data[14:],
        lambda data: data[:18] + bytes(4) + data[22:],
        lambda data: data[:18] + b"\x7f" * 4 + data[22:],
        lambda data: data[:10] + bytes(2) + data[12:],
        lambda _: raw(TWO_NOTES),
    ],
    ids=["rmid", "mac", "padding", "other chunk", "no length", "wrong length", "no count", "no end"],
)
def test_wrappers_and_sloppy_chunks(path, change):
    assert spans(path, change(raw(TWO_NOTES + END))) == TWO_SPANS
    assert is_midi(path)


def test_a_track_count_that_is_too_low(path):
    data = raw(END, TWO_NOTES + END)
    assert spans(path, data[:11] + b"\1" + data[12:]) == TWO_SPANS


def test_very_fine_ticks(path):
    track = [Message(kind, note=60, time=32767 * 600) for kind in ("note_on", "note_off")]
    assert spans(save(path, track, ticks_per_beat=32767)) == [(300, 600, 60)]


def test_smpte_time_ignores_the_tempo(path):
    data = raw(b"\0\xff\x51\x03\x10\0\0" + TWO_NOTES + END, division=(256 - 24) << 8 | 8)
    assert spans(path, data) == TWO_SPANS


def test_the_tracks_of_format_2_follow_one_another(path):
    assert spans(save(path, [on(60), off(60, 1)], [on(64), off(64, 1)], type=2)) == TWO_SPANS


@pytest.mark.parametrize(
    ("track", "expected"),
    [
        ([control(64, 127), on(60), off(60, 1), control(64, 0, 3)], [(0, 2, 60)]),
        ([control(64, 127), on(60), control(64, 0, 1), off(60, 1)], [(0, 1, 60)]),
        ([on(60), off(60, 1), control(64, 127), control(64, 0, 3)], [(0, 0.5, 60)]),
        ([control(64, 127, channel=1), on(60), off(60, 1), control(64, 0, 3, channel=1)], [(0, 0.5, 60)]),
        ([control(64, 127), on(60), off(60, 1), on(60, 1), off(60, 1)], [(0, 1, 60), (1, 1.5, 60)]),
        ([control(64, 127), on(60), off(60, 1), control(121, 0, 1), off(0, 9)], [(0, 1, 60)]),
        ([control(64, 127), on(60), off(60, 1), control(64, 0, 999)], [(0, 4.5, 60)]),
        ([control(64, 127), on(60), off(60, 1), off(0, 999)], [(0, 4.5, 60)]),
        ([on(60), on(60, 1), off(60), off(60, 1)], [(0, 0.5, 60), (0.5, 1, 60)]),
        ([on(60), control(123, 0, 1), off(0, 9)], [(0, 0.5, 60)]),
        ([on(60), off(0, 999)], [(0, 4, 60)]),
        ([on(60), off(60), on(36, channel=9), off(36, channel=9)], [(0, 0, 36)]),
    ],
)
def test_pedal_and_loose_ends(path, track, expected):
    assert spans(save(path, track)) == expected


def test_two_hands_share_the_pedal_but_not_their_keys(path):
    left, right = [on(60), off(60, 1), control(64, 127, 1), control(64, 0, 3)], [on(60), off(60, 3)]
    assert spans(save(path, left, right)) == [(0, 0.5, 60), (0, 2.5, 60)]


def test_drums_alone_or_no_notes_are_not_errors(path):
    drums = read_midi(save(path, [on(36, channel=9), off(36, 1, channel=9)]))
    assert (len(drums), len(drums.pitched())) == (1, 0)
    assert spans(save(path, [])) == []


def test_a_cut_off_file_gives_the_notes_before_the_cut(path):
    data = raw(TWO_NOTES + END, TWO_NOTES + END)
    for missing in range(len(END) + len(TWO_NOTES), len(END) + len(TWO_NOTES) + 9):
        assert spans(path, data[:-missing], warnings=1) == TWO_SPANS


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (b"<html>", "not a MIDI file"),
        (b"MThd\0\0", "header"),
        (raw(TWO_NOTES, division=0), "header"),
        (raw(TWO_NOTES)[:24], "before its first note"),
        (raw(b"\0\xff\x51\3\xff\xff\xff\0\x90\x3c\x40\xff\xff\xff\x7f\x3c\0" + END, division=1), "24 hours"),
        (raw(TWO_NOTES + b"\xff\xff\xff\x7f\x3c\0" * 9 + TWO_NOTES + END), "24 hours"),
        (raw(bytes(2**23)), "8 MiB"),
    ],
    ids=range(8),
)
def test_refusals_name_the_file_and_the_cause(path, contents, cause):
    with pytest.raises(UnreadableFileError, match=rf"song\.mid: .*{cause}"):
        spans(path, contents)


def test_contents_count_for_more_than_the_name(tmp_path, path):
    path.write_bytes(b"RIFF\0\0\0\0WAVE")
    assert not is_midi(path)
    assert is_midi(save(tmp_path / "song.mp3", []))
    assert is_midi(tmp_path / "missing.MID") and not is_midi(tmp_path / "missing.wav")


@pytest.mark.slow
def test_random_damage_is_read_or_refused(path):
    whole = np.frombuffer(raw(b"\0\xb0\x40\x7f" + TWO_NOTES * 3 + END, TWO_NOTES + END), np.uint8)
    random = np.random.default_rng(0)
    for _ in range(500):
        data = whole.copy()
        data[random.integers(len(data), size=3)] = random.integers(256, size=3)
        path.write_bytes(data[: random.integers(1, 2 * len(data))].tobytes())
        try:
            notes = read_midi(path, lambda _: None)
        except UnreadableFileError as error:
            assert error.path == path
        else:
            assert ((notes.start >= 0) & (notes.start <= notes.end) & (notes.pitch < 128)).all()
