import io
import os
import signal
import threading

import numpy as np
import pytest
import soxr
from mutagen.id3 import APIC, ID3

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.audio import MonoConverter, RawFormat, read_audio, stream_audio, stream_live
from keynet.io.audio.decoders.byte_ranges import split_links
from keynet.io.contents import hold_contents
from tests.media import ogg_pages, write_as

RATE, TARGET = 22050, 11025
TIME = np.arange(6 * RATE) / RATE
MONO = 0.4 * np.sin(2 * np.pi * 440 * TIME) + np.random.default_rng(0).normal(0, 0.02, len(TIME))
STEREO = np.outer(MONO, (1.5, 0.5))
EXPECTED = soxr.resample(MONO, RATE, TARGET)


class Trickle:
    """A pipe that gives a few bytes at a time, and stalls after `pause` of them until it is told to go on."""

    def __init__(self, data, pause=None):
        self.file, self.pause, self.go_on = io.BytesIO(data), pause or len(data) + 1, threading.Event()

    def read(self, count):
        if self.file.tell() >= self.pause:
            assert self.go_on.wait(20), "the reader waited for more than it needed"
        return self.file.read(min(count, 777))


def joined(blocks):
    return np.concatenate(list(blocks))


def raw_bytes(encoding):
    kind, width, order = encoding[0], int(encoding[1:3]) // 8, "big" if "be" in encoding else "little"
    if kind == "f":
        return STEREO.astype(f"{'>' if order == 'big' else '<'}f{width}").tobytes()
    values = ((STEREO + (kind == "u")) * 2 ** (8 * width - 1)).round().astype("<i8")
    digits = values.view(np.uint8).reshape(-1, 8)[:, :width]
    return (digits[:, ::-1] if order == "big" else digits).tobytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    "encoding", ["wav", "wav-24", "wav-float", "au", "flac", "mp3", "adts", "opus", "ac3"]
)
def test_a_stream_gives_the_samples_of_its_file_as_they_arrive(tmp_path, encoding):
    path = write_as(tmp_path, STEREO, RATE, encoding)
    pipe, blocks, warnings = Trickle(path.read_bytes(), path.stat().st_size // 2), [], []
    for block in stream_live(pipe, TARGET, on_warning=warnings.append):
        blocks.append(block)
        if (
            sum(map(len, blocks)) > (0.5 if encoding == "flac" else 1.5) * TARGET
        ):  # its parser holds ten frames
            pipe.go_on.set()
    samples, expected = joined(blocks), read_audio(path, TARGET)
    assert len(samples) == pytest.approx(len(expected), abs=1200) and not warnings
    np.testing.assert_allclose(samples[: 5 * TARGET], expected[: 5 * TARGET], atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "encoding",
    ["u8", "s8", *(kind + end for kind in ("s16", "s24", "s32", "f32", "f64") for end in ("le", "be"))],
)
def test_raw_samples_live_or_as_a_file(encoding):
    raw, data = RawFormat.parse(f"{encoding}:{RATE}:2"), raw_bytes(encoding)
    np.testing.assert_allclose(joined(stream_live(Trickle(data + b"\0"), TARGET, raw)), EXPECTED, atol=0.01)
    with hold_contents("-", raw.with_header(io.BytesIO(data), pytest.fail)) as contents:
        np.testing.assert_allclose(joined(stream_audio(contents, TARGET, pytest.fail)), EXPECTED, atol=0.01)


@pytest.mark.parametrize("text", ["s16le", "s16le:48k:2", "s16le:2:48000", "s16le:48000:0", "S24_LE:48000:2"])
def test_a_wrong_raw_format(text):
    assert RawFormat.parse("S16_LE:48000:2") == ("s16le", 48000, 2)
    with pytest.raises(KeynetError, match=f"{text}.*expected"):
        RawFormat.parse(text)


def test_a_large_tag_before_the_stream(tmp_path):
    path, tag = write_as(tmp_path, STEREO, RATE, "mp3"), ID3()
    tag.add(APIC(data=np.random.default_rng(0).bytes(1_500_000)))
    tag.save(path)
    assert len(joined(stream_live(io.BytesIO(path.read_bytes()), TARGET))) / TARGET == pytest.approx(
        6, abs=0.1
    )


@pytest.mark.parametrize(("data", "cause"), [(b"", "empty"), (raw_bytes("s16le"), "--raw")], ids=range(2))
def test_a_stream_that_is_not_audio(data, cause):
    with pytest.raises(UnreadableFileError, match=f"^-: .*{cause}"):
        joined(stream_live(io.BytesIO(data), TARGET))


def test_ctrl_c_while_the_decoder_waits(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, write_as(tmp_path, STEREO, RATE, "wav").read_bytes()[:4000])
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        with os.fdopen(reading, "rb") as pipe, pytest.raises(KeyboardInterrupt):
            joined(stream_live(pipe, TARGET))
    finally:
        signal.signal(signal.SIGALRM, previous)
        os.close(writing)


@pytest.mark.parametrize("samples", [MONO, STEREO, (STEREO * 2**15).astype(np.int16)], ids=range(3))
@pytest.mark.parametrize("turned", [False, True])
def test_a_callers_blocks_of_any_size(samples, turned):
    convert, sizes = MonoConverter(RATE, TARGET), np.tile([500, 1, 0, 2, 3000, 64], 30)
    result = joined(convert(part.T if turned else part) for part in np.split(samples, np.cumsum(sizes)))
    assert len(result) > len(EXPECTED) - 2000
    np.testing.assert_allclose(result, EXPECTED[: len(result)], atol=1e-4)


@pytest.mark.slow
def test_a_wild_sample_in_a_short_block():
    samples, convert = MONO.copy(), MonoConverter(RATE, RATE)
    samples[5000] = 1e4
    result = joined(map(convert, np.split(samples, len(samples) // 30)))
    assert np.flatnonzero(np.abs(result - MONO) > 1e-6).tolist() == [5000]


def songs(folder, *encodings):
    """Each with another rate, number of channels and level."""
    settings = zip(encodings, (STEREO, MONO / 2, STEREO / 3), (RATE, 32000, 44100), strict=False)
    return [write_as(folder, samples, rate, name, str(rate)) for name, samples, rate in settings]


@pytest.mark.slow
@pytest.mark.parametrize("encodings", [("ogg",) * 3, ("opus", "ogg", "ogg-flac"), ("wav", "wav-24", "wav-8")])
def test_songs_in_a_row_sound_as_they_do_alone(tmp_path, encodings):
    paths = songs(tmp_path, *encodings)
    pipe = Trickle(b"".join(path.read_bytes() for path in paths))
    samples = joined(stream_live(pipe, TARGET, on_warning=pytest.fail))
    np.testing.assert_allclose(samples, joined(read_audio(path, TARGET) for path in paths), atol=1e-4)


def test_the_next_song_follows_one_that_breaks_off_within_a_page(tmp_path):
    first, second = songs(tmp_path, "ogg", "ogg")
    data, expected = first.read_bytes(), read_audio(second, TARGET)
    first.write_bytes(data[: ogg_pages(data)[-2].offset + 300] + second.read_bytes())
    with first.open("rb") as pipe:
        for blocks in stream_live(pipe, TARGET), stream_audio(first, TARGET):
            np.testing.assert_allclose(joined(blocks)[-len(expected) :], expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ogg", "wav"])
def test_links_are_found_wherever_the_pieces_end(tmp_path, encoding):
    links = [path.read_bytes()[:6000] for path in songs(tmp_path, *[encoding] * 3)]
    data = b"".join(links)
    for size in range(1, 20):
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        assert [b"".join(link) for link in split_links(pieces, data[:4])] == links


def test_a_wav_stream_goes_on_past_its_stated_end(tmp_path):
    header = write_as(tmp_path, STEREO[:RATE], RATE, "wav").read_bytes()[:44]
    samples = joined(stream_live(Trickle(header + raw_bytes("s16le")), TARGET))
    np.testing.assert_allclose(samples, EXPECTED, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "raw", "warning"),
    [
        ("wav", f"s16le:{RATE}:2", None),
        ("wav-24", f"s24le:{RATE}:2", None),
        ("aiff", f"s16be:{RATE}:2", None),
        ("wav", "s16le:48000:2", f"says s16le:{RATE}:2"),
        ("wav", f"s16le:{RATE}:1", f"says s16le:{RATE}:2"),
        ("aiff", f"s16le:{RATE}:2", f"says s16be:{RATE}:2"),
        ("flac", f"s16le:{RATE}:2", "has a header"),
        ("mp3", f"s16le:{RATE}:2", "has a header"),
        ("aac", f"s16le:{RATE}:2", "has a header"),
    ],
)
def test_raw_on_a_file_that_has_a_header(tmp_path, encoding, raw, warning):
    data, raw, warnings = write_as(tmp_path, STEREO, RATE, encoding).read_bytes(), RawFormat.parse(raw), []
    live = joined(stream_live(Trickle(data), TARGET, raw, on_warning=warnings.append))
    with hold_contents("-", raw.with_header(io.BytesIO(data), warnings.append)) as contents:
        whole = joined(stream_audio(contents, TARGET))
    if warning:
        assert [warning in each for each in warnings] == [True, True]
    else:
        assert not warnings
        np.testing.assert_allclose([live, whole], [EXPECTED] * 2, atol=1e-3)
