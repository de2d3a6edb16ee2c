import os
import subprocess
import sys
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
import soxr
from mutagen.apev2 import BINARY, APEv2, APEValue
from mutagen.id3 import APIC, ID3

from keynet.errors import UnreadableFileError
from keynet.io.audio import AUDIO_SUFFIXES, read_audio, stream_audio
from tests.media import (
    ENCODINGS,
    cut_off,
    scramble,
    write_as,
    write_audio,
    write_protected,
    write_silent_film,
)

RATE, TARGET = 22050, 11025
NOISE = np.random.default_rng(0).bytes(1_200_000)


def tone(hertz=440, seconds=2, rate=RATE, gains=(1, 1)):
    return np.outer(0.4 * np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate), gains)


def decode(path):
    warnings = []
    return np.concatenate([np.zeros(0, np.float32), *stream_audio(path, TARGET, warnings.append)]), warnings


def assert_tone(samples, hertz=440, level=0.4):
    middle = samples[len(samples) // 4 : -len(samples) // 4]
    power = np.abs(np.fft.rfft(middle * np.hanning(len(middle)))) ** 2
    is_near = np.abs(np.fft.rfftfreq(len(middle), 1 / TARGET) - hertz) < 10
    assert power[is_near].sum() > 0.98 * power.sum()
    assert middle.std() * 2**0.5 == pytest.approx(level, rel=0.1)


def assert_whole(path, seconds=2, **expected):
    samples, warnings = decode(path)
    assert (samples.dtype, warnings) == (np.float32, [])
    assert len(samples) / TARGET == pytest.approx(seconds, abs=0.15)
    assert_tone(samples, **expected)


def assert_unreadable(path, cause):
    with pytest.raises(UnreadableFileError, match=cause) as raised:
        decode(path)
    assert str(raised.value).startswith(f"{path}: ") and "\n" not in str(raised.value)


@pytest.fixture(autouse=True)
def no_chatter(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_decodes_under_any_name(tmp_path, encoding):
    path = write_as(tmp_path, tone(), RATE, encoding)
    assert path.suffix in AUDIO_SUFFIXES
    assert_whole(path)
    expected = read_audio(path, TARGET)
    for name in ("a.MP3", "a.flac", "a.m3u8", "a%d.mp3", "a"):
        path = path.rename(tmp_path / name)
        np.testing.assert_array_equal(read_audio(path, TARGET), expected)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["wav", "wav-8", "wav-24", "flac", "ogg", "mp3-vbr"])
def test_agrees_with_soundfile(tmp_path, encoding):
    path = write_as(tmp_path, tone(seconds=7, gains=(1, 0)) + tone(660, 7, gains=(0.2, 1)), RATE, encoding)
    expected = soxr.resample(soundfile.read(path)[0].mean(axis=1), RATE, TARGET)
    np.testing.assert_allclose(read_audio(path, TARGET), expected, atol=1e-4)


def test_a_long_mp3_agrees_with_soundfile(tmp_path):
    path = write_as(tmp_path, tone(seconds=14, gains=(1, 0.5)), RATE, "mp3-vbr")
    np.testing.assert_allclose(read_audio(path, RATE), soundfile.read(path)[0].mean(axis=1), atol=1e-4)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 48000, 192000])
def test_sample_rates(tmp_path, rate):
    assert_whole(write_as(tmp_path, tone(rate=rate), rate, "flac"))


@pytest.mark.parametrize("name", ["-é [1] (a b).wav", "pipe:0", "concat:a|b", "a,,:b?c#d", "\udce9.wav"])
def test_names_are_only_names(tmp_path, monkeypatch, name):
    write_as(tmp_path, tone(), RATE, "wav").rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert_whole(name)


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile mp3.mp3\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nmp3.mp3\n#EXT-X-ENDLIST\n",
    ],
)
@pytest.mark.parametrize("name", ["list.m3u8", "list.mp3"])
def test_playlists_are_not_followed(tmp_path, playlist, name):
    write_as(tmp_path, tone(), RATE, "mp3")
    (tmp_path / name).write_text(playlist)
    assert_unreadable(tmp_path / name, "not audio")


