"""Decoding a file with FFmpeg, past any damage, and judging how much of it was lost."""

from collections.abc import Callable, Iterable, Iterator

import av
from av.audio.stream import AudioStream

from keynet.errors import UnreadableFileError
from keynet.io.container import UNDECODABLE, open_audio_stream, read_packets
from keynet.io.files import MAX_SECONDS, TOO_LONG, FilePath, open_regular_file
from keynet.io.framing import Span, find_spans
from keynet.io.mono import BLOCK_FRAMES, MAX_RATE, MIN_RATE, Block

# Scrambled packets often decode, to noise. After a failure, this many in a row must be good to count.
_PACKETS_TO_RECOVER = 16
# Joined MP3 files lose a packet or two to the tags at each seam, which is not worth a warning.
_HARMLESS_LOSS = 0.01
_SECONDS_TO_TRUST = 3.0  # of a file whose packets mostly fail
_LENGTH_TOLERANCE_SECONDS = 0.3  # codec delay and padding
# Formats that state their length. For the others FFmpeg gives a guess.
_STATED_LENGTH = {"flac", "mov", "matroska", "asf", "ape", "wv", "tta", "tak", "ogg"}
_MP3_LENGTH_HEADERS = (b"Xing", b"Info", b"VBRI")


def decode_file(path: FilePath, warn: Callable[[str], None]) -> Iterator[Block]:
    decoder = _Decoder()
    with open_regular_file(path) as file:
        for span in find_spans(file):
            try:
                with open_audio_stream(path, span) as stream:
                    for block in decoder.blocks(stream, span):
                        _check_limits(path, block.rate, decoder.seconds)
                        yield block
            except UnreadableFileError as error:
                if error.cause == TOO_LONG or not decoder.seconds:
                    raise
                decoder.is_cut_off = True
    if decoder.is_unusable():
        raise UnreadableFileError(path, UNDECODABLE)
    if decoder.is_cut_off or decoder.lost > _HARMLESS_LOSS * decoder.packets:
        warn(f"the file is cut off or damaged; using the {decoder.seconds:.1f} s that could be decoded")


def _check_limits(path: FilePath, rate: float, seconds: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise UnreadableFileError(path, f"the sample rate is {rate} Hz; expected {MIN_RATE} to {MAX_RATE}")
    if seconds > MAX_SECONDS:
        raise UnreadableFileError(path, TOO_LONG)


class _Decoder:
    """Decodes the spans of one file, and keeps count of what was read and lost."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.packets = 0
        self.lost = 0
        self.is_cut_off = False

    def is_unusable(self) -> bool:
        if self.lost > self.packets / 2:
            return self.seconds < _SECONDS_TO_TRUST
        return self.is_cut_off and not self.seconds

    def blocks(self, stream: AudioStream, span: Span) -> Iterator[Block]:
        expected = self.seconds + _stated_seconds(stream, span)
        for frame in _gather(self._frames(stream)):
            self.seconds += frame.samples / max(frame.sample_rate, 1)
            yield _to_block(frame)
        self.is_cut_off |= span.is_cut_off or self.seconds < expected - _LENGTH_TOLERANCE_SECONDS

    def _frames(self, stream: AudioStream) -> Iterator[av.AudioFrame]:
        codec = stream.codec_context
        on_trial: list[list[av.AudioFrame]] | None = None
        for packet in read_packets(stream):
            self.packets += 1
            frames = None if packet is None else _try_to_decode(codec, packet)
            if frames is None:
                self.lost += 1 + len(on_trial or ())
                on_trial = []
            elif on_trial is None:
                yield from frames
            else:
                on_trial.append(frames)
                if len(on_trial) == _PACKETS_TO_RECOVER:
                    yield from (frame for held in on_trial for frame in held)
                    on_trial = None
        if on_trial is None:
            yield from _try_to_decode(codec, None) or ()
        else:
            self.lost += len(on_trial)
            self.is_cut_off = True


def _try_to_decode(codec: av.AudioCodecContext, packet: av.Packet | None) -> list[av.AudioFrame] | None:
    try:
        return codec.decode(packet)
    except av.FFmpegError:
        return None


def _stated_seconds(stream: AudioStream, span: Span) -> float:
    container = stream.container
    assert isinstance(container, av.container.InputContainer)
    name = container.format.name.partition(",")[0]
    has_length_header = name == "mp3" and any(mark in span.head[:64] for mark in _MP3_LENGTH_HEADERS)
    if name not in _STATED_LENGTH and not has_length_header:
        return 0.0
    # These state the length of the longest stream, counted from a start that need not be 0.
    if name in ("matroska", "asf", "ogg"):
        is_alone = len(container.streams) == 1 and container.duration
        return (container.duration - max(container.start_time or 0, 0)) / av.time_base if is_alone else 0.0
    return float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0


def _gather(frames: Iterable[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Join a codec's short frames into long ones, since the cost in Python goes by the frame."""
    queue = av.AudioFifo()
    for frame in frames:
        frame.pts = None
        try:
            queue.write(frame)
        except ValueError:  # the rate, the channels or the sample type has changed
            yield from _drain(queue)
            queue = av.AudioFifo()
            queue.write(frame)
        if queue.samples >= BLOCK_FRAMES:
            yield from queue.read_many(BLOCK_FRAMES)
    yield from _drain(queue)


def _drain(queue: av.AudioFifo) -> list[av.AudioFrame]:
    return queue.read_many(BLOCK_FRAMES, partial=True)


def _to_block(frame: av.AudioFrame) -> Block:
    names = tuple(channel.name for channel in frame.layout.channels)
    # PyAV reads past its array of planes where there are 8 or more, and has no array type for 64 bits.
    if (frame.format.is_planar and len(names) >= 8) or frame.format.name.startswith("s64"):
        (frame,) = av.AudioResampler(format="flt").resample(frame)
    samples = frame.to_ndarray()
    if not frame.format.is_planar:
        samples = samples.reshape(-1, len(names)).T
    return Block(samples, frame.sample_rate, () if "NONE" in names else names)
