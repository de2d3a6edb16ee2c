"""The parts of a file that each decode alone, and what the headers say of their length.

FFmpeg guesses the format from the name when a large tag comes first, decodes pictures in trailing tags
as sound, and stops at the first of several files that were joined, or at some links of a chained Ogg stream.
So it is shown one range of bytes at a time.
"""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import BinaryIO, NamedTuple

from keynet.errors import DamageWarning
from keynet.io.audio.file_layout import (
    after_metadata,
    chunks,
    end_before_tags,
    read_at,
    skip_id3,
    sound_chunk,
)

_HEAD_BYTES, _READ_BYTES = 4096, 2**16
_OGG_HEADER_BYTES = 27
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
# What starts an Ogg page, with its flags, or a WAV file.
_LINK_MARKS = {
    b"OggS": re.compile(rb"OggS\0([\0-\7])"),
    **{magic: re.compile(magic + b"....WAVE", re.DOTALL) for magic in (b"RIFF", b"RF64")},
}
_LONGEST_MARK = 12
# Of the formats whose decoders stop at the end that is stated: WAV, AIFF, Wave64, CAF, AU and MP4.
_FILE_HEADER = re.compile(
    rb"(RIFF|RF64|FORM)....(WAVE|AIF[FC])|riff\x2e\x91\xcf\x11|caff\0\x01\0\0|\.snd\0\0\0|\0\0\0.ftyp",
    re.DOTALL,
)
_BETWEEN_FILES_BYTES = 2**22  # the most that is searched for the next header; tags may come first
_MOST_ATOMS = 256
_UNKNOWN_TRAILER_BYTES = 2**13  # after the last chunk; more is sound
# Monkey's Audio, WavPack and their kin expect their own tags at the end, so only these streams lose them.
_BARE_STREAMS = (b"\xff", b"fLaC", b"\x0b\x77", b"\x7f\xfe\x80\x01", b"#!AMR", b"G")
# A program that writes to a pipe cannot go back to fill in a size, and leaves 0 or about 2 or 4 GiB.
_STREAMING_SIZE, _STREAMING_LONG_SIZE = 0x7F000000, 2**48
# In CAF and Matroska, seven bytes of size come after these marks.
_SIZE_FOLLOWS = {b"caff": b"data\0", b"\x1a\x45\xdf\xa3": b"\x18\x53\x80\x67\x01"}

_UNDERSTATED = DamageWarning(
    "the header is damaged: it gives too short a length; using all the sound that is there"
)
_JOINED = DamageWarning(
    "it is several files in a row, of which most players play only the first; using them all"
)
_UNKNOWN_REST = "more data follows the stated end of the sound, and was left out"


class ByteRange(NamedTuple):
    start: int
    end: int
    head: bytes
    is_cut_off: bool = False
    prefix: bytes = b""  # headers that the file keeps elsewhere, or that are put right
    is_understated: bool = False  # the samples go on past the size in the header
    warning: str | None = None  # of what is odd about the file, if it decodes


def find_byte_ranges(file: BinaryIO) -> Iterator[ByteRange]:
    """The parts of a file that each decode alone: one, or files that were joined, or the links of an Ogg chain."""
    start, size = skip_id3(file), file.seek(0, os.SEEK_END)
    while True:
        head = read_at(file, start, _HEAD_BYTES)
        end = _next_file(file, start, size, head) or size
        for each in _ranges_of_one_file(file, start, end, head):
            yield each if end == size else each._replace(warning=_JOINED)
        if (start := end) == size:
            return


def split_links(pieces: Iterable[bytes], magic: bytes) -> Iterator[Iterator[bytes]]:
    """The bytes of each link of an Ogg chain, or of each WAV file of several in a row, as they arrive.

    `magic` is the first four bytes. A stream of any other format is one link.
    """
    if magic not in _LINK_MARKS:
        yield iter(pieces)
        return
    numbered = ((link, data) for link, data in _with_link_numbers(pieces, _LINK_MARKS[magic], magic) if data)
    for _, group in groupby(numbered, itemgetter(0)):
        yield map(itemgetter(1), group)