@pytest.mark.parametrize("encoding", ["mp3", "flac", "adts"])
def test_large_tags_and_cover_art(tmp_path, encoding):
    path = write_audio(tmp_path / "song.wav", tone(), RATE, encoding)
    expected = read_audio(path, TARGET)
    id3, ape = ID3(), APEv2()
    id3.add(APIC(mime="image/jpeg", data=NOISE))
    ape["Cover Art (Front)"] = APEValue(NOISE, BINARY)
    id3.save(path)
    ape.save(path)
    path.write_bytes(path.read_bytes() + b"TAG" + b"\xe9" * 125)
    assert_whole(path)
    np.testing.assert_array_equal(read_audio(path, TARGET), expected)


def test_metadata_that_is_not_utf8(tmp_path):
    with soundfile.SoundFile(tmp_path / "a.wav", "w", RATE, 2) as file:
        file.title = "cafe"
        file.write(tone())
    (tmp_path / "a.wav").write_bytes((tmp_path / "a.wav").read_bytes().replace(b"cafe", b"caf\xe9"))
    assert_whole(tmp_path / "a.wav")


@pytest.mark.parametrize("encoding", ["mp4-video", "mkv-video", "opus"])
def test_takes_the_first_stream(tmp_path, encoding):
    assert_whole(write_as(tmp_path, tone(gains=[1]), RATE, encoding, other_streams=[tone(620, 4)]))


@pytest.mark.slow
@pytest.mark.parametrize(("container", "codec"), [("mp4", "aac"), ("matroska", "flac")])
@pytest.mark.parametrize(("defaults", "hertz"), [({1}, 550), ({1, 2}, 550), ({2}, 660)])
def test_takes_the_default_stream(tmp_path, container, codec, defaults, hertz):
    with av.open(tmp_path / "song", "w", format=container) as output:
        tracks = [output.add_stream(codec, RATE, layout="mono") for _ in range(3)]
        for number, track in enumerate(tracks):
            track.disposition = int(number in defaults)
        for number, track in enumerate(tracks):
            frame = av.AudioFrame.from_ndarray(
                np.float32(tone(440 + 110 * number, gains=[1]).T), "flt", "mono"
            )
            frame.sample_rate, frame.pts = RATE, 0
            output.mux(track.encode(frame) + track.encode(None))
    assert_whole(tmp_path / "song", hertz=hertz)


@pytest.mark.parametrize("encoding", ["wav", "mp3"])
def test_opposite_phase(tmp_path, encoding):
    assert_whole(write_as(tmp_path, tone(gains=(1, -1)), RATE, encoding))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "count"),
    [("wav", 6), ("wav-24", 6), ("flac", 6), ("aac", 6), ("ac3", 6), ("opus", 6), ("wav", 8), ("wavpack", 8)],
)
def test_low_frequency_channel_is_dropped(tmp_path, encoding, count):
    samples = tone(gains=np.ones(count))
    samples[:, 3] = 2 * tone(52)[:, 0]
    assert_whole(write_as(tmp_path, samples, RATE, encoding))


def test_bad_samples_are_zeroed(tmp_path):
    samples = tone()
    samples[[5, 20000, 20500, 30000], 0] = np.nan, np.inf, -np.inf, 3e38
    assert_whole(write_as(tmp_path, samples, RATE, "wav-float"))


