"""The files that people have, through the command. Each kind is one run over a folder."""

import os
import shutil

import mido
import numpy as np
import pytest
import soxr
from mutagen.apev2 import BINARY, APEv2, APEValue
from mutagen.id3 import APIC, ID3
from scipy.signal import lfilter

from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS, Notes
from tests.command.running import answers, keynet, records
from tests.media import cut_off, scramble, write_as, write_audio, write_protected, write_silent_film
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, cadences, song, write_midi

FORMATS = (
    "mp3",
    "aac",
    "adts",
    "alac",
    "flac",
    "ogg",
    "opus",
    "aiff",
    "wma",
    "wav-8",
    "mp4-video",
    "mkv-video",
)
RATES = (8000, 11025, 44100, 48000, 96000, 192000)
PITCHES = (430, 435, 440, 446, 450)


def keys_of(found):
    return {name: record["key"] for name, record in found.items()}


def cents_of(pitch):
    return 1200 * np.log2(pitch / 440)


@pytest.mark.slow
def test_all_24_keys_in_audio_and_midi(tmp_path):
    for key in KEYS:
        write_audio(tmp_path / f"audio {key}.wav", song(key, rate=11025), 11025)
        write_midi(tmp_path / f"midi {key}.mid", cadences(key))
    expected = {f"{kind} {key}": str(key) for key in KEYS for kind in ("audio", "midi")}
    assert keys_of(answers(tmp_path)) == expected


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    folder, plain, random = tmp_path_factory.mktemp("versions"), song(), np.random.default_rng(0)
    for encoding in FORMATS:
        write_as(folder, plain, RATE, encoding)
    for rate in RATES:
        write_audio(folder / f"rate {rate}.wav", soxr.resample(plain, RATE, rate), rate)
    for pitch in PITCHES:
        write_audio(folder / f"pitch {pitch}.wav", song(cents=cents_of(pitch)), RATE)
    write_audio(folder / "really flac.mp3", plain, RATE, "flac")
    shutil.copy(folder / "mp3.mp3", folder / "really mp3.wav")
    shutil.copy(folder / "mp3.mp3", folder / "capitals.MP3")
    id3, ape, picture = ID3(), APEv2(), random.bytes(300_000)
    id3.add(APIC(mime="image/jpeg", data=picture))
    id3.save(shutil.copy(folder / "mp3.mp3", folder / "cover.mp3"))
    ape["Cover Art (Front)"] = APEValue(picture, BINARY)
    ape.save(shutil.copy(folder / "mp3.mp3", folder / "ape.mp3"))
    write_as(folder, plain, RATE, "mkv-video", "two streams", other_streams=[song(OTHER_KEY)])
    silence, damaged = np.zeros(120 * RATE + 777), plain.copy()
    dither = random.integers(-1, 2, len(silence)) / 2**15
    damaged[random.integers(len(plain), size=6)] = (np.nan, np.inf, -np.inf) * 2
    rumble = np.sin(2 * np.pi * 49 * np.arange(len(plain)) / RATE)
    for name, samples in {
        "plain": plain,
        "quiet": plain * 1e-5,
        "silence before": np.concatenate([silence, plain]),
        "silence after": np.concatenate([plain, silence]),
        "dither around": np.concatenate([dither, plain, dither]),
        "offset": plain / 2 + 0.02,
        "quiet on an offset": plain / 300 + 0.5,
        "opposite phase": np.outer(plain, (1, -1)),
        "one side": np.outer(plain, (0, 1)),
        "surround": np.outer(plain, (0.02, 0.02, 0.02, 0, 0.01, 0.01)) + np.outer(rumble, np.eye(6)[3]),
        "not numbers": damaged,
    }.items():
        write_as(folder, samples, RATE, "wav-float", name)
    write_as(folder, plain / 300, RATE, "wav", "quiet in 16 bits")
    found = answers("--local", folder)
    assert len(found) == len(list(folder.iterdir()))
    return found


