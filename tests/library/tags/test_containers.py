"""Each container, in the odd shapes that programs leave it in."""

import struct

import mutagen
import numpy as np
import pytest
import soundfile
from mutagen.id3 import ID3
from mutagen.ogg import OggPage

from keynet.library.tags import NoKeyFieldError, tag_file
from tests.library.tags.making import (
    A_MINOR,
    MP4_KEY,
    RATE,
    SOUND,
    ape,
    assert_refused,
    assert_tagged,
    by_ffmpeg,
    by_taglib,
    chunk,
    frame,
    id3,
    id3v1,
    info,
    key_tag,
    patch,
    samples,
    song,
    surround,
    with_chunk,
    with_fields,
    with_id3,
)
from tests.media import cut_off, write_as

FIELDS = (
    dict.fromkeys(("mp3", "mp3-vbr", "mp2", "wav", "wav-24", "aiff"), "TKEY")
    | dict.fromkeys(("flac", "ogg", "ogg-flac", "opus"), "INITIALKEY")
    | dict.fromkeys(("aac", "alac", "mp4-video"), MP4_KEY)
    | {"wma": "WM/InitialKey"}
)
TITLE = frame("TIT2", "Lamps")


@pytest.mark.parametrize(("encoding", "field"), FIELDS.items())
def test_the_key_goes_to_the_usual_field_whatever_the_name(tmp_path, encoding, field):
    path = song(tmp_path, encoding)
    audio, misnamed = samples(path), path.rename(tmp_path / "-é [1].FLAC")
    assert key_tag(misnamed) is None
    tag_file(misnamed, A_MINOR)
    misnamed.rename(path)
    assert list(mutagen.File(path)[field]) in (["Am"], [b"Am"])
    assert ["Am"] in by_ffmpeg(path).values() and samples(path) == audio


@pytest.mark.parametrize("encoding", ["au", "adts", "webm", "w64", "wavpack", "avi-video", "ts-video"])
def test_formats_without_a_field_are_refused(tmp_path, encoding):
    assert_refused(song(tmp_path, encoding), "supported in MP3")


def test_a_film_with_mp3_frames_in_a_row_is_not_an_mp3_file(tmp_path):
    with pytest.raises(NoKeyFieldError):
        tag_file(write_as(tmp_path, np.tile(SOUND, 6), RATE, "avi-video"), A_MINOR)


@pytest.mark.parametrize("encoding", ["wav", "aiff", "aac"])
def test_a_file_that_is_cut_off_is_refused(tmp_path, encoding):
    assert_refused(cut_off(song(tmp_path, encoding)), "cut off")


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["mp3", "wav", "aiff"])
@pytest.mark.parametrize(
    ("version", "others"),
    [
        (2, b"TT2\0\0\3\0HiCM1\0\0\2ab"),
        (3, b"TIT2\0\0\0\3\0\0\0HiXYZW\0\0\0\2\0\0abTALB\0\0\0\1\0\0\0RVA2\0\0\0\1\0\0x"),
        (4, b"TIT2\0\0\0\3\0\0\0HiXYZW\0\0\0\2\0\0abTDRC\0\0\0\5\0\0\0late"),
    ],
    ids=["2.2", "2.3", "2.4"],
)
@pytest.mark.parametrize("rest", [b"", bytes(99), bytes(30) + b"left over", b"TPE1\0\0\1\0\0\0\0cut"])
def test_unknown_and_malformed_frames_stay_byte_for_byte(tmp_path, encoding, version, others, rest):
    path = with_id3(song(tmp_path, encoding), id3(others + rest, version))
    assert_tagged(path)
    assert mutagen.File(path).tags.version == (2, version, 0)
    assert others + rest.rstrip(b"\0") in path.read_bytes()