@pytest.mark.parametrize("level", [1e-200, 1e-30, 1e-9, 1e-4, 2**15, 1e12, 1e36, 1e200])
def test_any_level_and_a_wild_sample_give_the_same_sound(tmp_path, level):
    sound = np.concatenate([np.zeros((2**18 + 99, 2)), tone()])
    wild = sound.copy()
    wild[[61, 2**18 + 61 * 9]] = 1e4, -3e3  # on the samples from which polarity is told
    sound[2**18 + 61 * 9] = 0
    soundfile.write(tmp_path / "a.wav", wild * level, RATE, "FLOAT" if 1e-37 < level < 1e30 else "DOUBLE")
    samples, expected = read_audio(tmp_path / "a.wav", RATE), sound[:, 0]
    assert 1e-5 < samples.max() < 1
    np.testing.assert_allclose(samples / samples.max(), expected / expected.max(), atol=1e-5)


def test_a_faint_opening_and_sharp_attacks_are_left_alone(tmp_path):
    hits = np.tile(np.exp(-np.arange(RATE) / 40) * np.random.default_rng(0).normal(0, 0.3, RATE), 3)
    sound = np.concatenate([1e-12 * tone(seconds=13)[:, 0], hits, tone(seconds=13)[:, 0]]).astype(np.float32)
    np.testing.assert_array_equal(read_audio(write_as(tmp_path, sound, RATE, "wav-float"), RATE), sound)


def understate(path, seconds):
    """Put on it the header of its first seconds, as a recorder does from time to time."""
    data, info = path.read_bytes(), soundfile.info(path)
    opening = soundfile.read(path, int(seconds * RATE))[0]
    soundfile.write(path, opening, RATE, info.subtype, format=info.format)
    short = path.read_bytes()
    header = short.index(b"SSND" if info.format == "AIFF" else b"data") + 8
    path.write_bytes(short[:header] + data[header:])
    return path


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["wav", "wav-8", "wav-24", "wav-float", "rf64", "aiff"])
@pytest.mark.parametrize("tag", [b"", b"TAG" + b"z" * 125])
def test_a_header_that_understates_the_length(tmp_path, encoding, tag):
    path = write_as(tmp_path, tone(seconds=4, gains=[1]), RATE, encoding)
    expected = read_audio(path, TARGET)
    path.write_bytes(understate(path, 1.5).read_bytes() + tag)
    samples, warnings = decode(path)
    np.testing.assert_array_equal(samples, expected)
    assert len(warnings) == 1 and "too short a length" in warnings[0]
    late = np.concatenate(list(stream_audio(path, TARGET, warnings.append, during=(3.2, None))))
    assert len(late) / TARGET == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    "trailer",
    [
        bytes(99_000),
        NOISE[:3000],
        b"cue " + (99_000).to_bytes(4, "little") + NOISE[:99_000],
        b"ID3\3\0\0\0\6\0\0" + NOISE[: 6 * 2**14],
    ],
    ids=["zeros", "short", "chunk", "tag"],
)
def test_what_else_follows_the_samples_is_not_sound(tmp_path, trailer):
    path = write_as(tmp_path, tone(), RATE, "wav")
    path.write_bytes(path.read_bytes() + trailer)
    assert_whole(path)


@pytest.mark.parametrize("encoding", ["wav", "wav-float", "aiff", "flac", "ogg", "mp3", "aac", "opus"])
def test_one_sample(tmp_path, encoding):
    samples, warnings = decode(write_as(tmp_path, [0.5], 48000, encoding))
    assert len(samples) < 1000 and not warnings


@pytest.mark.parametrize("encoding", ["wav", "wav-float", "aiff", "ogg", "caf", "rf64"])
def test_no_samples(tmp_path, encoding):
    samples, warnings = decode(write_as(tmp_path, [], RATE, encoding))
    assert (len(samples), warnings) == (0, [])


@pytest.mark.parametrize("size", [0, 0x7FFFFFFF, 0xFFFFFFFF])
def test_wav_written_to_a_pipe(tmp_path, size):
    path = write_as(tmp_path, tone(), RATE, "wav")
    data = bytearray(path.read_bytes())
    data[4:8] = data[40:44] = size.to_bytes(4, "little")
    path.write_bytes(data)
    assert_whole(path)


