"""The parts of a file that each decode alone, and what the headers say of their length.

FFmpeg guesses the format from the name when a large tag comes first, decodes pictures in trailing tags
as sound, and stops at some links of a chained Ogg file. So it is shown one range of bytes at a time.
"""

import os
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from keynet.io.audio.file_layout import ID3_HEADER, chunks, end_before_tags, is_chunk_at, read_at, skip_id3

_HEAD_BYTES, _READ_BYTES = 4096, 2**16
_OGG_HEADER_BYTES = 27
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
_UNKNOWN_TRAILER_BYTES = 2**13  # after the last chunk; more is sound
# Monkey's Audio, WavPack and their kin expect their own tags at the end, so only these streams lose them.
_BARE_STREAMS = (b"\xff", b"fLaC", b"\x0b\x77", b"\x7f\xfe\x80\x01", b"#!AMR", b"G")
# A program that writes to a pipe cannot go back to fill in a size, and leaves 0 or about 2 or 4 GiB.
_STREAMING_SIZE, _STREAMING_LONG_SIZE = 0x7F000000, 2**48
# In CAF and Matroska, seven bytes of size come after these marks.
_SIZE_FOLLOWS = {b"caff": b"data\0", b"\x1a\x45\xdf\xa3": b"\x18\x53\x80\x67\x01"}


class ByteRange(NamedTuple):
    start: int
    end: int
    head: bytes
    is_cut_off: bool = False
    prefix: bytes = b""  # headers that the file keeps elsewhere, or that are put right
    is_understated: bool = False  # the samples go on past the size in the header


def find_byte_ranges(file: BinaryIO) -> Iterator[ByteRange]:
    """The parts of a file that each decode alone: one, or the links of a chained Ogg file."""
    start, size = skip_id3(file), file.seek(0, os.SEEK_END)
    head = read_at(file, start, _HEAD_BYTES)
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
    sound = next((chunk for chunk in chunks(file, start) if chunk.name in (b"data", b"SSND")), None)
    if not sound or size - sound.end <= _UNKNOWN_TRAILER_BYTES:
        return None
    if (
        not sound.size and head[:4] != b"RF64"
    ):  # the length is unknown, and the decoders read on by themselves
        return None
    end, limit = end_before_tags(file, size), max(size, start + 8 + declared_size(head))
    # Some writers leave out the byte that pads a chunk to an even length, and some add one too many.
    places = (sound.end, sound.end + 1)
    if any(is_chunk_at(file, start, at, limit) or ID3_HEADER.match(read_at(file, at, 10)) for at in places):
        return None
    rest = (read_at(file, at, min(_READ_BYTES, end - at)) for at in range(sound.end, end, _READ_BYTES))
    if end - sound.end <= _UNKNOWN_TRAILER_BYTES or not any(part.strip(b"\0") for part in rest):
        return None
    if sound.name == b"data":  # FFmpeg can be told to ignore the size of a WAV file, but not of an AIFF file
        return ByteRange(start, end, head, is_understated=True)
    header = read_at(file, start, sound.start - 4 - start) + min(end - sound.start, 2**31 - 1).to_bytes(4)
    form_size = min(end - start - 8, 2**31 - 1).to_bytes(4)
    return ByteRange(sound.start, end, head, prefix=b"FORM" + form_size + header[8:], is_understated=True)


def _ogg_in_wav(file: BinaryIO, start: int, size: int) -> list[ByteRange]:
    """The links of an Ogg stream in a `data` chunk, as the Vorbis codec of Windows writes it, or none."""
    headers = b""
    for chunk in chunks(file, start):
        if chunk.name == b"fmt ":
            headers = b"".join(
                read_at(file, chunk.start, min(chunk.size, _READ_BYTES)).partition(b"OggS")[1:]
            )
        elif chunk.name == b"data" and (page := read_at(file, chunk.start, 6)).startswith(b"OggS\0"):
            first, *others = _ogg_links(file, chunk.start, min(chunk.end, size) if chunk.size else size)
            has_headers = int.from_bytes(page[5:]) & _OGG_FIRST_PAGE
            return [first if has_headers else first._replace(prefix=headers), *others]
    return []


def _ogg_links(file: BinaryIO, start: int, end: int) -> Iterator[ByteRange]:
    position, is_in_headers, has_ended = start, True, False
    while position < end:
        page = read_at(file, position, _OGG_HEADER_BYTES + 255)
        if len(page) < _OGG_HEADER_BYTES or not page.startswith(b"OggS"):
            break
        is_first_page = bool(page[5] & _OGG_FIRST_PAGE)
        if is_first_page and not is_in_headers:
            yield ByteRange(start, position, b"OggS")
            start = position
        is_in_headers, has_ended = is_first_page, bool(page[5] & _OGG_LAST_PAGE)
        lacing = page[_OGG_HEADER_BYTES : _OGG_HEADER_BYTES + page[26]]
        position += _OGG_HEADER_BYTES + page[26] + sum(lacing)
    # What follows the last page of the stream is some tag, unless another stream is in it.
    if has_ended and position < end and b"OggS\0" not in read_at(file, position, _READ_BYTES):
        end = position
    yield ByteRange(start, end, b"OggS", is_cut_off=position != end)
