"""A folder of real sounds for generated records, with `drums/`, `speech/` and `rooms/` in it."""

import re
import zlib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.io.audio import read_audio
from keynet.io.folders import find_music

_LONGEST_SECONDS = 12
# A hit is of the first kind that its file's name matches.
_HITS = {
    "kick": r"kick|bass.?drum|\bbd|_k_",
    "snare": r"snare|clap|\bsd|_sn",
    "hat": r"hat|hh",
    "cymbal": r"crash|ride|splash|cym",
    "tom": r"tom",
    "percussion": r"",
}


@dataclass(frozen=True)
class SoundFolder:
    path: Path

    def identity(self) -> str:
        return _identity(self.path)

    def draw(self, kind: str, random: np.random.Generator, sample_rate: int) -> np.ndarray:
        files = _files(self.path)[kind]
        return _load(files[random.integers(len(files))], sample_rate)


@cache
def _identity(folder: Path) -> str:
    listing = [(path.name, path.stat().st_size) for files in _files(folder).values() for path in files]
    return f"sounds {zlib.crc32(repr(listing).encode())}"


@cache
def _files(folder: Path) -> dict[str, list[Path]]:
    def below(name: str) -> list[Path]:
        found = find_music([str(folder / name)]) if (folder / name).is_dir() else ()
        if files := [Path(each) for each in found if isinstance(each, str)]:
            return files
        raise UnreadableFileError(folder, f"dataset.sounds needs audio files in its subfolder {name}/")

    drums = below("drums")
    kinds = [next(kind for kind in _HITS if re.search(_HITS[kind], path.stem.lower())) for path in drums]
    hits = {
        kind: [path for path, own in zip(drums, kinds, strict=True) if own == kind] or drums for kind in _HITS
    }
    return hits | {"speech": below("speech"), "room": below("rooms")}


@lru_cache(maxsize=4096)
def _load(path: Path, sample_rate: int) -> np.ndarray:
    sound = read_audio(path, sample_rate)[: _LONGEST_SECONDS * sample_rate]
    peak = np.abs(sound).max(initial=0)
    return sound / peak if peak else np.zeros(sample_rate // 10, np.float32)