def test_rf64_written_to_a_pipe(tmp_path):
    path = write_as(tmp_path, tone(), RATE, "rf64")
    path.write_bytes((data := path.read_bytes())[:20] + bytes(24) + data[44:])
    assert len(decode(path)[0]) == 2 * TARGET


@pytest.mark.parametrize("frames", [0, 10, 2**31 - 1])
def test_mp3_with_a_wrong_length(tmp_path, frames):
    path = write_as(tmp_path, tone(), RATE, "mp3-vbr")
    data = bytearray(path.read_bytes())
    position = data.index(b"Xing") + 8
    data[position : position + 4] = frames.to_bytes(4)
    path.write_bytes(data)
    assert len(decode(path)[0]) / TARGET == pytest.approx(2, abs=0.15)


def test_mp3_without_a_length(tmp_path):
    path = write_as(tmp_path, tone(), RATE, "mp3-vbr")
    path.write_bytes(bytes(500) + path.read_bytes().replace(b"Xing", bytes(4)))
    assert_whole(path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "encodings", [("mp3", "mp3"), ("mp3-vbr", "mp3"), ("adts", "adts"), ("ogg", "ogg"), ("opus", "ogg")]
)
@pytest.mark.parametrize(("rate", "gains"), [(RATE, (1, 1)), (44100, (1,))])
def test_joined_files_decode_whole(tmp_path, encodings, rate, gains):
    first = write_as(tmp_path, tone(), RATE, encodings[0]).read_bytes()
    path = write_as(tmp_path, tone(660, 2, rate, gains), rate, encodings[1])
    path.write_bytes(first + path.read_bytes())
    samples, warnings = decode(path)
    assert len(samples) / TARGET == pytest.approx(4, abs=0.25) and not warnings
    assert_tone(samples[: 2 * TARGET])
    assert_tone(samples[-2 * TARGET :], 660)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", sorted(set(ENCODINGS) - {"ac3", "mp2", "ts-video"}))
def test_cut_off_file_gives_what_decodes(tmp_path, encoding):
    options = {"movflags": "faststart"} if encoding in ("aac", "alac", "mp4-video") else {}
    hiss = np.random.default_rng(0).normal(0, 0.01, (6 * RATE, 1))
    path = write_as(tmp_path, tone(seconds=6, gains=[1]) + hiss, RATE, encoding, options=options)
    samples, warnings = decode(cut_off(path, 0.7013))
    assert 2 < len(samples) / TARGET < 5
    assert len(warnings) == 1 and "cut off" in warnings[0]
    assert_tone(samples)


def test_warning_is_logged_with_the_path(tmp_path, caplog):
    path = cut_off(write_as(tmp_path, tone(), RATE, "wav"))
    read_audio(path, TARGET)
    assert caplog.messages == [
        f"{path}: the file is cut off or damaged; using the 1.2 s that could be decoded"
    ]


@pytest.mark.parametrize("encoding", ["mp3", "flac", "ogg", "aac"])
def test_decodes_past_damage(tmp_path, encoding):
    hiss = np.random.default_rng(0).normal(0, 0.01, (12 * RATE, 1))
    path = write_as(tmp_path, tone(seconds=12, gains=[1]) + hiss, RATE, encoding)
    data = bytearray(path.read_bytes())
    start, count = len(data) // 3, len(data) // 15
    data[start : start + count] = NOISE[:count]
    path.write_bytes(data)
    samples, warnings = decode(path)
    assert len(samples) / TARGET > 9 and len(warnings) == 1
    assert_tone(samples[-2 * TARGET :])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (b"\n<!DOCTYPE html><html>404</html>", "web page"),
        (b'{"error": "denied"}' * 99, "not audio"),
        (bytes(100_000), "not audio"),
        (NOISE, "not audio"),
        (b"ID3\3\0\0\0\0\0\0" + NOISE[:200_000], "not audio"),
        (b"ID3\3\0\0\0\0\1\0", "no audio"),
        (b"RIFF\xff\0\0\0WAVEfmt ", "damaged"),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("suffix", [".mp3", ".flac", ".aac", ".ac3", ".wav"])
