"""What the readers share: checking the paths in their settings, and finding files under them."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from keynet.data.piece import Piece
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.files import FilePath
from keynet.io.tables import folded

CLIP_SUFFIXES = (".wav", ".flac", ".au", ".mp3", ".ogg")  # of two copies of a clip, the earlier is taken


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this does not raise for a name that is too long or a folder that is closed."""
    return os.path.isfile(path)  # noqa: PTH113


class FileFinder:
    """Finds a file whose path was typed on another system, where case or the form of accents does not count."""

    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, folder: Path, typed: str) -> Path:
        """The file that `typed` names from `folder`. With no match or several, the path as it stands."""
        slashed = typed.replace("\\", "/")
        spellings = [slashed, typed, *([os.path.expanduser(slashed)] if slashed[:2] == "~/" else [])]  # noqa: PTH111
        if exact := next(filter(is_file, (folder / spelling for spelling in spellings)), None):
            return exact
        found = folder
        for part in Path(slashed).parts:
            names = self._listing(found).get(folded(part), [])
            found /= names[0] if len(names) == 1 else part
        return found if is_file(found) else folder / slashed

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            with suppress(OSError, ValueError):
                for entry in folder.iterdir():
                    listing.setdefault(folded(entry.name), []).append(entry.name)
        return self._listings[folder]


def existing_path(path: FilePath | None, expected: str, setting: str = "dataset.path") -> Path:
    if path is None or path == "":
        raise KeynetError(f"{setting} is not set; set it to {expected}")
    if not isinstance(path, str | os.PathLike | int):  # Hydra reads a folder named 2024 as a number
        raise KeynetError(f"{setting} is {path!r}; expected {expected}")
    location = Path(os.path.expanduser(str(path)))  # noqa: PTH111 (pathlib raises for an unknown user)
    if not os.path.exists(location):  # noqa: PTH110
        raise UnreadableFileError(location, f"no such file or folder; set {setting} to {expected}")
    return location.absolute()


def existing_paths(paths: FilePath | Sequence[FilePath] | None, expected: str) -> list[Path]:
    """One path or a list of them, without repeats."""
    listed = paths if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]
    return list(dict.fromkeys(existing_path(path, expected) for path in listed or [None]))


def soundfont_path(soundfont: FilePath | None) -> Path | None:
    return None if soundfont is None else existing_path(soundfont, "a .sf2 or .sf3 file", "dataset.soundfont")


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """The shortest end of each path that tells it from the others."""
    depths = [1] * len(paths)
    for _ in range(max(len(path.parts) for path in paths)):
        names = ["/".join(path.parts[-depth:]) for path, depth in zip(paths, depths, strict=True)]
        uses = Counter(names)
        depths = [depth + (uses[name] > 1) for name, depth in zip(names, depths, strict=True)]
    return names


def in_corpus(pieces: Iterable[Piece], corpus: str) -> list[Piece]:
    """Mark the pieces as one set among several, in their names and in a `corpus` column."""
    return [
        replace(piece, name=f"{corpus}/{piece.name.lstrip('/')}", columns={"corpus": corpus, **piece.columns})
        for piece in pieces
    ]


def find_files(folder: Path, stem: str, suffixes: Iterable[str], depth: int = 1) -> dict[str, Path]:
    """The files down to `depth` levels whose name is the pattern `stem` and one of `suffixes`, by stem."""
    paths = [path for level in range(depth) for path in sorted(folder.glob("*/" * level + "*"))]
    found: dict[str, Path] = {}
    for suffix in suffixes:
        # Hidden files are passed over: macOS leaves a `._` twin of each file on other systems' disks.
        pattern = re.compile(rf"(?!\.)({stem}){re.escape(suffix)}", re.IGNORECASE)
        for path in paths:
            if match := pattern.fullmatch(path.name):
                found.setdefault(match[1], path)
    return found
