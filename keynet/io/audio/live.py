"""Audio that is still arriving, from a pipe or from a caller, as mono float32 blocks at a chosen rate."""

import io
import queue
import select
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from itertools import chain
from typing import Any, BinaryIO, cast

import numpy as np

from keynet.errors import DamageWarning, UnreadableFileError
from keynet.io.audio.decoders.byte_ranges import declared_size, split_links
from keynet.io.audio.decoders.stats import DecodeStats
from keynet.io.audio.file_layout import id3_size, sound_chunk
from keynet.io.audio.raw import RawFormat
from keynet.io.audio.samples.arrays import channels_first, checked_rate, to_array
from keynet.io.audio.samples.block import Block, check_file_rate
from keynet.io.audio.samples.mono import Downmix, resampler, stream_mono
from keynet.io.contents import JoinedFile, read_fully
from keynet.io.files import describe_error, warning_logger

_BLOCK_SECONDS = 0.1
_HEAD_BYTES, _WAV_HEAD_BYTES, _READ_BYTES = 32, 2**10, 2**15
_QUEUED_BLOCKS = 16
# Left alone, FFmpeg listens for five seconds before it gives the first sample.
_LOW_DELAY = {"analyzeduration": "100000", "max_probe_packets": "1"}


def stream_live(
    file: BinaryIO,
    sample_rate: int,
    raw: RawFormat | None = None,
    name: str = "-",
    on_warning: Callable[[str], None] | None = None,
) -> Iterator[np.ndarray]:
    """Mono (frames,) float32 blocks at `sample_rate` Hz, of about 0.1 s each, as the bytes of `file` arrive.

    `file` need not seek or end, and nothing may have been read from it. It starts with a header, unless `raw`
    gives the format. `name` is for `UnreadableFileError`, and for the warning about a damaged stream.
    """
    checked_rate(sample_rate)
    pipe, warn = cast(BinaryIO, _Pipe(file)), on_warning or warning_logger(name)
    try:
        blocks = (
            _raw_blocks(raw.after_any_header(pipe, warn), raw, name)
            if raw
            else _from_thread(_decoded_blocks(pipe, name, warn))
        )
        with closing(blocks):
            yield from stream_mono(blocks, sample_rate)
    except OSError as error:
        raise UnreadableFileError(name, describe_error(error)) from error


class MonoConverter:
    """Turns a caller's blocks at `source_rate` Hz, one at a time, into one mono signal at `sample_rate` Hz."""

    def __init__(self, source_rate: float | None, sample_rate: int) -> None:
        self._rate = checked_rate(source_rate)
        self._resampler = None if self._rate == sample_rate else resampler(self._rate, sample_rate)
        self._downmix: Downmix | None = None
        self._channel_axis, self._channels = 0, 0

    def __call__(self, samples: Any) -> np.ndarray:
        """(frames,) float32, which may be empty, from (frames,), (channels, frames) or (frames, channels)."""
        array = to_array(samples)
        # A block may have fewer frames than channels, so it keeps the layout of the last one if it can.
        if array.ndim == 2 and array.shape[self._channel_axis] == self._channels:
            channels = array.T if self._channel_axis else array
        else:
            channels = channels_first(array)
            self._channel_axis = int(channels.shape != array.shape) if array.ndim == 2 else 0
        if not channels.size:
            return np.zeros(0, np.float32)
        if self._downmix is None or len(channels) != self._channels:
            self._channels, self._downmix = len(channels), Downmix(len(channels), (), self._rate)
        mono = self._downmix(Block(channels, self._rate))
        return self._resampler.resample_chunk(mono) if self._resampler else mono


