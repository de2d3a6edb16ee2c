"""Which bytes of a file are its sound, so that tagging it leaves them as they were."""

import struct
from typing import BinaryIO

from keynet.io.audio.file_layout import end_before_tags, read_at, skip_id3

_MOST_CHUNKS = 256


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
        chunk := _sound_chunk(file, start, head)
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


def _sound_chunk(file: BinaryIO, start: int, head: bytes) -> tuple[int, int] | None:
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