@pytest.mark.slow
def test_every_version_has_the_key_of_the_plain_file(versions):
    assert keys_of(versions) == dict.fromkeys(versions, str(KEY))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["quiet", "silence before", "silence after", "opposite phase", "surround"])
def test_level_silence_and_channels_leave_even_the_confidence(versions, name):
    assert versions[name]["confidence"] == pytest.approx(versions["plain"]["confidence"], abs=0.01)


@pytest.mark.parametrize("pitch", PITCHES)
def test_the_tuning_is_reported(versions, pitch):
    assert versions[f"pitch {pitch}"]["tuning_cents"] == pytest.approx(cents_of(pitch), abs=5)


def test_silence_is_a_segment_with_no_key(versions):
    before, after = versions["silence before"]["segments"], versions["silence after"]["segments"]
    assert [segment["key"] for segment in before + after] == [None, str(KEY), str(KEY), None]
    assert before[0]["end"] == pytest.approx(120, abs=0.2)
    assert after[0]["end"] == pytest.approx(SECONDS, abs=0.5)
    assert before[1]["end"] == after[1]["end"] == pytest.approx(120 + (777 + len(song())) / RATE, abs=0.002)


@pytest.mark.slow
def test_no_key_is_an_answer(tmp_path):
    random, length = np.random.default_rng(0), 10 * RATE
    white = random.normal(0, 0.1, length)
    for name, samples in {
        "silence": np.zeros(length),
        "dither": random.integers(-1, 2, length) / 2**15,
        "offset": np.full(length, 0.25),
        "short offset": np.full(2 * RATE, -1.0),
        "offset and dither": 0.25 + random.integers(-1, 2, length) / 2**15,
        "white noise": white,
        "brown noise": lfilter([0.05], [1, -0.99], white),
        "no samples": np.zeros(0),
        "one sample": np.array([0.5]),
        "a moment": song()[: RATE // 10],
        "a moment in silence": np.pad(song()[: RATE // 10], length),
        "not numbers": np.full(length, np.nan),
    }.items():
        write_as(tmp_path, samples, RATE, "wav-float", name)
    for encoding in ("mp3", "opus", "aac", "ogg"):
        write_as(tmp_path, np.zeros(length // 2), RATE, encoding, f"silent {encoding}")
        write_as(tmp_path, np.full(length // 2, 0.25), RATE, encoding, f"offset {encoding}")
    for seed in range(3):
        drums = compose(seed, None, 12, "drums").notes
        write_audio(tmp_path / f"drums {seed}.wav", render(drums, RATE), RATE)
    write_midi(tmp_path / "drum notes.mid", drums)
    write_midi(tmp_path / "no notes.mid", Notes.from_rows([]))
    write_midi(
        tmp_path / "one chord.mid", Notes.from_rows((9, 9.1, pitch, 80, 0, 0) for pitch in (60, 64, 67))
    )
    found = answers("--local", tmp_path)
    assert keys_of(found) == {path.stem: None for path in tmp_path.iterdir()}
    for record in found.values():
        assert record["camelot"] is record["open_key"] is record["tuning_cents"] is None
        assert record["confidence"] + record["tonalness"] == pytest.approx(1, abs=1e-3)
    assert found["silence"]["segments"] == [
        {"start": 0, "end": 10, "key": None, "tuning_cents": None, "confidence": 1}
    ]
    assert (found["a moment"]["confidence"], found["a moment"]["runner_up"]) == (1, None)


@pytest.mark.slow
def test_unreadable_files_are_named_and_the_rest_go_on(tmp_path, library):
    (tmp_path / "empty.mp3").touch()
    (tmp_path / "page.mp3").write_text("<!DOCTYPE html><html><body>Not found</body></html>")
    (tmp_path / "header.mid").write_bytes(b"MThd\0\0")
    scramble(write_audio(tmp_path / "scrambled.m4a", song(), RATE, "aac"))
    write_protected(tmp_path / "protected.m4p", song(), RATE)
    write_silent_film(tmp_path / "film.mp4")
    write_midi(tmp_path / "years.mid", Notes.from_rows([(0, 1e8, 60, 80, 0, 0)]), ticks_per_beat=1)
    os.mkfifo(tmp_path / "pipe.wav")
    causes = {
        "empty.mp3": "empty",
        "page.mp3": "web page",
        "header.mid": "cut off",
        "scrambled.m4a": "damaged",
        "protected.m4p": "protected",
        "film.mp4": "no audio stream",
        "years.mid": "24 hours",
        "pipe.wav": "not a regular file",
        "missing.mp3": "no such file",
    }
    done = keynet("--json", *causes, library / "song.wav", cwd=tmp_path, status=1)
    *failed, last = records(done)
    assert last["key"] == str(KEY) and "error" not in last
    for (name, cause), record, line in zip(causes.items(), failed, done.stderr.splitlines(), strict=True):
        assert (record["path"], record["key"], line) == (name, None, f"error: {record['error']}")
        assert line.startswith(f"error: {name}: ") and cause in line


@pytest.mark.slow
def test_a_file_that_is_cut_off_gives_its_key_and_a_warning(tmp_path):
    paths = [write_as(tmp_path, song(KEY, KEY), RATE, encoding) for encoding in ("flac", "mp3", "ogg", "wav")]
    paths.append(write_midi(tmp_path / "z.mid", cadences(KEY, KEY, KEY, KEY, KEY)))
    done = keynet(*map(cut_off, paths))
    assert done.stdout.splitlines() == [f"{path}\t{KEY}" for path in paths]
    for path, line in zip(paths, done.stderr.splitlines(), strict=True):
        assert line.startswith(f"warning: {path}: the file is cut off")


@pytest.mark.slow
def test_midi_as_it_comes(tmp_path):
    notes = cadences(KEY)
    drums = Notes.from_rows((at / 8, at / 8 + 0.1, (36, 43, 46)[at % 3], 120, 0, 1) for at in range(96))
    write_midi(tmp_path / "plain.mid", notes)
    write_midi(tmp_path / "drums.MID", Notes.join([notes, drums]))
    write_midi(tmp_path / "fine ticks.mid", notes, ticks_per_beat=32000)
    write_midi(tmp_path / "misnamed.mp3", notes)
    signed = write_midi(tmp_path / "signature.mid", notes, extra=[(0, mido.MetaMessage("key_signature"))])
    signed.write_bytes(signed.read_bytes().replace(b"\xff\x59\x02\0\0", b"\xff\x59\x02\x14\xff"))
    tempos = [
        (0, mido.MetaMessage("set_tempo", tempo=400_000)),
        (12, mido.MetaMessage("set_tempo", tempo=10**6)),
    ]
    write_midi(tmp_path / "tempos.mid", notes, extra=tempos)
    # Without the pedal, these notes would be too short to add up to a key.
    taps = Notes(notes.start, notes.start + 0.02, notes.pitch, notes.velocity, notes.program, notes.is_drum)
    pedal = [
        (3 * bar + beat, mido.Message("control_change", control=64, value=value))
        for bar in range(8)
        for beat, value in ((0.01, 127), (2.99, 0))
    ]
    write_midi(tmp_path / "pedal.mid", taps, extra=pedal)
    found = answers("--local", tmp_path)
    assert keys_of(found) == {path.stem: str(KEY) for path in tmp_path.iterdir()}
    for name in ("drums", "fine ticks", "misnamed", "signature"):
        assert found[name] | {"path": ""} == found["plain"] | {"path": ""}
    assert found["plain"]["tuning_cents"] == 0
    assert found["tempos"]["segments"][-1]["end"] == pytest.approx(12 * 0.4 + 12)
    assert found["pedal"]["segments"][-1]["end"] == pytest.approx(SECONDS, abs=0.01)