def test_not_audio(tmp_path, contents, cause, suffix):
    (tmp_path / f"song{suffix}").write_bytes(contents)
    assert_unreadable(tmp_path / f"song{suffix}", cause)


def test_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe.wav")
    assert_unreadable(tmp_path / "pipe.wav", "not a regular file")
    assert_unreadable(tmp_path / "missing.wav", "no such file")
    assert_unreadable(tmp_path, "folder")


def test_video_without_sound(tmp_path):
    assert_unreadable(write_silent_film(tmp_path / "film.mp4"), "no audio stream")


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["mp3", "aac", "alac", "flac", "ac3"])
@pytest.mark.parametrize(("seconds", "gains"), [(12, (1,)), (3, (1, 1))])
def test_scrambled(tmp_path, encoding, seconds, gains):
    path = write_as(tmp_path, tone(seconds=seconds, gains=gains), RATE, encoding)
    assert_unreadable(scramble(path), "protected")


def test_protected(tmp_path):
    assert_unreadable(write_protected(tmp_path / "song.m4a", tone(), RATE), "protected")


@pytest.mark.slow
def test_limits(tmp_path, monkeypatch):
    assert_unreadable(write_as(tmp_path, tone(), 1, "wav"), "sample rate is 1 Hz")
    monkeypatch.setattr("keynet.io.audio.decoders.whole_file.MAX_SECONDS", 1)
    assert_unreadable(write_as(tmp_path, tone(), RATE, "wav"), "24 hours")


def test_a_file_past_24_hours_is_refused_before_any_block(tmp_path):
    path, size = write_as(tmp_path, np.zeros(9), 1000, "wav"), 25 * 3600 * 2000
    header = path.read_bytes()
    path.write_bytes(b"RIFF" + (size + 36).to_bytes(4, "little") + header[8:40] + size.to_bytes(4, "little"))
    os.truncate(path, 44 + size)
    with pytest.raises(UnreadableFileError, match="24 hours"):
        next(stream_audio(path, TARGET))
    assert sum(map(len, stream_audio(path, 1000, during=(7200, 7203)))) == 3000


def test_a_damaged_header_that_states_days_is_not_believed(tmp_path):
    path = write_as(tmp_path, tone(), RATE, "flac")
    path.write_bytes((data := path.read_bytes())[:22] + b"\xff" + data[23:])
    assert soundfile.info(path).duration > 48 * 3600
    assert len(decode(path)[0]) == 2 * TARGET


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["wav", "aiff", "flac", "ogg", "mp3", "aac", "wma", "mkv-video"])
def test_random_damage_is_read_or_refused(tmp_path, encoding):
    path = write_as(tmp_path, tone(seconds=0.3), RATE, encoding)
    whole, random = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    for _ in range(25):
        data = whole.copy()
        data[(random.random(4) ** 4 * len(data)).astype(int)] = random.integers(256, size=4)
        path.write_bytes(data[: random.integers(1, 2 * len(data))].tobytes())
        try:
            assert np.isfinite(decode(path)[0]).all()
        except UnreadableFileError as error:
            assert error.path == path


@pytest.mark.slow
def test_audio_is_not_held(tmp_path):
    path = write_as(tmp_path, np.zeros(1800 * 8000), 8000, "flac")
    tracemalloc.start()
    frames = sum(map(len, stream_audio(path, TARGET)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 1800 * TARGET and peak < frames * 4 / 3


def test_import_is_light():
    heavy = {"av", "mido", "mutagen", "scipy", "torch", "pretty_midi", "soundfile"}
    code = f"import sys, keynet.io.audio, keynet.io.midi, keynet.library.tags; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