class _Pipe:
    """Reads what has arrived. A buffered file would wait for more, and hold a lock that blocks Python's exit."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = getattr(file, "raw", file)

    def read(self, count: int) -> bytes:
        while (data := self._file.read(count)) is None:  # the writer made the pipe non-blocking
            select.select([self._file], [], [])
        return data


def _raw_blocks(file: JoinedFile, raw: RawFormat, name: str) -> Generator[Block, None, None]:
    size = round(_BLOCK_SECONDS * raw.rate) * raw.frame_bytes
    if not (data := read_fully(file, size)):
        raise UnreadableFileError(name, "the stream is empty")
    while len(data) >= raw.frame_bytes:
        yield raw.decode(data[: len(data) - len(data) % raw.frame_bytes])
        data = read_fully(file, size)


def _decoded_blocks(file: BinaryIO, name: str, warn: Callable[[str], None]) -> Generator[Block, None, None]:
    head, stats = _head_after_tags(file), DecodeStats()
    if not head:
        raise UnreadableFileError(name, "the stream is empty")
    for link in split_links(chain([head], iter(lambda: file.read(_READ_BYTES), b"")), head[:4]):
        own = JoinedFile(link)
        for block in _link_blocks(own, name, stats):
            check_file_rate(name, block.rate)
            stats.decoded += block.seconds
            yield block
        if not stats.decoded and own.read(1):
            break  # it is not audio, and may never end
    if not stats.decoded:
        raise UnreadableFileError(
            name,
            "no audio could be decoded as it arrived; expected a stream such as WAV, FLAC, MP3 or Ogg, "
            "or --raw for samples with no header",
        )
    if stats.is_damaged:
        warn(DamageWarning("parts of the stream were damaged, and were left out"))


def _link_blocks(link: JoinedFile, name: str, stats: DecodeStats) -> Iterator[Block]:
    # PyAV is slow to import, which raw samples need not pay.
    from keynet.io.audio.decoders.container import open_stream, read_packets
    from keynet.io.audio.decoders.ffmpeg import TrustedFrames
    from keynet.io.audio.decoders.packets import gather

    head = read_fully(link, _HEAD_BYTES)
    if head.startswith((b"RIFF", b"RF64")):
        head += read_fully(link, _WAV_HEAD_BYTES)
    options = _LOW_DELAY | {"ignore_length": str(int(not _has_chunks_after_sound(head)))}
    try:
        with open_stream(JoinedFile.of(head, link), name, options) as stream:
            frames = TrustedFrames(stream.codec_context, read_packets(stream), stats)
            yield from gather(frames, max(round(_BLOCK_SECONDS * stream.codec_context.sample_rate), 1))
    except UnreadableFileError:
        stats.is_cut_off |= stats.decoded > 0  # the next link may be whole


def _has_chunks_after_sound(head: bytes) -> bool:
    """Only then is a WAV file's size believed. A recorder states 2 GiB, which it passes after three hours."""
    sound = sound_chunk(io.BytesIO(head), 0)
    return declared_size(head) > (sound.end if sound else 0)


def _head_after_tags(file: BinaryIO) -> bytes:
    """FFmpeg cannot tell the format behind a large ID3 tag."""
    head = read_fully(file, _HEAD_BYTES)
    while size := id3_size(io.BytesIO(head)):
        read_fully(file, size - len(head))
        head = head[size:] + read_fully(file, min(size, _HEAD_BYTES))
    return head


def _from_thread(blocks: Generator[Block, None, None]) -> Generator[Block, None, None]:
    """Python handles signals on the main thread, and PyAV would swallow a Ctrl-C that came while it reads."""
    items: queue.Queue[Block | Exception | None] = queue.Queue(_QUEUED_BLOCKS)
    is_stopped = threading.Event()

    def produce() -> None:
        try:
            with closing(blocks):
                for block in blocks:
                    items.put(block)
                    if is_stopped.is_set():
                        return
            items.put(None)
        except Exception as error:
            items.put(error)

    threading.Thread(target=produce, daemon=True).start()
    try:
        while (item := _next_item(items)) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        is_stopped.set()
        with suppress(queue.Empty):
            items.get_nowait()  # makes room for the block that the thread may be holding


def _next_item(items: queue.Queue[Block | Exception | None]) -> Block | Exception | None:
    while True:
        with suppress(queue.Empty):
            return items.get(timeout=0.5)  # Windows cannot interrupt a wait that has no end
