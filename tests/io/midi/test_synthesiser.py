"""Drums on any channel, and tuning, as GS, XG and GM2 files set them. Channels count from 0 here."""

import numpy as np
import pretty_midi
import pytest
from mido import Message, MetaMessage, MidiFile, MidiTrack

import keynet
from keynet.errors import UnreadableFileError
from keynet.io.midi import read_performance
from keynet.io.midi.bar_times import read_bar_lines


def sysex(text):
    return [Message("sysex", data=bytes.fromhex(text))]


def gs(text):
    return sysex(f"41 10 42 12 {text} {-sum(bytes.fromhex(text)) % 128:02x}")


def xg(text):
    return sysex(f"43 10 4c {text}")


def controls(channel, *pairs):
    return [
        Message("control_change", channel=channel, control=number, value=value) for number, value in pairs
    ]


def program(channel):
    return [Message("program_change", channel=channel)]


def bank(channel, number):
    return controls(channel, (0, number), (32, 0)) + program(channel)


def rpn(channel, number, value):
    return controls(channel, (101, 0), (100, number), (6, value))


def note(channel, pitch=60):
    return [Message(kind, channel=channel, note=pitch, time=240) for kind in ("note_on", "note_off")]


GM, GM2, GS, XG = sysex("7e 7f 09 01"), sysex("7e 7f 09 03"), gs("40 00 7f 00"), xg("00 00 7e 00")
EACH_CHANNEL = [message for channel in range(16) for message in note(channel)]


@pytest.fixture
def save(tmp_path):
    def save(*tracks):
        MidiFile(tracks=list(map(MidiTrack, tracks))).save(tmp_path / "song.mid")
        return tmp_path / "song.mid"

    return save


@pytest.mark.parametrize(
    ("setup", "drums"),
    [
        (GS + gs("40 1a 15 01"), {9, 10}),
        (gs("40 11 15 02") + bank(0, 0), {0, 9}),
        (GS + gs("40 19 14 01 01") + gs("40 1f 15 01"), {8, 9, 15}),
        (GS + gs("40 10 15 00"), set()),
        (GS + gs("40 10 02 0f") + gs("40 1f 02 09"), {15}),
        (GS + bank(2, 127), {9}),
        (gs("40 1a 15 01") + gs("40 10 15 00") + GS, {9}),
        (GM + XG + bank(8, 127) + program(8) + bank(3, 126), {3, 8, 9}),
        (XG + controls(8, (0, 127)), {9}),
        (XG + bank(8, 127) + bank(8, 0) + bank(9, 0), {9}),
        (XG + xg("08 04 07 02") + program(4) + xg("08 09 07 00") + program(9), {4}),
        (XG + xg("08 04 01 7f") + xg("08 04 03 00"), {4, 9}),
        (XG + sysex("43 00 4c 00 01 08 02 07 01 6d"), {2, 9}),
        (GM2 + bank(10, 120) + bank(9, 121), {10}),
        (GM + bank(9, 0) + bank(1, 127), {9}),
    ],
)
def test_which_channels_are_drums(save, setup, drums):
    notes = read_performance(save(setup, EACH_CHANNEL)).notes
    assert set(np.flatnonzero(notes.is_drum)) == drums and set(notes.pitch) == {60}


@pytest.mark.parametrize(
    ("setup", "shifts", "cents"),
    [
        (rpn(0, 2, 66) + rpn(9, 2, 66), (2, 0), 0),
        (controls(0, (100, 2), (101, 0), (6, 60), (38, 9), (96, 0), (121, 0), (6, 70)), (-3, 0), 0),
        (rpn(0, 0, 12) + controls(0, (100, 2), (99, 1), (98, 8), (6, 70)), (0, 0), 0),
        (rpn(0, 2, 65) + controls(0, (101, 127), (100, 127), (6, 70)), (1, 0), 0),
        (sysex("7f 7f 04 04 00 3d") + rpn(1, 2, 69), (-3, 2), 0),
        (GS + gs("40 00 05 42") + gs("40 12 16 3f"), (2, 1), 0),
        (XG + xg("00 00 06 3b") + xg("08 00 08 47"), (2, -5), 0),
        (rpn(0, 2, 66) + sysex("7f 7f 04 04 00 3d") + GM, (0, 0), 0),
        (sysex("7f 7f 04 03 00 50"), (0, 0), 25),
        (sysex("7f 7f 04 03 00 70"), (1, 1), -25),
        (rpn(0, 1, 48) + controls(0, (38, 64)) + rpn(1, 1, 48) + controls(1, (38, 64)), (0, 0), -24.21875),
        (rpn(0, 1, 70) + rpn(1, 1, 58), (0, 0), 0),
        (gs("40 00 00 00 04 04 0f"), (0, 0), 7.9),
        (xg("00 00 00 00 02 0c 02"), (0, 0), -31.8),
    ],
)
def test_tuning_moves_all_but_drums(save, setup, shifts, cents):
    notes, tuning = read_performance(save(setup, note(0) + note(1) + note(9)))
    assert (notes.pitch - 60).tolist() == [*shifts, 0] and tuning == pytest.approx(cents, abs=1e-3)


