"""Volume, the pitch wheel, the pedals, and parts with no pitch. Channels and programs count from 0 here."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pretty_midi
import pytest
import soundfile
from mido import Message, MetaMessage, MidiFile, MidiTrack

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.midi import midi_contents, read_performance
from keynet.io.symbolic import read_performance as read_range

SECOND = 960  # ticks
SOUNDFONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
DOWN, UP = -8192, 8191


def note(pitch=60, start=0, end=1, channel=0):
    on, off = (Message(kind, note=pitch, channel=channel) for kind in ("note_on", "note_off"))
    return [(start, on)] + [(end, off)] * (end is not None)


def cc(number, value, time=0):
    return [(time, Message("control_change", control=number, value=value))]


def wheel(position, time=0):
    return [(time, Message("pitchwheel", pitch=int(position)))]


def sweep(positions, start=0.0, end=1.0):
    times = np.linspace(start, end, len(positions))
    return [event for time, position in zip(times, positions, strict=True) for event in wheel(position, time)]


def program(number):
    return [(0, Message("program_change", program=number))]


def sysex(text, time=0):
    return [(time, Message("sysex", data=bytes.fromhex(text)))]


def meta(kind, **fields):
    return [(0, MetaMessage(kind, **fields))]


def bend_range(semitones, cents=0):
    return cc(101, 0) + cc(100, 0) + cc(6, semitones) + cc(38, cents)


@pytest.fixture
def save(tmp_path):
    def save(*tracks, **settings):
        midi = MidiFile(**settings)
        for events in tracks:
            events = sorted(events, key=lambda event: event[0])
            waits = np.diff([0] + [round(time * SECOND) for time, _ in events]).tolist()
            midi.tracks.append(
                MidiTrack(m.copy(time=wait) for (_, m), wait in zip(events, waits, strict=True))
            )
        midi.save(tmp_path / "song.mid")
        return tmp_path / "song.mid"

    return save


def spans(performance):
    notes = performance.notes
    return list(zip(notes.start.round(3), notes.end.round(3), notes.pitch, strict=True))


VIBRATO = np.sin(np.linspace(0, 12 * np.pi, 97))
PLAIN = [(0, 1, 60)]
# FluidSynth plays these as keynet reads them, which a test checks.
RENDERED = {
    "volume": (cc(7, 0) + note() + cc(7, 90, 1) + note(62, 1, 2), [(1, 2, 62)]),
    "expression": (cc(11, 0) + note(), []),
    "swell": (cc(11, 0) + note(end=2) + cc(11, 40, 1) + cc(11, 127, 1.25), [(1, 2, 60)]),
    "fade": (note(end=3) + cc(7, 0, 1), PLAIN),
    "quiet": (cc(7, 30) + note(), PLAIN),
    "reset": (cc(11, 0) + wheel(DOWN) + cc(121, 0) + note(), PLAIN),
    "reset keeps the volume": (cc(7, 0) + cc(121, 0) + note(), []),
    "wheel down": (wheel(DOWN) + note(), [(0, 1, 58)]),
    "wheel up, then back": (wheel(UP) + note() + wheel(0, 1) + note(60, 1, 2), [(0, 1, 62), (1, 2, 60)]),
    "range": (bend_range(12) + wheel(DOWN * 7 / 12) + note(), [(0, 1, 53)]),
    "no range": (bend_range(0) + wheel(DOWN) + note(), PLAIN),
    "bent and held": (note(end=2) + sweep(np.linspace(0, UP, 9), 0, 0.2), [(0, 2, 62)]),
    "scoop": (sweep(np.linspace(DOWN, 0, 9), 0, 0.2) + note(), PLAIN),
    "sostenuto": (note() + cc(66, 127, 0.5) + note(67, 1, 2) + cc(66, 0, 3), [(0, 3, 60), (1, 2, 67)]),
    "sostenuto too late": (note() + cc(66, 127, 1.25) + cc(66, 0, 3), PLAIN),
    "both pedals": (note() + cc(66, 127, 0.5) + cc(64, 127, 0.5) + cc(64, 0, 2) + cc(66, 0, 3), [(0, 3, 60)]),
    **{f"mode {mode}": (note(end=3) + cc(mode, 0, 1), PLAIN) for mode in range(124, 128)},
}
OTHERS = {
    "long scoop": (sweep(np.linspace(DOWN, 0, 30)) + note(), PLAIN),
    "long fall": (sweep(np.linspace(0, DOWN, 30)) + note(), PLAIN),
    "vibrato": (sweep(UP * VIBRATO) + note(), PLAIN),
    "vibrato upwards": (sweep(UP * VIBRATO**2) + note(), PLAIN),
    "general reset": (cc(7, 0) + note() + sysex("7e 7f 09 01", 0.5), [(0.5, 1, 60)]),
    "GS level": (sysex("41 10 42 12 40 11 19 00 16") + note(), []),
    "XG range": (sysex("43 10 4c 08 00 23 45") + wheel(DOWN) + note(), [(0, 1, 55)]),
    "XG effects": (sysex("43 10 4c 00 00 7e 00") + cc(0, 64) + program(0) + note(), []),
    "key switches": (note(0) + note(11) + note(12) + note(23), [(0, 1, 12), (0, 1, 23)]),
    "steel drums": (program(114) + note(), PLAIN),
    "taiko": (program(116) + note(), []),
    "seashore": (program(122) + note(), []),
}


@pytest.mark.parametrize("case", RENDERED | OTHERS)
def test_what_sounds(save, case):
    events, expected = (RENDERED | OTHERS)[case]
    performance = read_performance(save(events))
    assert spans(performance) == expected and abs(performance.tuning_cents) < 0.2


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("fluidsynth") and SOUNDFONT.exists()), reason="needs FluidSynth and TimGM6mb"
)
@pytest.mark.parametrize("case", RENDERED)
def test_fluidsynth_plays_the_same_pitches_at_the_same_times(save, case):
    path = save(program(73) + RENDERED[case][0] + cc(1, 0, 4))  # a flute
    command = ["fluidsynth", "-niq", "-R0", "-C0", "-r8000", "-Ofloat", "-F", path.with_suffix(".wav")]
    subprocess.run([*command, SOUNDFONT, path], check=True, capture_output=True)
    sound, notes = soundfile.read(path.with_suffix(".wav"))[0].mean(axis=1), read_performance(path).notes
    pitches = [*range(52, 64), 67]
    for time in (0.6, 1.6, 2.6):
        spectrum = np.abs(np.fft.rfft(sound[int(time * 8000) :][:2800] * np.hanning(2800), 8000))
        levels = spectrum[np.round(440 * 2 ** ((np.array(pitches) - 69) / 12)).astype(int)]
        heard = {
            pitch for pitch, level in zip(pitches, levels, strict=True) if level > 0.02 + levels.max() / 5
        }
        assert heard == set(notes.pitch[(notes.start < time) & (time < notes.end)])


def test_a_small_held_bend_is_tuning_and_vibrato_moves_with_it(save):
    assert read_performance(save(bend_range(0, 60) + wheel(DOWN / 2) + note())).tuning_cents == -30
    performance = read_performance(save(bend_range(4) + sweep(DOWN / 2 + 1000 * VIBRATO) + note()))
    assert spans(performance) == [(0, 1, 58)] and abs(performance.tuning_cents) < 10


BEAT, TUNE, BASS = (
    [36, 42, 38, 42, 36, 46, 38, 45],
    [60, 62, 64, 65, 67, 69, 71, 72],
    [36, 43, 41, 40, 38, 45, 47],
)


@pytest.mark.parametrize(
    ("name", "pitches", "is_drum"),
    [
        *(
            (name, BEAT, True)
            for name in ("Drums", "DRUMKIT_2", "808 HiHat", "Schlagzeug", "Bass Drum", "Batería")
        ),
        ("Kick", [60] * 8, True),
        ("Congas", [62, 63, 64], True),
        *((name, BEAT, False) for name in ("", "Bass", "Steel Drums", "Drum & Bass", "Humdrum", "That")),
        *((name, TUNE, False) for name in ("Drums", "Percussion", "Tom")),
        ("Drums", BASS, False),
    ],
)
@pytest.mark.parametrize("label", ["track_name", "instrument_name"])
def test_drums_by_name_and_notes(save, label, name, pitches, is_drum):
    hits = [event for time, pitch in enumerate(pitches) for event in note(pitch, time, time + 1, channel=3)]
    notes = read_performance(save(meta(label, name=name) + hits, note(80, channel=3))).notes
    assert notes.is_drum.sum() == is_drum * len(pitches) and 80 in notes.pitched().pitch


def test_a_song_that_is_named_for_drums(save):
    band = [
        event for time in range(4) for event in note(36, time, time + 1) + note(TUNE[time], time, time + 1, 1)
    ]
    assert not read_performance(save(meta("track_name", name="Distant Drums") + band)).notes.is_drum.any()


@pytest.mark.parametrize(("second", "pitches"), [("Out B", [58, 70]), ("Out A", [58, 68])])
def test_a_device_name_is_a_port(save, second, pitches):
    path = save(
        meta("device_name", name="Out A") + wheel(DOWN) + note(), meta("device_name", name=second) + note(70)
    )
    assert read_performance(path).notes.pitch.tolist() == pitches


def test_each_sequence_of_format_2_has_its_own_tempo(save):
    slow, fast = meta("set_tempo", tempo=1_000_000), meta("set_tempo", tempo=250_000)
    path = save(slow + note(), note(62), fast + note(64), type=2)
    assert spans(read_performance(path)) == [(0, 2, 60), (2, 3, 62), (3, 3.5, 64)]


def test_a_range_of_time(save):
    path = save(note() + note(62, 1, 3) + note(64, 3, 5) + note(65, 4, 6))
    assert spans(read_range(path, during=(1, 4))) == [(0, 2, 62), (2, 3, 64)]
    with pytest.raises(UnreadableFileError, match=r"ends at 6\.0 s"):
        read_range(path, during=(7, None))


def test_objects_of_other_libraries(tmp_path):
    midi = pretty_midi.PrettyMIDI()
    for number in range(20):
        midi.instruments.append(pretty_midi.Instrument(0))
        midi.instruments[-1].notes.append(pretty_midi.Note(90, 50 + number, 0, 1))
    midi.instruments[0].control_changes.append(pretty_midi.ControlChange(7, 0, 0))
    (path := tmp_path / "song.mid").write_bytes(midi_contents(midi))
    assert read_performance(path).notes.pitch.tolist() == list(range(51, 70))
    assert midi_contents(MidiFile(path)) == path.read_bytes() and midi_contents(path) is None
    midi.instruments[1].notes[0].pitch = 200
    with pytest.raises(KeynetError, match="PrettyMIDI object is not valid"):
        midi_contents(midi)
