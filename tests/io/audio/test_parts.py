"""Reading less than all of a file: a range, excerpts, the narrow band, and MP3 frames without the demuxer."""

from fractions import Fraction

import numpy as np
import pytest
import soxr

from keynet.errors import UnreadableFileError
from keynet.io.audio import read_audio, stream_audio, stream_samples
from keynet.io.audio.decoders.byte_ranges import find_byte_ranges
from keynet.io.audio.decoders.container import open_audio_stream, read_packets
from keynet.io.audio.decoders.mp3_frames import FrameRun, cut_frames
from keynet.io.audio.excerpts import NoExcerptsError, open_excerpts
from keynet.io.audio.samples.decimation import can_decimate, decimate
from keynet.io.files import WHOLE
from tests.media import cut_off, write_as

RATE, TARGET = 16000, 11025
TIMES = np.arange(10 * RATE) / RATE
SWEEP = 0.4 * np.sin(2 * np.pi * (200 * TIMES + 50 * TIMES**2))  # at 200 Hz, and 100 more each second


def read(path, start, end):
    warnings = []
    return np.concatenate(list(stream_audio(path, RATE, warnings.append, during=(start, end)))), warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "encoding", ["wav", "flac", "ogg", "opus", "mp3", "mp3-vbr", "aac", "wavpack", "ac3"]
)
def test_a_span_is_that_part_of_the_whole(tmp_path, encoding):
    path = write_as(tmp_path, SWEEP, RATE, encoding)
    whole = read_audio(path, RATE)
    for start, end in (0, 2), (1, 5.5), (7, None), (8.25, 99):
        samples, warnings = read(path, start, end)
        expected = whole[round(start * RATE) : end and round(end * RATE)]
        assert not warnings and len(samples) == len(expected)
        assert np.abs(samples - expected).mean() < 0.005
    with pytest.raises(UnreadableFileError, match=r"the sound ends at 10\.\d s, before 60\.0 s"):
        read(path, 60, None)


def test_only_the_span_that_is_cut_off_warns(tmp_path):
    path = cut_off(write_as(tmp_path, SWEEP, RATE, "wav"), 0.8)
    assert read(path, 0, 4)[1] == []
    assert read(path, 6, None)[1] == ["the file is cut off or damaged; using the 2.0 s that could be decoded"]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["wav", "flac", "ogg", "opus", "mp3", "mp3-vbr", "aac"])
def test_excerpts_in_any_order_join_up_to_the_whole(tmp_path, encoding):
    hiss = np.random.default_rng(0).normal(0, 0.01, len(SWEEP))  # for the bit rate of music
    path = write_as(tmp_path, SWEEP + hiss, RATE, encoding)
    for during in WHOLE, (1.5, 9):
        whole = np.concatenate(list(stream_audio(path, TARGET, during=during, narrow_band=True)))
        with open_excerpts(path, TARGET, during) as excerpts:
            assert excerpts.length == pytest.approx(len(whole), abs=0.1 * TARGET)
            excerpts.check_length()
            for first, last in (70_001, None), (0, 5000), (50_000, 70_001), (5000, 50_000):
                samples = np.concatenate(list(excerpts.read(first, last)))
                assert np.abs(samples - whole[first:last]).mean() < 0.003
            with pytest.raises(NoExcerptsError):
                list(excerpts.read(9 * TARGET, 12 * TARGET))


@pytest.mark.parametrize("loud_first", [False, True])
def test_no_excerpts_where_the_length_is_a_wrong_guess(tmp_path, loud_first):
    noise = np.random.default_rng(0).normal(0, 0.2, len(TIMES)) * ((TIMES < 5) == loud_first)
    path = write_as(tmp_path, noise, RATE, "mp3-vbr")
    path.write_bytes(path.read_bytes().replace(b"Xing", bytes(4)))
    with open_excerpts(path, TARGET, WHOLE) as excerpts, pytest.raises(NoExcerptsError):
        excerpts.check_length()


@pytest.mark.parametrize("rate", [22050, 32000, 44100, 48000, 96000, 192000])
def test_the_narrow_band_agrees_with_soxr(rate):
    random = np.random.default_rng(rate)
    # Those above the band would fold into it.
    hertz = [*random.uniform(30, 0.385 * TARGET, 6), *random.uniform(0.615 * TARGET, rate / 2, 6)]
    times = np.arange(random.integers(rate // 2, rate)) / rate
    samples = (np.sin(2 * np.pi * np.outer(times, hertz)).mean(axis=1) * np.hanning(len(times))).astype("f4")
    assert can_decimate(rate, TARGET)
    narrow = np.concatenate(list(stream_samples(samples, rate, TARGET, narrow_band=True)))
    np.testing.assert_allclose(narrow, soxr.resample(samples, rate, TARGET), atol=1e-3)
    blocks = np.split(samples, np.sort(random.integers(len(samples), size=9)))
    np.testing.assert_array_equal(np.concatenate(list(decimate(blocks, rate, TARGET))), narrow)


def test_other_rates_are_left_to_soxr():
    assert not any(can_decimate(rate, TARGET) for rate in (8000, 16000, 44101, float(Fraction(88201, 2))))


@pytest.mark.parametrize("rate", [8000, 22050, 44100])
def test_mp3_frames_are_the_demuxers_packets_whatever_the_damage(tmp_path, rate):
    random = np.random.default_rng(rate)
    path = write_as(tmp_path, random.normal(0, 0.1, 2 * rate) * np.linspace(0, 1, 2 * rate), rate, "mp3-vbr")
    whole = path.read_bytes()
    for damage in range(8):
        at = random.integers(len(whole) // 2, len(whole) * 3 // 4)
        path.write_bytes(whole[:at] + random.bytes(100 * damage) + whole[at:])
        with path.open("rb") as file:
            (byte_range,) = find_byte_ranges(file)
            with open_audio_stream(path, byte_range) as stream, open_audio_stream(path, byte_range) as other:
                ours, theirs = (
                    list(cut_frames(read_packets(stream), file, byte_range)),
                    list(read_packets(other)),
                )
        runs = [each for each in ours if isinstance(each, FrameRun)]
        cut = [
            [one.data for one in each.each_frame()] if isinstance(each, FrameRun) else [each] for each in ours
        ]
        assert [bytes(frame) for frames in cut for frame in frames] == list(map(bytes, theirs))
        assert sum(run.frames for run in runs) > len(theirs) / 4
