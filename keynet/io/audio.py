"""Audio files and arrays as mono float32 blocks at a chosen rate."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import soundfile
import soxr

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, open_regular_file

AUDIO_SUFFIXES = frozenset({".wav", ".flac", ".mp3", ".ogg", ".opus", ".aiff", ".aif", ".au"})


def stream_audio(
    path: FilePath, sample_rate: int, on_warning: Callable[[str], None] | None = None
) -> Iterator[np.ndarray]:
    with open_regular_file(path) as file:
        try:
            samples, rate = soundfile.read(file, dtype="float32")
        except soundfile.LibsndfileError as error:
            raise UnreadableFileError(path, "not a known audio format") from error
    yield from stream_samples(samples, rate, sample_rate)


def read_audio(path: FilePath, sample_rate: int) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.float32), *stream_audio(path, sample_rate)])


def stream_samples(samples: Any, source_rate: float, sample_rate: int) -> Iterator[np.ndarray]:
    mono = np.nan_to_num(np.asarray(samples, np.float32))
    yield soxr.resample(
        mono.mean(np.argmin(mono.shape)) if mono.ndim == 2 else mono, source_rate, sample_rate
    )
