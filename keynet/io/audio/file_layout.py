"""Where the sound lies in a file: between its tags, and among its chunks."""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

ID3_HEADER_BYTES = 10
_ID3V1_BYTES, _ENHANCED_ID3V1_BYTES, _APE_FOOTER_BYTES = 128, 227, 32
_LYRICS_START, _LYRICS_V2_FOOTER_BYTES = b"LYRICSBEGIN", 15
_LAST_BYTES = 2**16  # searched for a tag that has no footer
_ID3_HEADER = re.compile(rb"ID3[\2-\4]\0[\0-\xff][\0-\x7f]{4}")
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_CHUNK_HEADER_BYTES, _FORM_BYTES = 8, 12
_SOUND_CHUNKS, _MOST_CHUNKS = (b"data", b"SSND"), 256
_RF64_DATA_SIZE = 28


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


class Chunk(NamedTuple):
    name: bytes
    start: int  # of the contents
    size: int  # as stated

    @property
    def end(self) -> int:
        return self.start + self.size


def chunks(file: BinaryIO, start: int) -> Iterator[Chunk]:
    """The chunks of the RIFF, RF64 or FORM header at `start`, up to and with that of the samples."""
    position = start + _FORM_BYTES
    for _ in range(_MOST_CHUNKS):
        if not (chunk := _chunk_at(file, start, position)):
            return
        if chunk.name == b"data" and read_at(file, start, 4) == b"RF64":
            chunk = chunk._replace(size=int.from_bytes(read_at(file, start + _RF64_DATA_SIZE, 8), "little"))
        yield chunk
        if chunk.name in _SOUND_CHUNKS:
            return
        position = chunk.end + chunk.size % 2


def after_metadata(file: BinaryIO, start: int, position: int, limit: int) -> int:
    """The position after the chunks and ID3 tags that follow the samples at `position`, and end by `limit`."""
    for _ in range(_MOST_CHUNKS):
        # Some writers leave out the byte that pads a chunk to an even length, and some add one too many.
        for at in (position, position + 1):
            if _ID3_HEADER.match(read_at(file, at, ID3_HEADER_BYTES)):
                position = at + id3_size(file, at)
                break
            chunk = _chunk_at(file, start, at)
            if chunk and _CHUNK_NAME.fullmatch(chunk.name) and chunk.end <= limit:
                if chunk.name in (*_SOUND_CHUNKS, b"RIFF", b"FORM"):
                    return chunk.start
                position = chunk.end
                break
        else:
            break
    return position


def sound_chunk(file: BinaryIO, start: int) -> Chunk | None:
    """That of the samples, under the RIFF, RF64 or FORM header at `start`."""
    return next((chunk for chunk in chunks(file, start) if chunk.name in _SOUND_CHUNKS), None)


def _chunk_at(file: BinaryIO, start: int, position: int) -> Chunk | None:
    order: Literal["big", "little"] = "big" if read_at(file, start, 4) == b"FORM" else "little"
    header = read_at(file, position, _CHUNK_HEADER_BYTES)
    if len(header) < _CHUNK_HEADER_BYTES:
        return None
    return Chunk(header[:4], position + _CHUNK_HEADER_BYTES, int.from_bytes(header[4:], order))


def sound_range(file: BinaryIO, size: int) -> tuple[int, int]:
    """The start and end of the sound in an MP3, FLAC, WAV, AIFF or MP4 file of `size` bytes.

    Any other file loses only the ID3, APEv2 and Lyrics3 tags around it.
    """
    return sound_range_within(file, size, skip_id3(file), end_before_tags(file, size))


def sound_range_within(file: BinaryIO, size: int, start: int, end: int) -> tuple[int, int]:
    """The same, given where the tags in front end and where those behind start."""
    head = read_at(file, start, 12)
    if head[:4] == b"fLaC":
        start = _after_flac_blocks(file, start + 4)
    elif (head[:4] in (b"RIFF", b"FORM") or head[4:8] == b"ftyp") and (
        chunk := _stated_sound(file, start, head)
    ):
        first, length = chunk
        return first, min(size, first + length) if length > 0 else size  # an unclosed stream has no length
    return (start, end) if start < end else (0, size)


def _after_flac_blocks(file: BinaryIO, position: int) -> int:
    for _ in range(_MOST_CHUNKS):
        block = read_at(file, position, 4).ljust(4, b"\x80")
        position += 4 + int.from_bytes(block[1:])
        if block[0] & 0x80:
            break
    return position


def _stated_sound(file: BinaryIO, start: int, head: bytes) -> tuple[int, int] | None:
    """Where its contents start, and their stated length."""
    is_mp4 = head[4:8] == b"ftyp"
    position = start if is_mp4 else start + 12
    for _ in range(_MOST_CHUNKS):
        if len(chunk := read_at(file, position, 8)) < 8:
            break
        if is_mp4:
            length, name = struct.unpack(">I4s", chunk)
            length -= 8
        else:
            name, length = struct.unpack("<4sI" if head[:4] == b"RIFF" else ">4sI", chunk)
        if name in (b"data", b"SSND", b"mdat"):
            return position + 8, length
        position += 8 + max(0, length) + (0 if is_mp4 else length % 2)
    return None