def _with_link_numbers(
    pieces: Iterable[bytes], mark: re.Pattern[bytes], magic: bytes
) -> Iterator[tuple[int, bytes]]:
    link, held, is_in_headers = 0, b"", False
    for piece in pieces:
        data, start, searched = held + piece, 0, 0
        for found in mark.finditer(data):
            is_first = not mark.groups or bool(found[1][0] & _OGG_FIRST_PAGE)
            if is_first and not is_in_headers:
                yield link, data[start : found.start()]
                link, start = link + 1, found.start()
            # An Ogg link has a first page for each of its streams, such as sound and pictures.
            is_in_headers, searched = is_first and bool(mark.groups), found.end()
        # Only what may be the start of a mark waits for the next piece.
        places = range(max(searched, len(data) - _LONGEST_MARK), len(data))
        end = next((at for at in places if magic.startswith(data[at : at + len(magic)])), len(data))
        yield link, data[start:end]
        held = data[end:]
    yield link, held


def _next_file(file: BinaryIO, start: int, size: int, head: bytes) -> int | None:
    """Where another file starts, after the stated end of the one at `start`."""
    if not _FILE_HEADER.match(head):
        return None
    if head[4:8] == b"ftyp":
        return _next_mp4(file, start, size)
    # Some writers count the 8 bytes of the header too.
    position = start + max((declared_size(head) or size) - 8, 1)
    if size - position <= _UNKNOWN_TRAILER_BYTES:
        return None
    count = min(max(end_before_tags(file, size) - position, 0), _BETWEEN_FILES_BYTES)
    found = _FILE_HEADER.search(read_at(file, position, count))
    return position + found.start() if found else None


def _next_mp4(file: BinaryIO, start: int, size: int) -> int | None:
    """A second `moov` tells it from the segments of one stream, which may each have an `ftyp` too."""
    position, found = start, None
    for _ in range(_MOST_ATOMS):
        atom = read_at(file, position, 16)
        if atom[4:8] == b"ftyp" and position > start:
            found = found or position
        elif atom[4:8] == b"moov" and found:
            return found
        length = int.from_bytes(atom[8:] if atom[:4] == b"\0\0\0\1" else atom[:4])
        if length < 8 or (position := position + length) >= size:
            break
    return None


def _ranges_of_one_file(file: BinaryIO, start: int, size: int, head: bytes) -> Iterator[ByteRange]:
    if head.startswith(b"OggS"):
        yield from _ogg_links(file, start, end_before_tags(file, size))
    elif head.startswith(b"RIFF") and (links := _ogg_in_wav(file, start, size)):
        yield from links
    elif understated := _understated_range(file, start, size, head):
        yield understated
    elif declared := declared_size(head):
        # Some writers count the 8 bytes of the header too, or leave out the last byte of padding.
        is_cut_off = size - start + 1 < declared
        if head.startswith(b".snd"):  # FFmpeg reads on past the size that it states
            size = min(size, start + int.from_bytes(head[4:8]) + declared)
        yield ByteRange(start, size, head, is_cut_off)
    else:
        yield ByteRange(start, end_before_tags(file, size) if head.startswith(_BARE_STREAMS) else size, head)


def declared_size(head: bytes) -> int:
    """The least size that the header allows the file, or 0 where it does not say."""
    magic = head[:4]
    if magic in (b"RIFF", b"FORM", b".snd"):
        field = head[8:12] if magic == b".snd" else head[4:8]
        size = int.from_bytes(field, "little" if magic == b"RIFF" else "big")
        return size if size < _STREAMING_SIZE else 0
    if magic in (b"RF64", b"riff"):  # the second is Wave64
        size = int.from_bytes(head[20:28] if magic == b"RF64" else head[16:24], "little")
    elif magic in _SIZE_FOLLOWS:
        size = int.from_bytes(head.partition(_SIZE_FOLLOWS[magic])[2][:7])
    else:
        return 0
    return size if size < _STREAMING_LONG_SIZE else 0


