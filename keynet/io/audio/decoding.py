"""Decoding a file, span by span, with FFmpeg or else libsndfile."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import BinaryIO

from keynet.errors import UnreadableFileError
from keynet.io.audio import ffmpeg, libsndfile
from keynet.io.audio.block import Block, check_file_rate
from keynet.io.audio.container import UNDECODABLE
from keynet.io.audio.file_layout import Span, find_spans
from keynet.io.audio.tally import Tally
from keynet.io.contents import PathOrContents, name_of, open_source
from keynet.io.files import MAX_SECONDS, TOO_LONG, WHOLE, Interval, ends_before

_HEADERS_BYTES = 2**14


def decode_file(
    source: PathOrContents, warn: Callable[[str], None], during: Interval = WHOLE
) -> Generator[Block, None, None]:
    """The blocks of the time range `during`. After the last comes any warning or refusal for damage."""
    path, (start, end) = name_of(source), during
    total, heard = Tally(), 0.0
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
        warn(f"the file is cut off or damaged; using the {heard:.1f} s that could be decoded")
    elif total.is_understated:
        warn("the header is damaged: it gives too short a length; using all the sound that is there")


def _timed_blocks(
    source: PathOrContents, during: Interval, total: Tally
) -> Generator[tuple[float, Block], None, None]:
    """Each block with the time of its first sample. `total` is complete once this generator is closed."""
    refusal = None
    with open_source(source) as file:
        spans = find_spans(file)
        opening = list(islice(spans, 2))
        # The length of a span is known only once it is decoded, so none of several can be skipped.
        wanted = during if len(opening) == 1 else (0.0, during[1])
        for span in chain(opening, spans):
            tally = Tally(is_understated=span.is_understated)
            try:
                for block in _span_blocks(source, file, span, tally, wanted):
                    time = total.position + tally.position
                    tally.decoded += block.seconds
                    yield time, block
                tally.is_cut_off |= span.is_cut_off
            except UnreadableFileError as error:
                # Headers with no sound after them lose nothing, if the next link has its own.
                tally.is_cut_off |= bool(total.position) or span.end - span.start > _HEADERS_BYTES
                refusal = refusal or error
            finally:
                total.add(tally)
    if refusal and not total.position:
        raise refusal


def _span_blocks(
    source: PathOrContents, file: BinaryIO, span: Span, tally: Tally, wanted: Interval
) -> Iterator[Block]:
    """Those of the first decoder that gives any. If none does, FFmpeg's reason is raised."""
    refusal = None
    if libsndfile.reads_better(span):
        yield from libsndfile.decode_span(file, span, tally)
    if not tally.position:
        try:
            yield from ffmpeg.decode_span(source, file, span, tally, wanted)
        except UnreadableFileError as error:
            refusal = error
    if not tally.position:
        for block in libsndfile.decode_span(file, span, tally):
            if not tally.position:
                tally.forget_losses()  # they were FFmpeg's
            yield block
    if refusal and not tally.position:
        raise refusal
