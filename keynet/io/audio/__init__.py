"""Audio files, streams and arrays, as mono samples."""

from keynet.io.audio.live import MonoConverter, stream_live
from keynet.io.audio.raw import RawFormat
from keynet.io.audio.reading import AUDIO_SUFFIXES, read_audio, stream_audio, stream_samples

__all__ = [
    "AUDIO_SUFFIXES",
    "MonoConverter",
    "RawFormat",
    "read_audio",
    "stream_audio",
    "stream_live",
    "stream_samples",
]