@pytest.mark.parametrize(
    ("version", "flags", "body"),
    [
        (3, 0x80, b"TIT2\0\0\0\3\0\0\0\xff\0\xe0"),
        (4, 0x80, b"TIT2\0\0\0\4\0\2\0\xff\0\xe0"),
        (3, 0x40, b"\0\0\0\6\0\0\0\0\0\0TIT2\0\0\0\3\0\0\0\xff\xe0"),
        (4, 0x40, b"\0\0\0\6\1\0TIT2\0\0\0\3\0\0\0\xff\xe0"),
        (4, 0x10, b"TIT2\0\0\0\3\0\0\0\xff\xe0"),
        (4, 0, b"PRIV\0\0\1\0\0\0" + b"a\0" * 128 + b"TIT2\0\0\0\3\0\0\0\xff\xe0"),
    ],
    ids=["unsynchronised", "unsynchronised 2.4", "extended", "extended 2.4", "footer", "plain sizes"],
)
def test_unusual_id3_layouts(tmp_path, version, flags, body):
    path = with_id3(song(tmp_path, "mp3"), id3(body, version, flags))
    assert_tagged(path)
    assert (ID3(path).version, ID3(path)["TIT2"]) == ((2, version, 0), "ÿà")


@pytest.mark.parametrize("version", [3, 4])
def test_a_compressed_comment_takes_the_key(tmp_path, version):
    path = with_id3(
        song(tmp_path, "mp3"), id3(frame("COMM", "", "Hi", version=version, packed=True), version)
    )
    assert tag_file(path, A_MINOR, fields=["comment"], dry_run=True).changes == (
        ("comment", "Hi", "Am - Hi"),
    )
    if version == 4:  # FFmpeg cannot unpack the other, and would see its field change
        tag_file(path, A_MINOR, fields=["comment"])
        assert by_taglib(path) == {"COMMENT": ["Am - Hi"]}


@pytest.mark.parametrize("leading", [b"", id3(bytes(40)), id3(b"PRIV\0\0\0\3\0\0a\0b")])
@pytest.mark.parametrize(
    "trailing",
    [
        id3v1("Café", "Ann", "1999", "First take", 3, 40),
        ape({"Title": "Ночь", "Artist": "Ann\0Bo", "Year": "1999-05-03", "Disc": "1/2", "Catalog": "X1"}),
        ape({"MP3GAIN_MINMAX": "1,2"}) + id3v1("Lamps"),
    ],
    ids=["ID3v1", "APEv2", "both"],
)
def test_older_tags_keep_their_bytes_and_stay_in_sight(tmp_path, leading, trailing):
    path = surround(song(tmp_path, "mp3"), leading, trailing)
    assert_tagged(path)
    assert path.read_bytes().endswith(trailing) and "TIT2" in ID3(path, load_v1=False)


def test_older_tags_that_disagree_are_refused(tmp_path):
    assert_refused(
        surround(song(tmp_path, "mp3"), after=ape({"Title": "Lamps"}) + id3v1("Lights")), "differ in TITLE"
    )


@pytest.mark.parametrize("before", [b"", id3(TITLE) + b"litter"], ids=["inside a frame", "litter"])
def test_an_mp3_that_does_not_start_with_a_frame(tmp_path, before):
    path = song(tmp_path, "mp3")
    path.write_bytes(before + path.read_bytes()[0 if before else 500 :])
    assert_tagged(path)


def test_a_tag_after_stray_bytes_is_not_hidden(tmp_path):
    assert_refused(surround(song(tmp_path, "mp3"), bytes(9) + id3(TITLE)), "ID3 tag comes after stray bytes")


@pytest.mark.parametrize("codec", ["utf-8", "latin-1"])
def test_riff_info_keeps_its_bytes_and_stays_in_sight(tmp_path, codec):
    names = [
        "INAM",
        "IART",
        "IPRD",
        "ICMT",
        "IGNR",
        "ICOP",
        "ISFT",
        "ITCH",
        "IENG",
        "IBSU",
        "IMUS",
        "PRT1",
        "ISRC",
    ]
    names += ["IPUB", "ILNG", "IWRI", "IMED", "ISTR", "ICNT", "IEDT"]
    fields = info(
        {name: f"Café {name}" for name in names} | {"IPRT": "3", "IBPM": "99", "ICRD": "May 1999"}, codec
    )
    path = with_chunk(song(tmp_path, "wav"), b"LIST", fields, at_end=False)
    assert_tagged(path)
    assert fields in path.read_bytes() and mutagen.File(path)["TIT2"] == "Café INAM"


