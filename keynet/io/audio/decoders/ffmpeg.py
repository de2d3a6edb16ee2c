"""Decoding one range of a file with FFmpeg, past any damage."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import av
from av.audio.stream import AudioStream

from keynet.io.audio.decoders.byte_ranges import ByteRange
from keynet.io.audio.decoders.container import (
    can_seek,
    format_name,
    open_audio_stream,
    read_packets,
    seconds_of,
    seek,
)
from keynet.io.audio.decoders.mp3_frames import cut_frames
from keynet.io.audio.decoders.packets import Packets, decode_packets, gather, try_to_decode
from keynet.io.audio.decoders.stats import DecodeStats
from keynet.io.audio.samples.block import Block
from keynet.io.contents import PathOrContents
from keynet.io.files import MAX_SECONDS, Interval

# Scrambled packets often decode, to noise. After a failure, this many in a row must be good to count.
_PACKETS_TO_RECOVER = 16
_LENGTH_TOLERANCE_SECONDS = 0.3  # codec delay and padding
_ROUNDING_SECONDS = 0.002
# Formats that state their length. For the others FFmpeg gives a guess.
_STATED_LENGTH = {"flac", "mov", "matroska", "asf", "ape", "wv", "tta", "tak", "ogg"}
_MP3_BYTE_COUNT = re.compile(rb"(?:Xing|Info)\0\0\0.{5}(.{4})|VBRI.{6}(.{4})", re.DOTALL)
_SEEK_MARGIN_SECONDS = 3.0  # a seek may land late, and the decoder then needs some packets to settle
_MP3_PADDING_FRAMES = 3 * 1152  # the most that an encoder adds at the end


def decode_range(
    source: PathOrContents, file: BinaryIO, byte_range: ByteRange, stats: DecodeStats, wanted: Interval
) -> Iterator[Block]:
    """Blocks from no later than the start of `wanted`. `stats` is told where they start, and what is lost.

    A range that is too long gives no blocks, and is skipped to its end.
    """
    start, end = wanted
    if start > _SEEK_MARGIN_SECONDS:
        with open_audio_stream(source, byte_range) as stream:
            if _skip_if_too_long(source, byte_range, stream, stats, end):
                return
            reached = seek(stream, start - _SEEK_MARGIN_SECONDS) if can_seek(stream) else None
            if reached is not None and 0 < reached <= start:
                stats.skipped = reached
                yield from _blocks(stream, byte_range, read_packets(stream), stats)
                return
    with open_audio_stream(source, byte_range) as stream:
        if _skip_if_too_long(source, byte_range, stream, stats, end):
            return
        if format_name(stream) != "mp3":
            yield from _blocks(stream, byte_range, read_packets(stream), stats)
            return
        blocks = _blocks(stream, byte_range, cut_frames(read_packets(stream), file, byte_range), stats)
        stated = stated_seconds(stream, byte_range)
        yield from without_padding(blocks, stated) if stated else blocks


def _skip_if_too_long(
    source: PathOrContents, byte_range: ByteRange, stream: AudioStream, stats: DecodeStats, end: float | None
) -> bool:
    """A damaged header can state any length, so it is believed only if there is sound near the limit."""
    if min(seconds_of(stream), end or float("inf")) <= MAX_SECONDS or not can_seek(stream):
        return False
    with open_audio_stream(source, byte_range) as probe:
        if (seek(probe, MAX_SECONDS - _SEEK_MARGIN_SECONDS) or 0) < 0.99 * MAX_SECONDS:
            return False
    stats.skipped = seconds_of(stream)
    return True


def _blocks(
    stream: AudioStream, byte_range: ByteRange, packets: Packets, stats: DecodeStats
) -> Iterator[Block]:
    stated, frames = stated_seconds(stream, byte_range), TrustedFrames(stream.codec_context, packets, stats)
    yield from gather(frames)
    # FFmpeg opens anything that is named `.flac`, and then finds no rate in it.
    stats.is_cut_off |= not stream.codec_context.sample_rate
    if stated and -_ROUNDING_SECONDS <= stats.position - stated <= _LENGTH_TOLERANCE_SECONDS:
        return  # all the sound is there, so whatever failed after it was some tag
    stats.lost += frames.unrecovered
    stats.is_cut_off |= frames.unrecovered > 0 or stats.position < stated - _LENGTH_TOLERANCE_SECONDS


class TrustedFrames:
    """The frames of `packets`, without those near a failure, which may be noise."""

    def __init__(self, codec: av.AudioCodecContext, packets: Packets, stats: DecodeStats) -> None:
        self._codec, self._packets, self._stats = codec, packets, stats
        self.unrecovered = 0  # packets since the last trusted frame; at the end they may be a tag, not a loss

    def __iter__(self) -> Iterator[av.AudioFrame]:
        held: list[av.AudioFrame] = []
        good_in_a_row = 0
        for count, frames in decode_packets(self._codec, self._packets):
            self._stats.packets += count
            if frames is None:
                self.unrecovered += count
                held, good_in_a_row = [], 0
            elif not self.unrecovered:
                yield from frames
            else:
                held += frames
                good_in_a_row += count
                self.unrecovered += count
                if good_in_a_row >= _PACKETS_TO_RECOVER:
                    self._stats.lost += self.unrecovered - good_in_a_row
                    self.unrecovered = 0
                    yield from held
        if not self.unrecovered:
            yield from try_to_decode(self._codec, None) or ()


def without_padding(blocks: Iterator[Block], stated: float) -> Iterator[Block]:
    """Drop what follows `stated` seconds of an MP3 file, as far as it may be padding, as its demuxer does."""
    position = 0
    for block in blocks:
        end = round(stated * block.rate) - position
        position += block.frames
        parts = block.part(0, end), block.part(end + _MP3_PADDING_FRAMES, None)
        yield from (part for part in parts if part.frames)


def stated_seconds(stream: AudioStream, byte_range: ByteRange) -> float:
    container = stream.container
    assert isinstance(container, av.container.InputContainer)
    name = format_name(stream)
    header = _MP3_BYTE_COUNT.search(byte_range.head[:64]) if name == "mp3" else None
    # The header of an MP3 file that others were joined to speaks for the first alone.
    has_length_header = header and byte_range.end - byte_range.start < 1.05 * int.from_bytes(
        header[1] or header[2]
    )
    if name not in _STATED_LENGTH and not has_length_header:
        return 0.0
    # These state the length of the longest stream, counted from a start that need not be 0.
    if name in ("matroska", "asf", "ogg"):
        if len(container.streams) > 1 or not container.duration:
            return 0.0
        return (container.duration - max(container.start_time or 0, 0)) / av.time_base
    return float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0
