"""Decoding a file, range by range, with FFmpeg or else libsndfile."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import BinaryIO

from keynet.errors import DamageWarning, UnreadableFileError
from keynet.io.audio.decoders import ffmpeg, libsndfile
from keynet.io.audio.decoders.byte_ranges import ByteRange, find_byte_ranges
from keynet.io.audio.decoders.container import UNDECODABLE
from keynet.io.audio.decoders.stats import DecodeStats
from keynet.io.audio.samples.block import Block, check_file_rate
from keynet.io.contents import PathOrContents, name_of, open_source
from keynet.io.files import MAX_SECONDS, TOO_LONG, WHOLE, Interval, ends_before

_HEADERS_BYTES = 2**14


def decode_file(
    source: PathOrContents, warn: Callable[[str], None], during: Interval = WHOLE
) -> Generator[Block, None, None]:
    """The blocks of the time range `during`. After the last comes any warning or refusal for damage."""
    path, (start, end) = name_of(source), during
    total, heard = DecodeStats(), 0.0
    with closing(_timed_blocks(source, during, total)) as blocks:
        for time, block in blocks:
            check_file_rate(path, block.rate)
            if time + block.seconds > MAX_SECONDS:
                break
            if (part := block.during(start - time, None if end is None else end - time)).frames:
                heard += part.seconds
                yield part
            if end is not None and time + block.seconds >= end:
                break
    if total.position > MAX_SECONDS:
        raise UnreadableFileError(path, TOO_LONG)
    if total.is_unusable:
        raise UnreadableFileError(path, UNDECODABLE)
    if start and not heard:
        raise UnreadableFileError(path, ends_before(total.position, start))
    if total.is_damaged:
        warn(DamageWarning(f"the file is cut off or damaged; using the {heard:.1f} s that could be decoded"))
    elif total.warning:
        warn(total.warning)


def _timed_blocks(
    source: PathOrContents, during: Interval, total: DecodeStats
) -> Generator[tuple[float, Block], None, None]:
    """Each block with the time of its first sample. `total` is complete once this generator is closed."""
    refusal = None
    with open_source(source) as file:
        ranges = find_byte_ranges(file)
        opening = list(islice(ranges, 2))
        # The length of a range is known only once it is decoded, so none of several can be skipped.
        wanted = during if len(opening) == 1 else (0.0, during[1])
        for byte_range in chain(opening, ranges):
            stats = DecodeStats(warning=byte_range.warning)
            try:
                for block in _range_blocks(source, file, byte_range, stats, wanted):
                    time = total.position + stats.position
                    stats.decoded += block.seconds
                    yield time, block
                stats.is_cut_off |= byte_range.is_cut_off
            except UnreadableFileError as error:
                # Headers with no sound after them lose nothing, if the next link has its own.
                stats.is_cut_off |= bool(total.position) or byte_range.end - byte_range.start > _HEADERS_BYTES
                refusal = refusal or error
            finally:
                total.add(stats)
    if refusal and not total.position:
        raise refusal


def _range_blocks(
    source: PathOrContents, file: BinaryIO, byte_range: ByteRange, stats: DecodeStats, wanted: Interval
) -> Iterator[Block]:
    """Those of the first decoder that gives any. If none does, FFmpeg's reason is raised."""
    refusal = None
    if libsndfile.reads_better(byte_range):
        yield from libsndfile.decode_range(file, byte_range, stats)
    if not stats.position:
        try:
            yield from ffmpeg.decode_range(source, file, byte_range, stats, wanted)
        except UnreadableFileError as error:
            refusal = error
    if not stats.position:
        for block in libsndfile.decode_range(file, byte_range, stats):
            if not stats.position:
                stats.forget_losses()  # they were FFmpeg's
            yield block
    if refusal and not stats.position:
        raise refusal