def assert_true_riff_size(path):
    data = path.read_bytes()
    assert len(data) % 2 == 0 and data[:8] == b"RIFF" + struct.pack("<I", len(data) - 8)


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFF000, 0])
def test_a_piped_wav_gets_true_sizes(tmp_path, size):
    path = song(tmp_path, "wav")
    data, unknown = path.read_bytes(), struct.pack("<I", size)
    path.write_bytes(data[:4] + unknown + data[8:40] + unknown + data[44:])
    assert_tagged(path)
    assert_true_riff_size(path)
    assert path.read_bytes()[8 : len(data)] == data[8:]


@pytest.mark.parametrize("after", [b"", b"LIST\x12\0\0\0" + info({"INAM": "Lamps"})])
def test_a_missing_pad_byte_is_added(tmp_path, after):
    path = song(tmp_path, "wav-8")
    body = path.read_bytes()[8:-1] + after
    assert len(SOUND) % 2
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert_tagged(path)
    assert_true_riff_size(path)


@pytest.mark.parametrize("encoding", ["wav", "wav-8", "wav-24", "aiff"])
@pytest.mark.parametrize("silence", [0, 2**17])
@pytest.mark.parametrize("share", [0.3, 0.99])
def test_a_header_that_understates_the_sound_is_refused(tmp_path, encoding, silence, share):
    path = song(tmp_path, encoding)
    data, order = path.read_bytes(), "big" if encoding == "aiff" else "little"
    start = data.index(b"SSND" if encoding == "aiff" else b"data")
    end = start + 8 + int((len(data) - start) * share) // 6 * 6
    stated = chunk(
        data[:4], data[8:start] + chunk(data[start : start + 4], data[start + 8 : end], order), order
    )
    path.write_bytes(stated + bytes(silence) + data[end:])
    assert_refused(path, "less sound than it holds")


def test_an_id3_tag_before_a_wav_moves_into_it(tmp_path):
    path = surround(song(tmp_path, "wav"), id3(TITLE))
    assert_tagged(path)
    assert_true_riff_size(path)
    assert by_taglib(path)["TITLE"] == ["Lamps"]


def test_an_mp3_wrapped_in_riff_keeps_its_tag_in_front(tmp_path):
    path = song(tmp_path, "mp3")
    form = struct.pack("<HHIIHHHHIHHH", 0x55, 1, RATE, 8000, 1, 0, 12, 1, 2, 208, 1, 0)
    wrapped = chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form) + chunk(b"data", path.read_bytes()))
    path.write_bytes(id3(TITLE) + wrapped)
    tag_file(path, A_MINOR)
    assert by_taglib(path) == {"TITLE": ["Lamps"], "INITIALKEY": ["Am"]} and path.read_bytes().endswith(
        wrapped
    )


def test_a_short_last_frame_of_id3v22_can_be_seen(tmp_path):
    assert_tagged(with_id3(song(tmp_path, "mp3"), id3(frame("TKE", "Gm", version=2), 2)), overwrite=True)


def test_what_trails_a_wav_stays_last(tmp_path):
    path = surround(song(tmp_path, "wav"), after=id3v1("Lamps"))
    assert_tagged(path)
    assert path.read_bytes().endswith(id3v1("Lamps"))


def test_rf64_keeps_a_true_size(tmp_path):
    path = song(tmp_path, "rf64")
    audio = soundfile.read(path)[0]
    tag_file(path, A_MINOR)
    assert path.read_bytes()[4:28] == b"\xff" * 4 + b"WAVEds64\x1c\0\0\0" + struct.pack(
        "<Q", path.stat().st_size - 8
    )
    assert by_ffmpeg(path)["TKEY"] == ["Am"] and np.array_equal(soundfile.read(path)[0], audio)


def ogg_pages(path):
    with path.open("rb") as file:
        while file.peek(1):
            yield OggPage(file)


