"""From FFmpeg's short packets to long blocks of samples, with little work in Python for each packet."""

from collections.abc import Iterable, Iterator

import av
import numpy as np
from av.audio.frame import format_dtypes

from keynet.io.audio.decoders.mp3_frames import FrameRun
from keynet.io.audio.samples.block import BLOCK_FRAMES, Block

Packets = Iterator[av.Packet | FrameRun | None]  # None where the container broke off

# In a pause, an AMR encoder sends frames of these types: a description of the noise, or nothing.
_AMR_PAUSES = {"amrnb": (8, 15), "amrwb": (9, 15)}
_AMR_PAUSE_BYTES, _AMR_FRAME_RATE = 6, 50


def decode_packets(
    codec: av.AudioCodecContext, packets: Packets
) -> Iterator[tuple[int, list[av.AudioFrame] | None]]:
    """A number of packets and their frames, or None for a packet that failed."""
    for packet in packets:
        if not isinstance(packet, FrameRun):
            yield 1, None if packet is None else try_to_decode(codec, packet)
            continue
        frames = try_to_decode(codec, av.Packet(packet.data))
        if packet.frames == 1 or len(frames or ()) == packet.frames:
            yield packet.frames, frames
        else:
            codec.flush_buffers()
            yield from decode_packets(codec, packet.each_frame())


def try_to_decode(codec: av.AudioCodecContext, packet: av.Packet | None) -> list[av.AudioFrame] | None:
    try:
        return codec.decode(packet)
    except av.FFmpegError:
        return None if packet is None else _amr_pause(codec, packet)


def _amr_pause(codec: av.AudioCodecContext, packet: av.Packet) -> list[av.AudioFrame] | None:
    """Silence, where the packet is part of a pause. FFmpeg does not decode those."""
    if not 0 < packet.size <= _AMR_PAUSE_BYTES or bytes(packet)[0] >> 3 not in _AMR_PAUSES.get(
        codec.name, ()
    ):
        return None
    silence = np.zeros((1, codec.sample_rate // _AMR_FRAME_RATE), np.float32)
    frame = av.AudioFrame.from_ndarray(silence, "fltp", "mono")
    frame.sample_rate, frame.pts = codec.sample_rate, packet.pts
    if packet.time_base:
        frame.time_base = packet.time_base
    return [frame]


def gather(frames: Iterable[av.AudioFrame], size: int = BLOCK_FRAMES) -> Iterator[Block]:
    """Blocks of `size` frames, but for the last before any change of format."""
    queue = av.AudioFifo()
    for frame in frames:
        frame.pts = None
        try:
            queue.write(frame)
        except ValueError:  # the rate, the channels or the sample type has changed
            yield from map(_to_block, queue.read_many(size, partial=True))
            queue = av.AudioFifo()
            queue.write(frame)
        if queue.samples >= size:
            yield from map(_to_block, queue.read_many(size))
    yield from map(_to_block, queue.read_many(size, partial=True))


def _to_block(frame: av.AudioFrame) -> Block:
    names = tuple(channel.name for channel in frame.layout.channels)
    # PyAV reads past its array of planes where there are 8 or more, and has no array type for 64 bits.
    if (frame.format.is_planar and len(names) >= 8) or frame.format.name.startswith("s64"):
        (frame,) = av.AudioResampler(format="flt").resample(frame)
    channels: list[np.ndarray] | np.ndarray
    if frame.format.is_planar:  # `to_ndarray` would copy them all
        dtype = format_dtypes[frame.format.name]
        channels = [np.frombuffer(memoryview(plane), dtype, frame.samples) for plane in frame.planes]
    else:
        channels = frame.to_ndarray().reshape(-1, len(names)).T
    return Block(channels, frame.sample_rate, () if "NONE" in names else names)
