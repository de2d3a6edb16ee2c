"""Opening a range of a local file with FFmpeg, and nothing else: no URL, playlist or device."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.audio.stream import AudioStream
from av.stream import Discard, Disposition

from keynet.errors import UnreadableFileError
from keynet.io.audio.decoders.byte_ranges import ByteRange
from keynet.io.audio.decoders.packets import try_to_decode
from keynet.io.contents import Contents, PathOrContents, copy_part, name_of, open_source
from keynet.io.files import FilePath
from keynet.io.pyav import open_input

# Only formats that hold their own sound. Those left out include all that name other files or hosts.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,ircam,loas,matroska,mlp,mov,mp3,"
    "mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma"
)
_OPTIONS = {"format_whitelist": _FORMATS, "protocol_whitelist": "subfile,file"}

# Left alone, FFmpeg searches half a megabyte of every WAV file for DTS, which takes as long as reading it all.
_WAV_PROBE_BYTES = 2**16
# Those whose timestamps can be trusted after a seek.
_SEEKABLE = "aac,aiff,ape,asf,au,caf,flac,matroska,mov,mp3,ogg,tak,tta,w64,wav,wv"
_MOST_PACKETS_TO_SETTLE = 16

UNDECODABLE = "no audio could be decoded: the file is damaged, protected or not audio"


@contextmanager
def open_audio_stream(source: PathOrContents, byte_range: ByteRange) -> Iterator[AudioStream]:
    """The default audio stream of a range."""
    path = name_of(source)
    if byte_range.head.removeprefix(b"\xef\xbb\xbf").lstrip()[:5].lower() in (b"<!doc", b"<html", b"<?xml"):
        raise UnreadableFileError(path, "a web page or other markup, not audio")
    if byte_range.start >= byte_range.end:
        raise UnreadableFileError(path, "the file holds tags but no audio")
    options = {"ignore_length": "1"} if byte_range.is_understated else {}
    if byte_range.head.startswith((b"RIFF", b"RF64")) and byte_range.head[8:12] == b"WAVE":
        options["probesize"] = str(_WAV_PROBE_BYTES)
    with ExitStack() as stack:
        address: str | BinaryIO
        if isinstance(source, Contents) or byte_range.prefix:
            with open_source(source) as file:
                address = stack.enter_context(
                    copy_part(file, byte_range.start, byte_range.end, byte_range.prefix)
                )
        else:
            address = (
                f"subfile,,start,{byte_range.start},end,{byte_range.end},,:file:{Path(source).absolute()}"
            )
        yield stack.enter_context(open_stream(address, path, options))


@contextmanager
def open_stream(address: Any, path: FilePath, options: dict[str, str]) -> Iterator[AudioStream]:
    """The first audio stream that is marked as the default, or else the first. All others are skipped."""
    try:
        container = open_input(address, container_options=_OPTIONS | options)
    except av.FFmpegError as error:
        raise UnreadableFileError(path, UNDECODABLE) from error
    with container:
        if not container.streams.audio:
            raise UnreadableFileError(path, "the file has no audio stream")
        stream = max(container.streams.audio, key=lambda each: Disposition.default in each.disposition)
        if stream.codec_context is None:
            raise UnreadableFileError(path, "the audio is protected, or its codec is not supported")
        stream.codec_context.thread_count = 1
        for other in container.streams:
            if other is not stream:
                other.discard = Discard.all
        yield stream


def read_packets(stream: AudioStream) -> Iterator[av.Packet | None]:
    """The packets that hold data, then None if the container broke off."""
    assert isinstance(stream.container, av.container.InputContainer)
    try:
        for packet in stream.container.demux(stream):
            if packet.size:
                yield packet
    except av.FFmpegError:
        yield None
    except IndexError:
        return  # PyAV, at the very end of a broadcast that gained a stream on the way


def format_name(stream: AudioStream) -> str:
    return stream.container.format.name.partition(",")[0]


def seconds_of(stream: AudioStream) -> float:
    """The length that the header states, or FFmpeg's guess, or 0."""
    assert isinstance(stream.container, av.container.InputContainer)
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return (stream.container.duration or 0) / av.time_base


def can_seek(stream: AudioStream) -> bool:
    return format_name(stream) in _SEEKABLE.split(",")


def seek(stream: AudioStream, seconds: float) -> float | None:
    """Go to near that time, and let the decoder settle. Gives the time of the next sample, or None on failure."""
    assert isinstance(stream.container, av.container.InputContainer)
    if not stream.time_base:
        return None
    origin = stream.start_time or 0
    try:
        stream.container.seek(origin + int(seconds / stream.time_base), stream=stream)
    except (av.FFmpegError, OverflowError):
        return None
    # Vorbis is stamped wrongly where its frames change in length, so two in a row have to agree.
    reached = None
    for packet in islice(read_packets(stream), _MOST_PACKETS_TO_SETTLE):
        frames = None if packet is None else try_to_decode(stream.codec_context, packet)
        if not frames or frames[0].pts is None:
            reached = None
            continue
        start, expected = float((frames[0].pts - origin) * stream.time_base), reached
        reached = start + sum(frame.samples / frame.sample_rate for frame in frames)
        if expected is not None and abs(start - expected) <= 1.5 * stream.time_base:
            break
    return reached