@pytest.mark.parametrize("encoding", ["flac", "ogg", "opus", "ogg-flac"])
def test_a_latin1_byte_in_a_vorbis_comment_stays(tmp_path, encoding):
    path = patch(with_fields(song(tmp_path, encoding), {"COMMENT": "CafX"}), b"CafX", b"Caf\xe9")
    if encoding != "flac":
        path.write_bytes(b"".join(page.write() for page in list(ogg_pages(path))))  # mends the checksum
    assert_tagged(path)
    tag_file(path, A_MINOR, fields=["comment"])
    assert b"COMMENT=Am - Caf\xe9" in path.read_bytes()


@pytest.mark.parametrize("before", [b"", id3(TITLE + frame("TCON", "(17)") + frame("TXXX", "MOOD", "calm"))])
@pytest.mark.parametrize("has_block", [False, True])
def test_flac_with_the_tags_of_an_mp3(tmp_path, before, has_block):
    path = song(tmp_path, "flac")
    data = path.read_bytes()
    if not has_block:
        assert data[42] == 0x84
        path.write_bytes(data[:4] + b"\x80" + data[5:42] + data[46 + int.from_bytes(data[43:46]) :])
    assert_tagged(surround(path, before, id3v1("Lamps", genre=17)))
    assert mutagen.flac.FLAC(path)["TITLE"] == ["Lamps"]


def test_padding_is_used_so_that_the_audio_does_not_move(tmp_path):
    for encoding in ("flac", "mp3", "aac"):
        path = song(tmp_path, encoding)
        audio = mutagen.File(path)
        if audio.tags is None:
            audio.add_tags()
        audio.save(padding=lambda _: 200)
        size = path.stat().st_size
        assert_tagged(path)
        assert path.stat().st_size == size


@pytest.mark.parametrize("spare", [1, 10, 30])
def test_ogg_pages_stay_in_order_when_the_comments_need_another(tmp_path, spare):
    path = song(tmp_path, "opus")
    first, comments, *others = ogg_pages(path)
    filler = b"X=".ljust(255 * 255 - 20 - spare, b"x")
    comments.packets = [b"OpusTags" + struct.pack("<III", 0, 1, len(filler)) + filler]
    link = b"".join(page.write() for page in (first, comments, *others))
    second_link = song(tmp_path, "ogg").read_bytes()
    path.write_bytes(link + second_link)
    audio = samples(path)
    tag_file(path, A_MINOR)
    pages = [page for page in ogg_pages(path) if page.serial == first.serial]
    assert [page.sequence for page in pages] == list(range(len(others) + (3 if spare <= 17 else 2)))
    assert path.read_bytes() == b"".join(page.write() for page in pages) + second_link
    assert by_taglib(path)["INITIALKEY"] == ["Am"] and samples(path) == audio


@pytest.mark.parametrize("flags", ["frag_every_frame+empty_moov", "frag_every_frame+default_base_moof"])
def test_a_fragmented_mp4_keeps_its_index(tmp_path, flags):
    path = song(tmp_path, "aac", movflags=flags)
    assert_tagged(path)
    data = path.read_bytes()
    start = data.rindex(b"tfra") + 16
    count = int.from_bytes(data[start : start + 4])
    positions = [struct.unpack_from(">Q", data, start + 12 + 19 * entry)[0] for entry in range(count)]
    assert count > 3 and {data[position + 4 : position + 8] for position in positions} == {b"moof"}


@pytest.mark.parametrize("missing", [b"udta", b"meta", b"ilst"])
def test_an_mp4_without_a_list_of_tags(tmp_path, missing):
    assert_tagged(patch(song(tmp_path, "aac", movflags="faststart"), missing, b"skip"))


def test_wma_states_its_new_size(tmp_path):
    path = song(tmp_path, "wma")
    assert struct.pack("<Q", path.stat().st_size) in path.read_bytes()[:100]
    tag_file(path, A_MINOR, fields=["key", "comment", "grouping"])
    assert struct.pack("<Q", path.stat().st_size) in path.read_bytes()[:100]
    assert mutagen.File(path)["Description"] == mutagen.File(path)["WM/ContentGroupDescription"] == ["Am"]
