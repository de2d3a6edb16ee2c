"""Where the audio lies in a file, between its tags, and what the headers say of its length.

FFmpeg guesses the format from the name when a large tag comes first, decodes pictures in trailing tags
as sound, and stops at some links of a chained Ogg file. So it is shown one span of bytes at a time.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from keynet.io.audio.chunks import chunks, is_chunk_at

ID3_HEADER_BYTES = 10
_HEAD_BYTES = 4096
_ID3V1_BYTES, _ENHANCED_ID3V1_BYTES, _APE_FOOTER_BYTES, _OGG_HEADER_BYTES = 128, 227, 32, 27
_LYRICS_START, _LYRICS_V2_FOOTER_BYTES = b"LYRICSBEGIN", 15
_LAST_BYTES = 2**16  # searched for a tag that has no footer
_ID3_HEADER = re.compile(rb"ID3[\2-\4]\0[\0-\xff][\0-\x7f]{4}")
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
_UNKNOWN_TRAILER_BYTES = 2**13  # after the last chunk; more is sound
# Monkey's Audio, WavPack and their kin expect their own tags at the end, so only these streams lose them.
_BARE_STREAMS = (b"\xff", b"fLaC", b"\x0b\x77", b"\x7f\xfe\x80\x01", b"#!AMR", b"G")
# A program that writes to a pipe cannot go back to fill in a size, and leaves 0 or about 2 or 4 GiB.
_STREAMING_SIZE, _STREAMING_LONG_SIZE = 0x7F000000, 2**48
# In CAF and Matroska, seven bytes of size come after these marks.
_SIZE_FOLLOWS = {b"caff": b"data\0", b"\x1a\x45\xdf\xa3": b"\x18\x53\x80\x67\x01"}


class Span(NamedTuple):
    start: int
    end: int
    head: bytes
    is_cut_off: bool = False
    prefix: bytes = b""  # headers that the file keeps elsewhere, or that are put right
    is_understated: bool = False  # the samples go on past the size in the header


def find_spans(file: BinaryIO) -> Iterator[Span]:
    """The parts of a file that each decode alone: one, or the links of a chained Ogg file."""
    start, size = skip_id3(file), file.seek(0, os.SEEK_END)
    head = read_at(file, start, _HEAD_BYTES)
    if head.startswith(b"OggS"):
        yield from _ogg_links(file, start, end_before_tags(file, size))
    elif head.startswith(b"RIFF") and (links := _ogg_in_wav(file, start, size)):
        yield from links
    elif understated := _understated_span(file, start, size, head):
        yield understated
    elif declared := declared_size(head):
        # Some writers count the 8 bytes of the header too, or leave out the last byte of padding.
        is_cut_off = size - start + 1 < declared
        if head.startswith(b".snd"):  # FFmpeg reads on past the size that it states
            size = min(size, start + int.from_bytes(head[4:8]) + declared)
        yield Span(start, size, head, is_cut_off)
    else:
        yield Span(start, end_before_tags(file, size) if head.startswith(_BARE_STREAMS) else size, head)


def read_at(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(max(position, 0))
    return file.read(count)


def id3_size(file: BinaryIO, position: int = 0) -> int:
    """The bytes of the ID3v2 tag at `position`, or 0 where there is none."""
    header = read_at(file, position, ID3_HEADER_BYTES)
    if len(header) < ID3_HEADER_BYTES or not header.startswith(b"ID3"):
        return 0
    has_footer = header[3] == 4 and header[5] & 0x10
    return ID3_HEADER_BYTES * (2 if has_footer else 1) + read_synchsafe(header[6:])


def read_synchsafe(data: bytes) -> int:
    """A number as ID3 writes it, with seven bits in each byte."""
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))


def skip_id3(file: BinaryIO) -> int:
    """The position after all leading ID3v2 tags and the zeros that pad them."""
    position = 0
    while size := id3_size(file, position):
        position += size
    # Zeros also start an MP4 file, and MPEG video.
    head = read_at(file, position, 2**16)
    audio = head.lstrip(b"\0")
    is_padded = audio[:1] == b"\xff" and audio[1:2] >= b"\xe0" and head[4:8] != b"ftyp"
    return position + (len(head) - len(audio) if is_padded else 0)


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


def _understated_span(file: BinaryIO, start: int, size: int, head: bytes) -> Span | None:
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
    if any(is_chunk_at(file, start, at, limit) or _ID3_HEADER.match(read_at(file, at, 10)) for at in places):
        return None
    rest = (read_at(file, at, min(_LAST_BYTES, end - at)) for at in range(sound.end, end, _LAST_BYTES))
    if end - sound.end <= _UNKNOWN_TRAILER_BYTES or not any(part.strip(b"\0") for part in rest):
        return None
    if sound.name == b"data":  # FFmpeg can be told to ignore the size of a WAV file, but not of an AIFF file
        return Span(start, end, head, is_understated=True)
    header = read_at(file, start, sound.start - 4 - start) + min(end - sound.start, 2**31 - 1).to_bytes(4)
    form_size = min(end - start - 8, 2**31 - 1).to_bytes(4)
    return Span(sound.start, end, head, prefix=b"FORM" + form_size + header[8:], is_understated=True)


def end_before_tags(file: BinaryIO, end: int) -> int:
    """The position before all the APEv2, ID3 and Lyrics3 tags that end at `end`."""
    while 0 < (size := last_tag_size(file, end)) < end:
        end -= size
    return end


def last_tag_size(file: BinaryIO, end: int) -> int:
    """The bytes of the tag that ends at `end`, or 0 where none does."""
    tail = read_at(file, end - _LAST_BYTES, min(end, _LAST_BYTES))
    footer = tail[-_APE_FOOTER_BYTES:]
    size = int.from_bytes(footer[12:16], "little")
    if footer.startswith(b"APETAGEX") and _APE_FOOTER_BYTES <= size < end - _APE_FOOTER_BYTES:
        return size + (_APE_FOOTER_BYTES if footer[23] & 0x80 else 0)
    if tail.endswith(b"LYRICS200") and (digits := tail[-_LYRICS_V2_FOOTER_BYTES:-9]).isdigit():
        size = int(digits) + _LYRICS_V2_FOOTER_BYTES
        if read_at(file, end - size, len(_LYRICS_START)) == _LYRICS_START:
            return size
    if tail.endswith((b"LYRICSEND", b"LYRICS200")) and (found := tail.rfind(_LYRICS_START)) >= 0:
        return len(tail) - found
    if tail[-ID3_HEADER_BYTES:].startswith(b"3DI\4"):
        return 2 * ID3_HEADER_BYTES + read_synchsafe(tail[-4:])
    for mark, size in (b"TAG", _ID3V1_BYTES), (b"EXT", _ID3V1_BYTES), (b"TAG+", _ENHANCED_ID3V1_BYTES):
        if len(tail) >= size and tail.startswith(mark, len(tail) - size):
            return size
    for header in _ID3_HEADER.finditer(tail):
        size = ID3_HEADER_BYTES + read_synchsafe(header[0][6:])
        if header.start() + size == len(tail):
            return size
    return 0


def _ogg_in_wav(file: BinaryIO, start: int, size: int) -> list[Span]:
    """The links of an Ogg stream in a `data` chunk, as the Vorbis codec of Windows writes it, or none."""
    headers = b""
    for chunk in chunks(file, start):
        if chunk.name == b"fmt ":
            headers = b"".join(
                read_at(file, chunk.start, min(chunk.size, _LAST_BYTES)).partition(b"OggS")[1:]
            )
        elif chunk.name == b"data" and (page := read_at(file, chunk.start, 6)).startswith(b"OggS\0"):
            first, *others = _ogg_links(file, chunk.start, min(chunk.end, size) if chunk.size else size)
            has_headers = int.from_bytes(page[5:]) & _OGG_FIRST_PAGE
            return [first if has_headers else first._replace(prefix=headers), *others]
    return []


def _ogg_links(file: BinaryIO, start: int, end: int) -> Iterator[Span]:
    position, is_in_headers, has_ended = start, True, False
    while position < end:
        page = read_at(file, position, _OGG_HEADER_BYTES + 255)
        if len(page) < _OGG_HEADER_BYTES or not page.startswith(b"OggS"):
            break
        is_first_page = bool(page[5] & _OGG_FIRST_PAGE)
        if is_first_page and not is_in_headers:
            yield Span(start, position, b"OggS")
            start = position
        is_in_headers, has_ended = is_first_page, bool(page[5] & _OGG_LAST_PAGE)
        lacing = page[_OGG_HEADER_BYTES : _OGG_HEADER_BYTES + page[26]]
        position += _OGG_HEADER_BYTES + page[26] + sum(lacing)
    # What follows the last page of the stream is some tag, unless another stream is in it.
    if has_ended and position < end and b"OggS\0" not in read_at(file, position, _LAST_BYTES):
        end = position
    yield Span(start, end, b"OggS", is_cut_off=position != end)
