"""Decoding with libsndfile, for what FFmpeg refuses: rare formats and codecs, and some faulty Ogg files."""

from collections.abc import Iterator
from typing import BinaryIO

from keynet.io.audio.decoders.byte_ranges import ByteRange
from keynet.io.audio.decoders.stats import DecodeStats
from keynet.io.audio.file_layout import read_at
from keynet.io.audio.samples.block import BLOCK_FRAMES, Block

_AKAI_MARK, _AKAI_NAME = b"\1\4", slice(2, 18)


def reads_better(byte_range: ByteRange) -> bool:
    """FFmpeg opens big-endian WAV and NMS ADPCM, and makes noise of them."""
    return byte_range.head.startswith(b"RIFX") or (
        byte_range.head.startswith(b"RIFF") and byte_range.head[20:22] == b"\x38\0"
    )


def decode_range(file: BinaryIO, byte_range: ByteRange, stats: DecodeStats) -> Iterator[Block]:
    """No blocks where libsndfile refuses the range too, or is not installed."""
    if byte_range.start >= byte_range.end or _would_be_mistaken(byte_range.head):
        return
    try:
        import soundfile
    except (ImportError, OSError):
        return
    try:
        sound = soundfile.SoundFile(_Window(file, byte_range))
    except soundfile.SoundFileError:
        return
    with sound:
        frames = max(BLOCK_FRAMES * 2 // max(sound.channels, 2), 1)
        try:
            while len(samples := sound.read(frames, "float32", always_2d=True)):
                yield Block(samples.T, sound.samplerate)
        except soundfile.SoundFileError:
            stats.is_cut_off = True


class _Window:
    """A range as a file of its own. It has no name, from which libsndfile would guess at a format."""

    def __init__(self, file: BinaryIO, byte_range: ByteRange) -> None:
        self._file, self._start, self._size, self._position = (
            file,
            byte_range.start,
            byte_range.end - byte_range.start,
            0,
        )

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def read(self, count: int) -> bytes:
        count = min(count, self._size - self._position)
        data = read_at(self._file, self._start + self._position, count) if count > 0 else b""
        self._position += len(data)
        return data


def _would_be_mistaken(head: bytes) -> bool:
    """libsndfile knows two formats by two bytes alone, and its MP3 decoder prints what it thinks of other data."""
    if head.startswith(_AKAI_MARK):
        return not all(32 <= letter < 127 for letter in head[_AKAI_NAME])
    if head[:1] == b"\xff" and head[1:2] >= b"\xe0":
        # Only a free bit rate is beyond FFmpeg. Then the header comes again and again, with or without padding.
        is_free = len(head) > 2 and head[2] < 0x10
        return not is_free or sum(head.count(head[:2] + bytes([head[2] & ~2 | bit])) for bit in (0, 2)) < 3
    return head.startswith(b"RIFF") and head[20:22] == b"\x55\0"  # MP3 in WAV
