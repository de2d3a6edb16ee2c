"""Files that FFmpeg alone refuses, misreads or takes for damaged."""

import io

import av
import numpy as np
import pytest
import soundfile
from mutagen.apev2 import APEv2
from mutagen.id3 import APIC, ID3
from mutagen.ogg import OggPage

from keynet.errors import DamageWarning, UnreadableFileError
from keynet.io.audio import stream_audio
from tests.media import cut_off, ogg_pages, wrap_in_wav, write_as

RATE = 16000
RANDOM = np.random.default_rng(0)
SOUND = 0.4 * np.sin(2 * np.pi * 440 * np.arange(2 * RATE) / RATE) + RANDOM.normal(0, 0.01, 2 * RATE)


def decode(path, contents=None):
    if contents is not None:
        path.write_bytes(contents)
    warnings = []
    return np.concatenate(list(stream_audio(path, RATE, warnings.append))), warnings


def assert_gives(expected, path, contents=None):
    samples, warnings = decode(path, contents)
    assert not warnings and len(samples) == pytest.approx(len(expected), abs=1200)
    length = min(len(samples), len(expected))
    np.testing.assert_allclose(samples[:length], expected[:length], atol=1e-4)


@pytest.fixture(autouse=True)
def no_chatter(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def ogg(tmp_path):
    return write_as(tmp_path, SOUND, RATE, "ogg")


@pytest.mark.parametrize(
    ("container", "codec", "endian"),
    [
        *((container, "PCM_16", "FILE") for container in ("AVR", "HTK", "MAT5", "MPC2K", "PAF", "PVF")),
        ("WAV", "NMS_ADPCM_32", "FILE"),
        ("WAV", "PCM_24", "BIG"),
    ],
)
def test_what_libsndfile_reads(tmp_path, container, codec, endian):
    path = tmp_path / "song"
    soundfile.write(path, SOUND, RATE, codec, endian, container)
    with soundfile.SoundFile(path) as file:
        assert_gives(file.read(len(SOUND)), path)


def test_raw_samples_are_not_taken_for_a_format_with_a_short_mark(tmp_path):
    with pytest.raises(UnreadableFileError, match="not audio"):
        decode(tmp_path / "raw", b"\1\4" + (SOUND * 2**15).astype("<i2").tobytes())


@pytest.mark.parametrize("page_bytes", [255, 1000, 60000])
@pytest.mark.parametrize("starts_anew", [False, True])
def test_vorbis_headers_that_come_twice(ogg, page_bytes, starts_anew):
    expected, pages = decode(ogg)[0], ogg_pages(ogg.read_bytes())
    headers = [page for page in pages if page.position <= 0]
    packets = OggPage.to_packets(headers)
    groups = [packets[:1], packets[1:]] if starts_anew else [packets]
    again = [page for group in groups for page in OggPage.from_packets(group, 0, page_bytes, 0)]
    again[0].first = starts_anew
    pages[len(headers) : len(headers)] = again
    for number, page in enumerate(pages):
        page.serial, page.sequence = pages[0].serial, number
    assert_gives(expected, ogg, b"".join(page.write() for page in pages))
    assert "cut off" in decode(cut_off(ogg, 0.95))[1][0]


@pytest.mark.parametrize(("format_tag", "padding"), [(0x674F, 0), (0x6751, 1), (0x6770, 700), (1, 0)])
def test_vorbis_in_wav(ogg, format_tag, padding):
    assert_gives(decode(ogg)[0], ogg, wrap_in_wav(ogg.read_bytes() + bytes(padding), format_tag))
    assert "cut off" in decode(cut_off(ogg, 0.85))[1][0]


def test_vorbis_in_wav_with_its_headers_in_the_format_chunk(ogg):
    data = ogg.read_bytes()
    start = next(page.offset for page in ogg_pages(data) if page.position > 0)
    assert_gives(decode(ogg)[0], ogg, wrap_in_wav(data[start:], 0x6750, bytes(8) + data[:start]))


def saved(tag):
    tag.save(file := io.BytesIO())
    return file.getvalue()


def trailers():
    ape, id3, picture = APEv2(), ID3(), ID3()
    ape["Title"] = "Tone"
    picture.add(APIC(data=np.random.default_rng(0).bytes(90_000)))
    ape, id3, id3v1 = saved(ape), saved(id3), b"TAG" + b"a" * 125
    fields = b"LYRICSBEGININD0000211LYR01000" + b"la la" * 200
    lyrics = fields + b"%06dLYRICS200" % len(fields)
    flagged = id3[3:5] + b"\x10" + id3[6:10]
    usual = [
        lyrics + id3v1,
        b"LYRICSBEGIN" + b"la " * 500 + b"LYRICSEND" + id3v1,
        ape + lyrics + id3v1,
        lyrics + ape + id3v1,
        b"TAG+" + b"b" * 223 + id3v1,
        id3,
        b"ID3" + flagged + id3[10:] + b"3DI" + flagged + id3v1,
    ]
    return usual, [saved(picture), bytes(3000), b"18273645" + b" " * 7900 + b"Brava Software Inc." + id3v1]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["mp3", "mp3-vbr", "mp2", "adts", "ac3", "flac", "ogg", "au", "wavpack"])