def _understated_range(file: BinaryIO, start: int, size: int, head: bytes) -> ByteRange | None:
    """A recorder that crashes leaves the size that it last wrote, and more samples after that many."""
    if head[:4] not in (b"RIFF", b"RF64", b"FORM") or head[8:12] not in (b"WAVE", b"AIFF", b"AIFC"):
        return None
    sound = sound_chunk(file, start)
    if not sound or size - sound.end <= _UNKNOWN_TRAILER_BYTES:
        return None
    if not sound.size and head[:4] != b"RF64":
        return None  # the length is unknown, and the decoders read on by themselves
    end, limit = end_before_tags(file, size), max(size, start + 8 + declared_size(head))
    rest = after_metadata(file, start, sound.end, limit)
    if end - rest <= _UNKNOWN_TRAILER_BYTES or not any(
        part.strip(b"\0") for part in _pieces(file, rest, end)
    ):
        return None
    if rest > sound.end:
        return ByteRange(start, size, head, warning=_UNKNOWN_REST)
    if sound.name == b"data":  # FFmpeg can be told to ignore the size of a WAV file, but not of an AIFF file
        return ByteRange(start, end, head, is_understated=True, warning=_UNDERSTATED)
    header = read_at(file, start, sound.start - 4 - start) + min(end - sound.start, 2**31 - 1).to_bytes(4)
    form_size = min(end - start - 8, 2**31 - 1).to_bytes(4)
    return ByteRange(sound.start, end, head, prefix=b"FORM" + form_size + header[8:], warning=_UNDERSTATED)


def _ogg_in_wav(file: BinaryIO, start: int, size: int) -> list[ByteRange]:
    """The links of an Ogg stream in a `data` chunk, as the Vorbis codec of Windows writes it, or none."""
    headers = b""
    for chunk in chunks(file, start):
        if chunk.name == b"fmt ":
            headers = b"".join(
                read_at(file, chunk.start, min(chunk.size, _READ_BYTES)).partition(b"OggS")[1:]
            )
        elif chunk.name == b"data" and (page := read_at(file, chunk.start, 6)).startswith(b"OggS\0"):
            end = min(chunk.end, size) if chunk.size else size
            if end <= chunk.start:
                break
            first, *others = _ogg_links(file, chunk.start, end)
            has_headers = int.from_bytes(page[5:]) & _OGG_FIRST_PAGE
            return [first if has_headers else first._replace(prefix=headers), *others]
    return []


def _pieces(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    return (read_at(file, at, min(_READ_BYTES, end - at)) for at in range(start, end, _READ_BYTES))


def _ogg_links(file: BinaryIO, start: int, end: int) -> Iterator[ByteRange]:
    for link in split_links(_pieces(file, start, end), b"OggS"):
        link_end = start + sum(map(len, link))
        yield _ogg_range(file, start, link_end)
        start = link_end


def _ogg_range(file: BinaryIO, start: int, end: int) -> ByteRange:
    position, has_ended = start, False
    while position < end:
        page = read_at(file, position, _OGG_HEADER_BYTES + 255)
        if len(page) < _OGG_HEADER_BYTES or not page.startswith(b"OggS"):
            break
        has_ended = bool(page[5] & _OGG_LAST_PAGE)
        lacing = page[_OGG_HEADER_BYTES : _OGG_HEADER_BYTES + page[26]]
        position += _OGG_HEADER_BYTES + page[26] + sum(lacing)
    # What follows the last page of the stream is some tag, unless another stream is in it.
    if has_ended and position < end and b"OggS\0" not in next(_pieces(file, position, end)):
        end = position
    return ByteRange(start, end, b"OggS", is_cut_off=position != end)
