"""Music in a file. Notes are rendered where audio is asked for."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.audio import read_audio
from keynet.io.files import FilePath, describe_error
from keynet.io.scores import SCORE_SUFFIXES
from keynet.io.symbolic import holds_notes, read_notes
from keynet.synth.sound.render import render
from keynet.theory import Notes


def file_identity(path: Path) -> str:
    """Text that changes whenever the file does."""
    try:
        status = path.stat()
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from None
    return f"{path.resolve()}|{status.st_size}|{status.st_mtime_ns}"


def _as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise KeynetError(f"FileSource takes the path of a file, not {type(path).__name__}")
    return Path(path)


@dataclass(frozen=True)
class FileSource:
    """The music in an audio file, a MIDI file or a score.

    Args:
        path: The file, as a path or a string. It is not opened until its music is asked for.
        soundfont: A `.sf2` or `.sf3` file on which FluidSynth plays the notes, where audio is asked for.
            None takes the built-in synthesiser.
    """

    path: Path
    soundfont: Path | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", _as_path(self.path))
        if self.soundfont is not None:
            object.__setattr__(self, "soundfont", _as_path(self.soundfont))

    @property
    def has_notes(self) -> bool:
        return holds_notes(self.path)

    def identity(self) -> str:
        rendering = file_identity(self.soundfont) if self.soundfont else ""
        reading = "|2" if self.path.suffix.lower() in SCORE_SUFFIXES else ""  # the version of their readers
        return f"{file_identity(self.path)}|{rendering}{reading}"

    def audio(self, sample_rate: int) -> np.ndarray:
        """(samples,) float32, mono, at `sample_rate` in Hz."""
        if self.path.suffix.lower() in (".npy", ".npz"):
            raise UnreadableFileError(self.path, "it holds stored features; use feature=precomputed")
        if self.has_notes:
            return render(self.notes(), sample_rate, soundfont=self.soundfont)
        return read_audio(self.path, sample_rate)

    def notes(self) -> Notes:
        return read_notes(self.path)
