"""The frames of an MP3 file, cut straight from its bytes. FFmpeg's demuxer adds a tenth to the time of decoding."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import BinaryIO, NamedTuple

import av

from keynet.io.audio.decoders.byte_ranges import ByteRange
from keynet.io.audio.file_layout import id3_size, read_at

_CHUNK_BYTES = 2**17
_PACKET_MARGIN = bytes(64)  # FFmpeg's decoders read a little past the end of a packet
_RUN_FRAMES = 12  # the samples of many more would not stay in the processor's cache
_UNKNOWN_TRAILER_BYTES = 2**14  # padding, or a tag of a rare kind; more may be sound that was lost
_FROM_DEMUXER = 4  # the first packets carry the marks that trim the encoder's delay
_MPEG_1, _LAYER_3 = 3, 1
_RATES = {_MPEG_1: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_KILOBITS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_LOW_RATE_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)


class FrameRun(NamedTuple):
    """Frames in a row, which the decoder takes as one packet."""

    data: memoryview
    frames: int

    def each_frame(self) -> Iterator["FrameRun"]:
        return map(_alone, _whole_frames(data := bytes(self.data), data))


def cut_frames(
    packets: Iterator[av.Packet | None], file: BinaryIO, byte_range: ByteRange
) -> Iterator[av.Packet | FrameRun | None]:
    """The same data as the demuxer's `packets`, which take over at any damage or change of format."""
    opening = list(islice(packets, _FROM_DEMUXER))
    yield from opening
    last = opening[-1] if len(opening) == _FROM_DEMUXER else None
    count = 0
    if last is not None and last.pos is not None:
        position, data = byte_range.start + last.pos, bytes(last)
        if len(data) > 2 and read_at(file, position, len(data)) == data:
            position += len(data)
            for run in _runs(file, position, byte_range.end, data):
                yield run
                position, count = position + len(run.data), count + run.frames
            if _is_trailer(file, position, byte_range.end, data):
                return
    yield from islice(packets, count, None)


def _runs(file: BinaryIO, position: int, end: int, example: bytes) -> Iterator[FrameRun]:
    """Up to the first frame that is broken, or unlike `example`."""
    pattern = _run_pattern(example[1], example[2] >> 2 & 3)
    while True:
        chunk = read_at(file, position, min(_CHUNK_BYTES, end - position))
        view, start = memoryview(chunk + _PACKET_MARGIN), 0
        while found := pattern.match(chunk, start):
            yield FrameRun(view[start : found.end()], _RUN_FRAMES)
            start = found.end()
        if not start:
            yield from map(_alone, _whole_frames(chunk, example))
            return
        position += start


def _alone(frame: bytes) -> FrameRun:
    return FrameRun(memoryview(frame + _PACKET_MARGIN)[: len(frame)], 1)


@cache
def _run_pattern(second_byte: int, rate_index: int) -> re.Pattern[bytes]:
    """One match takes a fraction of the time of a loop over the frames."""
    sizes = _frame_sizes(second_byte, rate_index)
    rests = b"|".join(b"%b.{%d}" % (re.escape(header[2:]), size - 3) for header, size in sizes.items())
    return re.compile(b"(?:\xff\\x%02x(?:%b)){%d}" % (second_byte, rests or b"(?!)", _RUN_FRAMES), re.DOTALL)


def _is_trailer(file: BinaryIO, position: int, end: int, example: bytes) -> bool:
    """Whether the sound ends at `position`: what follows is neither part of a frame nor more frames."""
    while position < end and (size := id3_size(file, position)):
        position += size
    if end - position > _UNKNOWN_TRAILER_BYTES:
        return False
    rest = read_at(file, position, max(end - position, 0))
    starts = (found.start() for found in re.finditer(rb"\xff(?=[\xe2-\xff]..)", rest, re.DOTALL))
    has_frames = any(len(_whole_frames(rest[at:], rest[at : at + 3])) > 1 for at in starts)
    return not has_frames and not rest.startswith(example[:1])


def _whole_frames(data: bytes, example: bytes) -> list[bytes]:
    """Those at the start of `data` that have the version, layer and sample rate of `example`."""
    sizes = _frame_sizes(example[1], example[2] >> 2 & 3)
    frames, position = [], 0
    while (size := sizes.get(data[position : position + 3])) and position + size <= len(data):
        frames.append(data[position : position + size])
        position += size
    return frames


@cache
def _frame_sizes(second_byte: int, rate_index: int) -> dict[bytes, int]:
    """The bytes in a frame, by its first three."""
    version, layer = second_byte >> 3 & 3, second_byte >> 1 & 3
    if second_byte < 0xE0 or layer != _LAYER_3 or version not in _RATES or rate_index == 3:
        return {}
    slots, rates = (144_000, _KILOBITS) if version == _MPEG_1 else (72_000, _LOW_RATE_KILOBITS)
    return {
        bytes([0xFF, second_byte, index << 4 | rate_index << 2 | padding << 1 | private]): (
            slots * kilobits // _RATES[version][rate_index] + padding
        )
        for index, kilobits in enumerate(rates, 1)
        for padding in (0, 1)
        for private in (0, 1)
    }
