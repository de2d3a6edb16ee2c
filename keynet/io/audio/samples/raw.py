"""Samples with no header, whose format the user states."""

import re
import struct
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from keynet.errors import KeynetError
from keynet.io.audio.samples.block import MAX_CHANNELS, MAX_RATE, MIN_RATE, Block
from keynet.support.printable import clipped

# By FFmpeg's names: the code of each in a WAV header, or in an AU header for those that WAV lacks.
_WAV_CODES = {"u8": 1, "s16le": 1, "s24le": 1, "s32le": 1, "f32le": 3, "f64le": 3}
_AU_CODES = {"s8": 2, "s16be": 3, "s24be": 4, "s32be": 5, "f32be": 6, "f64be": 7}
# ALSA's S24_LE is left out: it has four bytes, and s24le has three.
_ALSA_NAMES = {"s16_le": "s16le", "s24_3le": "s24le", "s32_le": "s32le", "float_le": "f32le"}
_UNKNOWN_SIZE = 2**32 - 1


class RawFormat(NamedTuple):
    encoding: str  # such as "s16le"
    rate: int
    channels: int  # interleaved

    @classmethod
    def parse(cls, text: str) -> "RawFormat":
        """From `FORMAT:RATE:CHANNELS`, such as `s16le:48000:2`."""
        shown = clipped(repr(text))
        if not (match := re.fullmatch(r"(\w+):(\d{1,9}):(\d{1,9})", text.strip().lower(), re.ASCII)):
            raise KeynetError(
                f"the raw format is {shown}; expected FORMAT:RATE:CHANNELS, such as s16le:48000:2"
            )
        raw = cls(_ALSA_NAMES.get(match[1], match[1]), int(match[2]), int(match[3]))
        if raw.encoding not in (known := _WAV_CODES | _AU_CODES):
            raise KeynetError(
                f"the raw format is {shown}; expected it to start with one of {', '.join(known)}"
            )
        if not (MIN_RATE <= raw.rate <= MAX_RATE and 1 <= raw.channels <= MAX_CHANNELS):
            raise KeynetError(
                f"the raw format is {shown}; expected a rate from {MIN_RATE} to {MAX_RATE} (Hz), "
                f"then 1 to {MAX_CHANNELS} channels"
            )
        return raw

    @property
    def sample_bytes(self) -> int:
        return int(self.encoding[1:3]) // 8

    @property
    def frame_bytes(self) -> int:
        return self.sample_bytes * self.channels

    def decode(self, data: bytes) -> Block:
        """`data` holds whole frames."""
        order, width = ">" if self.encoding.endswith("be") else "<", self.sample_bytes
        if width == 3:  # NumPy has no such type, so each gets a fourth, lowest byte
            padding = ((0, 0), (1, 0) if order == "<" else (0, 1))
            data, width = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), padding).tobytes(), 4
        samples = np.frombuffer(data, f"{order}{self.encoding[0].replace('s', 'i')}{width}")
        return Block(samples.reshape(-1, self.channels).T, self.rate)

    def with_header(self, file: BinaryIO) -> Any:
        """A file object that reads as an audio file of the samples in `file`."""
        if self.encoding in _AU_CODES:
            fields = (24, _UNKNOWN_SIZE, _AU_CODES[self.encoding], self.rate, self.channels)
            return PrefixedFile(b".snd" + struct.pack(">5I", *fields), file)
        sizes = (self.rate * self.frame_bytes, self.frame_bytes, 8 * self.sample_bytes)
        description = struct.pack("<I2H2I2H", 16, _WAV_CODES[self.encoding], self.channels, self.rate, *sizes)
        size = _UNKNOWN_SIZE.to_bytes(4)
        return PrefixedFile(b"RIFF" + size + b"WAVEfmt " + description + b"data" + size, file)


class PrefixedFile:
    """Reads some bytes, and then a file. It cannot seek."""

    def __init__(self, prefix: bytes, file: BinaryIO) -> None:
        self._prefix, self._file = prefix, file

    def read(self, count: int) -> bytes:
        data, self._prefix = self._prefix[:count], self._prefix[count:]
        return data or self._file.read(count)