def test_a_setting_holds_for_later_notes_only(save):
    first_on, first_off = note(0)
    track = [first_on, *rpn(0, 2, 66), first_off, *note(0), *note(0, 127), *gs("40 11 15 01"), *note(0)]
    notes = read_performance(save(track)).notes
    assert (notes.pitch.tolist(), notes.is_drum.tolist()) == ([60, 62, 117, 60], [False] * 3 + [True])
    np.testing.assert_allclose(notes.end - notes.start, 0.25)


def test_a_sysex_in_pieces_or_escaped(save):
    path = save(gs("40 11 15 01") + note(0))
    data, whole = path.read_bytes(), bytes.fromhex("f0 0a 41 10 42 12 40 11 15 01 19 f7")
    for written in (b"\xf0\3" + whole[2:5] + b"\0\xf7\7" + whole[5:], b"\xf7\x0b\xf0" + whole[2:]):
        path.write_bytes(data.replace(whole, written))
        assert path.read_bytes() != data and read_performance(path).notes.is_drum.all()


def test_each_port_has_its_own_parts(save):
    first, second = ([MetaMessage("midi_port", port=port)] for port in (1, 2))
    path = save(gs("40 11 15 01"), first + note(0), second + rpn(0, 2, 66) + note(0))
    notes = read_performance(path).notes
    assert (notes.pitch.tolist(), notes.is_drum.tolist()) == ([60, 62], [True, False])


def test_any_sysex_is_harmless(save):
    random = np.random.default_rng(0)
    openings = ["41 10 42 12 40", "43 10 4c", "43 00 4c", "7f 7f 04", "7e 7f", "41"]
    for _ in range(40):
        endings = (random.choice([0, 1, 2, 3, 4, 8, 21, 127], random.integers(7)) for _ in range(30))
        setup = [sysex(random.choice(openings) + bytes(ending.tolist()).hex())[0] for ending in endings]
        notes, tuning = read_performance(save(setup, EACH_CHANNEL))
        assert (
            0 < len(notes) <= 16 and 12 <= notes.pitch.min() <= notes.pitch.max() < 128 and abs(tuning) <= 50
        )


def test_the_answer_is_that_of_the_sound(save):
    tune = [message for pitch in (60, 64, 67, 65, 69, 62, 71, 67, 60) * 3 for message in note(9, pitch)]
    setup = gs("40 10 15 00")
    plain, moved = (keynet.detect(save(setup + more, tune)) for more in ([], rpn(9, 2, 66) + rpn(9, 1, 80)))
    assert (moved.key, moved.tuning_cents, plain.tuning_cents) == (plain.key.transpose(2), 25, 0)
    assert keynet.detect(save(tune)).key is None


@pytest.mark.parametrize("seed", range(4))
def test_bar_lines_agree_with_pretty_midi(save, seed):
    random, track, rest = np.random.default_rng(seed), [], 0
    for numerator, denominator in random.permutation([(3, 4), (6, 8), (2, 2), (4, 4), (5, 8)]).tolist():
        track += [MetaMessage("time_signature", numerator=numerator, denominator=denominator, time=rest)]
        track += [MetaMessage("set_tempo", tempo=int(random.integers(300_000, 900_000)))]
        rest = int(random.integers(2, 5)) * 1920 * numerator // denominator
    path = save(track, note(0) * 90)
    midi = pretty_midi.PrettyMIDI(str(path))
    numbers, times = read_bar_lines(path, has_upbeat=False)
    np.testing.assert_allclose(times, [*midi.get_downbeats(), midi.get_end_time()], atol=1e-6)
    assert numbers[:-1].tolist() == list(range(1, len(numbers))) and numbers[-1] <= len(numbers)


def test_a_file_with_endless_bars_is_refused(save):
    path = save([MetaMessage("time_signature", numerator=1, denominator=2**60)], note(0))
    with pytest.raises(UnreadableFileError, match="more than 100,000 bars"):
        read_bar_lines(path, has_upbeat=False)
