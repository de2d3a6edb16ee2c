"""Samples with no header, whose format the user states."""

import io
import re
import struct
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import numpy as np

from keynet.errors import KeynetError
from keynet.io.audio.file_layout import sound_chunk
from keynet.io.audio.samples.block import MAX_CHANNELS, MAX_RATE, MIN_RATE, Block
from keynet.io.contents import JoinedFile, read_fully
from keynet.support.printable import clipped

# By FFmpeg's names: the code of each in a WAV header, or in an AU header for those that WAV lacks.
_WAV_CODES = {"u8": 1, "s16le": 1, "s24le": 1, "s32le": 1, "f32le": 3, "f64le": 3}
_AU_CODES = {"s8": 2, "s16be": 3, "s24be": 4, "s32be": 5, "f32be": 6, "f64be": 7}
# ALSA's S24_LE is left out: it has four bytes, and s24le has three.
_ALSA_NAMES = {"s16_le": "s16le", "s24_3le": "s24le", "s32_le": "s32le", "float_le": "f32le"}
_UNKNOWN_SIZE = 2**32 - 1
_HEADER = re.compile(
    rb"(RIFF|RF64|FORM)....(WAVE|AIF[FC])|riff|caff|\.snd|fLaC|OggS|ID3[\2-\4]\0|....ftyp|\x1a\x45\xdf\xa3",
    re.DOTALL,
)
_MARK_BYTES, _HEADER_BYTES = 12, 2**13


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

    def with_header(self, file: BinaryIO, warn: Callable[[str], None]) -> JoinedFile:
        """A file object that reads as an audio file of the samples in `file`."""
        samples = self.after_any_header(file, warn)
        if self.encoding in _AU_CODES:
            fields = (24, _UNKNOWN_SIZE, _AU_CODES[self.encoding], self.rate, self.channels)
            return JoinedFile.of(b".snd" + struct.pack(">5I", *fields), samples)
        sizes = (self.rate * self.frame_bytes, self.frame_bytes, 8 * self.sample_bytes)
        description = struct.pack("<I2H2I2H", 16, _WAV_CODES[self.encoding], self.channels, self.rate, *sizes)
        size = _UNKNOWN_SIZE.to_bytes(4)
        return JoinedFile.of(b"RIFF" + size + b"WAVEfmt " + description + b"data" + size, samples)

    def after_any_header(self, file: BinaryIO, warn: Callable[[str], None]) -> JoinedFile:
        """The samples. A header that says otherwise is only warned of, as it may be what is wrong."""
        head = read_fully(file, _MARK_BYTES)
        if not (mark := _HEADER.match(head)):
            return JoinedFile.of(head, file)
        head += read_fully(file, _HEADER_BYTES)
        if (stated := _stated_format(head)) != self:
            says = f" that says {':'.join(map(str, stated))}" if stated else ""
            warn(
                f"it has a header{says}, but is read as {':'.join(map(str, self))}; "
                "leave out --raw to follow the header"
            )
        # The length of a header need not be a whole number of samples.
        if mark[1] and (sound := sound_chunk(io.BytesIO(head), 0)):
            head = head[sound.start + 8 * (sound.name == b"SSND") :]
        return JoinedFile.of(head, file)


def _stated_format(head: bytes) -> RawFormat | None:
    # PyAV is slow to import, which samples with no header need not pay.
    from keynet.io.audio.decoders.container import open_stream

    try:
        with open_stream(io.BytesIO(head), "", {}) as stream:
            codec = stream.codec_context
            return RawFormat(
                codec.codec.canonical_name.removeprefix("pcm_"), codec.sample_rate, codec.channels
            )
    except KeynetError:
        return None
