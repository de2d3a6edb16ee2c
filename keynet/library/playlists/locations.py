"""From a name in a playlist, which may have been written on another system, to a path on this one."""

import os
import platform
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from keynet.io.files import open_regular_file
from keynet.io.tables.charsets import read_text
from keynet.io.text import path_of_text

# A drive letter is no scheme, and no host. Spotify's addresses have colons in place of slashes.
_ADDRESS = re.compile(r"[a-z][a-z\d+.-]+:(//|[a-z]+:\w+$)", re.IGNORECASE)
# Any other host stays in the path, as `//nas/music/a.mp3`, which is how Windows names a share.
_FILE_URI = re.compile(r"file:(?://(?:localhost)?(?=/|[a-z][:|]|\.\.?/))?(.+)", re.IGNORECASE)
_URI_DRIVE = re.compile(r"^/?([a-z])[:|](?=/)", re.IGNORECASE)
_DRIVE = re.compile(r"[a-z]:/", re.IGNORECASE)


def is_remote(name: str) -> bool:
    return bool(_ADDRESS.match(name)) and not _FILE_URI.match(name)


class Locator:
    """Finds the files that one playlist or sheet names."""

    def __init__(self, playlist: str) -> None:
        self._playlist = playlist
        self._folders = [os.path.dirname(playlist)]
        if os.path.islink(playlist):
            self._folders.append(os.path.dirname(os.path.realpath(playlist)))
        self._listing = cache(_names_by_folding)
        self.find = cache(self._find)

    def read(self, encoding: str | None = None) -> str:
        """The playlist's text. One that is not Unicode is in `encoding`, or cp1252."""
        open_regular_file(self._playlist).close()
        return read_text(Path(self._playlist), encoding)

    def locate(self, name: str) -> str:
        """The file's path, or where it would be if it were not missing."""
        if found := self.find(name):
            return found
        meant = path_of_text(_of_uri(name) or name.replace("\\", "/"))
        return os.path.normpath(meant if _DRIVE.match(meant) else os.path.join(self._folders[0], meant))

    def _find(self, name: str) -> str | None:
        if is_remote(name):
            return None
        paths = [
            os.path.join(folder, path_of_text(each)) for folder in self._folders for each in _readings(name)
        ]
        found = next(filter(os.path.exists, paths), None) or next(filter(None, map(self._alike, paths)), None)
        return found and _shortened(found)

    def _alike(self, path: str) -> str | None:
        """Windows and macOS find a name in any letter case, and macOS with its accents stored apart."""
        folder, name = os.path.split(path)
        if not name:
            return None
        found = folder if not folder or os.path.isdir(folder) else self._alike(folder)
        if found is None:
            return None
        if os.path.exists(os.path.join(found, name)):
            return os.path.join(found, name)
        matches = self._listing(found).get(_folded(name), [])
        return os.path.join(found, matches[0]) if len(matches) == 1 else None


def _readings(name: str) -> Iterator[str]:
    """What the name may stand for, the most literal first."""
    if path := _of_uri(name):
        yield from dict.fromkeys((path, _of_uri(name, decode=str) or path))
        if path.lower().startswith(own_host := f"//{platform.node().lower()}/"):
            yield path[len(own_host) - 1 :]
    else:
        slashed = name.replace("\\", "/")
        # VLC escapes a relative path as it does a URI.
        yield from dict.fromkeys((name, slashed, _unescaped(slashed), os.path.expanduser(slashed)))


def _unescaped(text: str) -> str:
    return unquote(text, errors="surrogateescape").replace("\0", "%00")


def _of_uri(name: str, decode: Callable[[str], str] = _unescaped) -> str | None:
    uri = _FILE_URI.match(name.replace("\\", "/"))
    return _URI_DRIVE.sub(r"\1:", re.sub("^///+", "//", decode(uri[1]))) if uri else None


def _names_by_folding(folder: str) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    with suppress(OSError):
        for name in os.listdir(folder or os.curdir):
            names.setdefault(_folded(name), []).append(name)
    return names


def _folded(name: str) -> str:
    stored = os.fsencode(name)
    try:
        name = stored.decode()  # whatever the locale
    except UnicodeDecodeError:
        name = stored.decode("cp1252", "replace")
    return unicodedata.normalize("NFD", name).casefold()


def _shortened(path: str) -> str:
    """Without `..`, unless that follows a link and so leads elsewhere."""
    short = os.path.normpath(path)
    return short if short == path or os.path.realpath(short) == os.path.realpath(path) else path
