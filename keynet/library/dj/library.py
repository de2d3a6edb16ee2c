"""A library's tracks, and a copy of it with their keys."""

import re
from contextlib import suppress
from pathlib import Path

from keynet.errors import UnreadableFileError
from keynet.io.files import open_regular_file
from keynet.library.dj import rekordbox, traktor
from keynet.library.dj.document import Document, Element
from keynet.library.dj.track import LibraryTrack
from keynet.library.playlists.locations import Locator
from keynet.library.tags import Change, TagReport
from keynet.library.tags.key_text import plain_name
from keynet.library.tags.planning import kept_warning
from keynet.theory import Key
from keynet.theory.notation import Notation

_FORMATS = {module.ROOT: module for module in (rekordbox, traktor)}
_ROOT = re.compile(rb"<(?:!DOCTYPE\s+)?(?:DJ_PLAYLISTS|NML)\b")
_HEAD_BYTES = 2**16


def is_library(path: str) -> bool:
    """Any `.nml` file, and an `.xml` file with the root of a library, as a score may have that suffix too."""
    if path.lower().endswith(".xml"):
        with suppress(UnreadableFileError, OSError), open_regular_file(path) as file:
            return bool(_ROOT.search(file.read(_HEAD_BYTES).replace(b"\0", b"")))
    return path.lower().endswith(".nml")


class Library:
    """A rekordbox XML or Traktor NML file, with its `tracks` in order. Raises `UnreadableFileError`."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.tracks: list[LibraryTrack] = []
        self._document, self._locator = Document(path), Locator(path)
        root = self._document.read_collection(self._take)
        if root not in _FORMATS:
            raise UnreadableFileError(path, "not a rekordbox XML or Traktor NML library")
        self._format = _FORMATS[root]

    def locate(self, track: LibraryTrack) -> str:
        """The path of a track that has `names`, or where it would be if it were not missing."""
        return next(filter(None, map(self._locator.find, track.names)), None) or self._locator.locate(
            track.names[0]
        )

    def set_key(self, track: LibraryTrack, key: Key, notation: Notation, overwrite: bool) -> TagReport:
        """Give a track its key in the copy, once. Without `overwrite`, a key that is there stays."""
        name = plain_name(key, notation)
        other = next((each for each in track.stored if key not in each.keys), None)
        if track.is_locked:
            is_right = track.stored and not other
            return TagReport(
                warnings=() if is_right else ("its entry in the library is locked, and stays as it is",)
            )
        if other and not overwrite:
            return TagReport(warnings=(kept_warning("its key in the library", other.text, name),))
        if not self._format.write_key(self._document, track, key, name, overwrite):
            return TagReport()
        old = other or next(
            (each for each in reversed(track.stored) if overwrite and each.text != name), None
        )
        return TagReport((Change("key in the library", old.text if old else None, name),))

    def write(self, path: Path) -> None:
        """Write the copy, in which only the keys differ."""
        self._document.write(path)

    def _take(self, root: str, element: Element) -> None:
        if root in _FORMATS and element.name == _FORMATS[root].RECORD:
            self.tracks.append(_FORMATS[root].read_track(element))
