"""The files that are timed: generated ones, and real tracks in the usual formats."""

import hashlib
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import av
import numpy as np

from keynet.errors import KeynetError
from keynet.io.atomic import replacing
from keynet.io.audio import AUDIO_SUFFIXES
from keynet.io.pyav import open_input
from keynet.synth.score.compose import compose
from keynet.synth.studio.produce import produce
from keynet.theory import KEYS

RATE = 44_100
TRACK_SECONDS = 240
_BIT_RATE = 256_000
FORMATS = {  # suffix, codec, sample format, and options that make the encoder quick
    "MP3, 256 kb/s": (".mp3", "libmp3lame", "fltp", {"compression_level": "7"}),
    "FLAC": (".flac", "flac", "s16", {}),
    "M4A, 256 kb/s": (".m4a", "aac", "fltp", {"aac_coder": "fast"}),
    "WAV": (".wav", "pcm_s16le", "s16", {}),
}


def find_tracks(folders: Sequence[Path]) -> list[Path]:
    found = (path for folder in folders for path in sorted(folder.rglob("*")))
    if tracks := [path for path in found if path.suffix.lower() in AUDIO_SUFFIXES and path.is_file()]:
        return tracks
    raise KeynetError(f"{', '.join(map(str, folders))}: no audio files")


def folder_names(folders: Sequence[Path]) -> str:
    return ", ".join(folder.name or folder.resolve().name for folder in folders)


def seconds_of(file: Path) -> float:
    """0 for a file that FFmpeg refuses."""
    try:
        with open_input(f"file:{file}") as container:
            return (container.duration or 0) / av.time_base
    except av.FFmpegError:
        return 0.0


def transcoded(file: Path, title: str, work: Path) -> Path:
    """`file` in one of `FORMATS`, as stereo at 44.1 kHz. It is made once."""
    suffix, codec, sample_format, options = FORMATS[title]
    path = work / f"{hashlib.sha256(file.read_bytes()).hexdigest()[:16]}{suffix}"
    if path.exists():
        return path
    with (
        replacing(path) as temporary,
        open_input(f"file:{file}") as source,
        av.open(str(temporary), "w") as output,
    ):
        stream = output.add_stream(
            codec, RATE, options, bit_rate=_BIT_RATE, layout="stereo", format=sample_format
        )
        assert isinstance(stream, av.AudioStream)
        for frame in source.decode(audio=0):
            frame.pts = None
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


def track(work: Path, seconds: int = TRACK_SECONDS) -> Path:
    """A 256 kb/s stereo MP3 of a band, with another mix in each channel. It is made once."""
    path = work / f"{seconds}s.mp3"
    if path.exists():
        return path
    piece = compose(0, KEYS[18], seconds, "rock")
    samples = np.stack([produce(piece, RATE, seed) for seed in (0, 1)])
    frame = av.AudioFrame.from_ndarray(samples, format="fltp", layout="stereo")
    frame.sample_rate = RATE
    with replacing(path) as temporary, av.open(str(temporary), "w") as container:
        stream = container.add_stream("libmp3lame", RATE, bit_rate=_BIT_RATE, layout="stereo")
        assert isinstance(stream, av.AudioStream)
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def repeated(file: Path, times: int, path: Path) -> Path:
    """An MP3 that plays `file` that many times."""
    content = file.read_bytes()
    with path.open("wb") as output:
        output.writelines([content] * times)
    return path


def library(files: Sequence[Path], count: int, folder: Path) -> list[Path]:
    """That many hard links to `files`, in turn. Unlike symbolic links, each has its own entry in the cache."""
    folder.mkdir()
    links = [folder / f"{number:05}{files[0].suffix}" for number in range(count)]
    for link, file in zip(links, cycle(files)):
        link.hardlink_to(file)
    return links
