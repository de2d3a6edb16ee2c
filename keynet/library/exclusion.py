"""`--exclude`: patterns that are matched against the end of a path, name by name, in any letter case."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath


class Exclusion:
    def __init__(self, patterns: Iterable[str] = ()) -> None:
        self._patterns = [_names(_anchored(pattern)) for pattern in patterns if pattern]

    def covers(self, path: str) -> bool:
        if not self._patterns:
            return False
        names = _names(os.path.abspath(path))
        return any(_ends_with(names, pattern) for pattern in self._patterns)

    def covers_entry(self, path: str, playlist: str) -> bool:
        """Folders count too, but for those that the track and the playlist both lie in."""
        if not self._patterns:
            return False
        shared = PurePath(os.path.abspath(playlist)).parents
        track = PurePath(os.path.abspath(path))
        return any(self.covers(str(each)) for each in (track, *track.parents) if each not in shared)


def _anchored(pattern: str) -> str:
    """`./Live`, `../Live` and `~/Live` each mean one place."""
    is_from_here = pattern.replace(os.sep, "/").split("/")[0] in (os.curdir, os.pardir)
    return os.path.abspath(pattern) if is_from_here else os.path.expanduser(pattern)


def _names(path: str) -> Sequence[str]:
    return PurePath(unicodedata.normalize("NFC", path).lower()).parts


def _ends_with(names: Sequence[str], pattern: Sequence[str]) -> bool:
    if not pattern:
        return True
    if pattern[-1] == "**":
        return any(_ends_with(names[:end], pattern[:-1]) for end in range(len(names) + 1))
    # A name such as `Live [2004]` also matches itself.
    globs = (pattern[-1], pattern[-1].replace("[", "[[]"))
    is_match = bool(names) and any(fnmatchcase(names[-1], glob) for glob in globs)
    return is_match and _ends_with(names[:-1], pattern[:-1])
