"""Audio files and arrays as mono float32 blocks at a chosen rate."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.audio.samples.arrays import checked_rate, recording_of
from keynet.io.audio.samples.block import BLOCK_FRAMES
from keynet.io.audio.samples.levels import at_usual_level
from keynet.io.audio.samples.mono import stream_mono
from keynet.io.contents import PathOrContents, name_of
from keynet.io.files import (
    MAX_SECONDS,
    TOO_LONG,
    WHOLE,
    FilePath,
    Interval,
    describe_error,
    ends_before,
    warning_logger,
)

_SOUND_SUFFIXES = (
    ".aac .ac3 .aif .aifc .aiff .alac .amr .ape .au .caf .dff .dsf .dts .eac3 .flac .m4a .m4b .m4p .m4r .mka "
    ".mp2 .mp3 .mpc .oga .ogg .opus .ra .rf64 .shn .snd .spx .tak .tta .w64 .wav .wave .weba .wma .wv"
)
_VIDEO_SUFFIXES = ".3g2 .3gp .asf .avi .flv .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .ogv .vob .webm .wmv"
AUDIO_SUFFIXES = frozenset(f"{_SOUND_SUFFIXES} {_VIDEO_SUFFIXES}".split())


def stream_audio(
    source: PathOrContents,
    sample_rate: int,
    on_warning: Callable[[str], None] | None = None,
    *,
    during: Interval = WHOLE,
    narrow_band: bool = False,
) -> Iterator[np.ndarray]:
    """The default audio stream of a file, as mono (frames,) float32 blocks at `sample_rate` Hz.

    Full scale is 1, and floats at an absurd level are scaled to a usual one. `during` is in seconds.
    A file that is cut off gives what decodes, then one warning, which is logged without `on_warning`.
    `UnreadableFileError` may come at any step, even after some blocks.
    With `narrow_band`, which is faster, only what lies under 0.385 of `sample_rate` is kept true.
    """
    # PyAV is slow to import, which MIDI files and arrays need not pay.
    from av import FFmpegError

    from keynet.io.audio.decoders.whole_file import decode_file

    checked_rate(sample_rate)
    path = name_of(source)
    try:
        decoded = decode_file(source, on_warning or warning_logger(path), during)
        blocks = at_usual_level(decoded, lambda: decode_file(source, lambda warning: None, during))
        yield from stream_mono(blocks, sample_rate, narrow_band)
    except (OSError, FFmpegError) as error:
        raise UnreadableFileError(path, describe_error(error)) from error


def read_audio(path: FilePath, sample_rate: int) -> np.ndarray:
    """All of `stream_audio` as one (frames,) float32 array."""
    return np.concatenate([np.zeros(0, np.float32), *stream_audio(path, sample_rate)])


def stream_samples(
    samples: Any,
    source_rate: float | None,
    sample_rate: int,
    narrow_band: bool = False,
    *,
    during: Interval = WHOLE,
) -> Iterator[np.ndarray]:
    """Like `stream_audio`, for an array or tensor at `source_rate` Hz. Bad input is refused before any block.

    It is (frames,), (channels, frames) or (frames, channels): the shorter axis holds the channels.
    The full scale of integers is that of their type.
    """
    recording = recording_of(samples, checked_rate(source_rate))
    checked_rate(sample_rate)
    wanted = recording.during(*during)
    if wanted.seconds > MAX_SECONDS:
        raise KeynetError(f"the samples are {TOO_LONG}")
    if during[0] and during[0] >= recording.seconds:
        raise KeynetError(ends_before(recording.seconds, during[0]))
    blocks = [wanted.part(at, at + BLOCK_FRAMES) for at in range(0, wanted.frames, BLOCK_FRAMES)]
    return stream_mono(at_usual_level(blocks, lambda: blocks), sample_rate, narrow_band)
