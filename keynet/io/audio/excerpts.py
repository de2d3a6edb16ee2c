"""Parts of a file in any order, without decoding what lies between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO, NoReturn

import av
import numpy as np
from av.audio.stream import AudioStream

from keynet.errors import UnreadableFileError
from keynet.io.audio.decoders.byte_ranges import ByteRange, find_byte_ranges
from keynet.io.audio.decoders.container import (
    can_seek,
    format_name,
    open_audio_stream,
    read_packets,
    seconds_of,
    seek,
)
from keynet.io.audio.decoders.ffmpeg import stated_seconds, without_padding
from keynet.io.audio.decoders.libsndfile import reads_better
from keynet.io.audio.decoders.mp3_frames import cut_frames
from keynet.io.audio.decoders.packets import decode_packets, gather, try_to_decode
from keynet.io.audio.decoders.whole_file import decode_file
from keynet.io.audio.samples.block import MAX_RATE, MIN_RATE, Block
from keynet.io.audio.samples.levels import at_usual_level
from keynet.io.audio.samples.mono import stream_mono
from keynet.io.contents import PathOrContents, open_source
from keynet.io.files import MAX_SECONDS, Interval

# Each part is resampled with this many samples to either side. At 11,025 Hz, all usual rates are in step with it.
_OVERLAP = 441
_SEEK_MARGINS = (0.25, 1.0, 4.0)  # seconds; the next is tried where a seek lands late
_LENGTH_TOLERANCE_SECONDS = 0.5
_ANY_LEVEL_CODECS = ("pcm_f", "wavpack")


class NoExcerptsError(Exception):
    """The file cannot seek, or something is wrong with it. Reading it in full tells what."""


@dataclass
class Excerpts:
    """The samples that `stream_audio` gives in the narrow band, for a reader who wants only some."""

    source: PathOrContents
    file: BinaryIO
    byte_range: ByteRange
    stream: AudioStream
    sample_rate: int
    during: Interval

    @property
    def length(self) -> int:
        start, end = self.during
        seconds = seconds_of(self.stream)
        return max(round((min(seconds, end or seconds) - start) * self.sample_rate), 0)

    def check_length(self) -> None:
        """The length may be FFmpeg's guess, or what the file had before it was cut off."""
        tolerance = round(_LENGTH_TOLERANCE_SECONDS * self.sample_rate)
        ending = 0
        for block in self.read(max(self.length - 2 * tolerance, 0), None):
            if (ending := ending + len(block)) > 3 * tolerance:
                break
        if abs(ending - 2 * tolerance) > tolerance:
            raise NoExcerptsError

    def read(self, first: int, last: int | None) -> Iterator[np.ndarray]:
        """The samples from `first` up to `last`, or to the end."""
        position = max(first // _OVERLAP - 1, 0) * _OVERLAP
        start, end = self.during[0] + position / self.sample_rate, self.during[1]
        if last is not None:
            end = self.during[0] + (last + _OVERLAP) / self.sample_rate
        blocks = self._blocks(start, end)
        if self.stream.codec_context.name.startswith(_ANY_LEVEL_CODECS):
            blocks = at_usual_level(blocks, read_again=_give_up)
        for block in stream_mono(blocks, self.sample_rate, narrow_band=True):
            yield block[max(first - position, 0) : None if last is None else max(last - position, 0)]
            position += len(block)
        if last is not None and position < last:
            raise NoExcerptsError

    def _blocks(self, start: float, end: float | None) -> Iterator[Block]:
        if start < _SEEK_MARGINS[-1]:  # the very start is reached only by opening the file
            yield from decode_file(self.source, _give_up, (start, end))
            return
        landings = (seek(self.stream, start - margin) for margin in _SEEK_MARGINS)
        reached = next((time for time in landings if time is not None and time <= start), None)
        if reached is None:
            raise NoExcerptsError
        rate = self.stream.codec_context.sample_rate
        first, last = round((start - reached) * rate), None if end is None else round((end - reached) * rate)
        blocks, position = gather(self._frames(last)), 0
        if format_name(self.stream) == "mp3" and (stated := stated_seconds(self.stream, self.byte_range)):
            blocks = without_padding(blocks, stated - reached)
        for block in blocks:
            if block.rate != rate:
                raise NoExcerptsError
            part = block.part(first - position, None if last is None else last - position)
            position += block.frames
            if part.frames:
                yield part

    def _frames(self, wanted: int | None) -> Iterator[av.AudioFrame]:
        codec, packets = self.stream.codec_context, read_packets(self.stream)
        is_mp3 = format_name(self.stream) == "mp3"
        for _, frames in decode_packets(
            codec, cut_frames(packets, self.file, self.byte_range) if is_mp3 else packets
        ):
            if frames is None:
                raise NoExcerptsError
            yield from frames
            if wanted is not None and frames and (wanted := wanted - sum(f.samples for f in frames)) <= 0:
                return
        yield from try_to_decode(codec, None) or ()


@contextmanager
def open_excerpts(source: PathOrContents, sample_rate: int, during: Interval) -> Iterator[Excerpts]:
    try:
        with open_source(source) as file:
            byte_range, *others = islice(find_byte_ranges(file), 2)
            if others or byte_range.is_cut_off or byte_range.warning or reads_better(byte_range):
                raise NoExcerptsError
            with open_audio_stream(source, byte_range) as stream:
                has_usual_rate = MIN_RATE <= stream.codec_context.sample_rate <= MAX_RATE
                if not (can_seek(stream) and has_usual_rate and seconds_of(stream) <= MAX_SECONDS):
                    raise NoExcerptsError
                yield Excerpts(source, file, byte_range, stream, sample_rate, during)
    except (UnreadableFileError, OSError, av.FFmpegError) as error:
        raise NoExcerptsError from error


def _give_up(*_: object) -> NoReturn:
    raise NoExcerptsError