def test_trailing_tags_are_no_damage(tmp_path, encoding):
    path = write_as(tmp_path, SOUND, RATE, encoding)
    data, expected, (usual, rare) = path.read_bytes(), decode(path)[0], trailers()
    for trailer in usual + (rare if encoding not in ("mp2", "ac3") else []):
        assert_gives(expected, path, data + trailer)


@pytest.mark.parametrize("encoding", ["mp3", "flac", "ogg"])
def test_a_cut_off_file_warns_under_any_tag(tmp_path, encoding):
    path = write_as(tmp_path, SOUND, RATE, encoding)
    data = cut_off(path, 0.81).read_bytes()
    for trailer in trailers()[0]:
        assert "cut off" in decode(path, data + trailer)[1][0]


@pytest.mark.parametrize("encoding", ["wav", "wav-24", "rf64", "w64", "aiff", "au", "caf", "alac", "aac"])
def test_files_that_were_joined_are_all_read(tmp_path, encoding):
    paths = [write_as(tmp_path, SOUND, rate, encoding, str(rate)) for rate in (RATE, 22050, 8000)]
    expected = np.concatenate([decode(path)[0] for path in paths])
    samples, (warning,) = decode(tmp_path / "joined", b"".join(path.read_bytes() for path in paths))
    np.testing.assert_array_equal(samples, expected)
    assert "several files" in warning and isinstance(
        warning, DamageWarning
    )  # a tag would hide all but the first


def test_tags_between_joined_files_are_not_sound(tmp_path):
    first, second = (write_as(tmp_path, SOUND, RATE, encoding) for encoding in ("wav", "aiff"))
    expected = np.concatenate([decode(first)[0], decode(second)[0]])
    for tag in (tag for tags in trailers() for tag in tags):
        contents = first.read_bytes() + tag + second.read_bytes() + tag[-128:]
        np.testing.assert_array_equal(decode(tmp_path / "joined", contents)[0], expected)


@pytest.mark.parametrize("between", [b"LIST\4\0\0\0INFO", b"data\0\xfa\0\0"], ids=["list", "second data"])
def test_data_that_is_left_out_after_the_sound_is_warned_of(tmp_path, between):
    path = write_as(tmp_path, SOUND, RATE, "wav")
    samples, warnings = decode(path, path.read_bytes() + between + path.read_bytes()[44:])
    assert len(samples) == len(SOUND) and len(warnings) == 1 and "left out" in warnings[0]


@pytest.mark.parametrize(
    ("header", "speech", "noise"),
    [(b"#!AMR\n", b"\x3c" + bytes(31), b"\x44"), (b"#!AMR-WB\n", b"\x14" + bytes(32), b"\x4c")],
    ids=["narrow", "wide"],
)
def test_a_pause_in_amr_keeps_its_time(tmp_path, header, speech, noise):
    path, video = tmp_path / "call.amr", tmp_path / "call.3gp"
    path.write_bytes(header + speech * 50 + (noise + bytes(5) + b"\x7c" * 7) * 25 + speech * 50)
    with av.open(str(path)) as source, av.open(str(video), "w") as output:
        stream = output.add_stream_from_template(source.streams.audio[0], opaque=True)
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream = stream
            output.mux(packet)
    for file in path, video:
        samples, warnings = decode(file)
        assert len(samples) == 6 * RATE and not warnings
        late = stream_audio(file, RATE, pytest.fail, during=(4.5, None))
        assert sum(map(len, late)) == 1.5 * RATE
