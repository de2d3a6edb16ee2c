"""M3U and PLS playlists. The contents tell which of the two a file is."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.text import terminal_text, text_of_path
from keynet.library.playlists.cue import CueTrack
from keynet.library.playlists.locations import Locator, is_remote

_PLS_HEADER = re.compile(r"^[ \t]*\[playlist\]\s*$", re.IGNORECASE | re.MULTILINE)
_PLS_ENTRY = re.compile(r"^[ \t]*file(\d{1,9})[ \t]*=(.*)", re.IGNORECASE | re.MULTILINE)
_MARKUP = re.compile(r"\s*<(!doctype|html|head|\?xml|asx)", re.IGNORECASE)
_DIRECTIVE = re.compile(r"#(EXT|\s|$)")
_WINDOWS_PATH = re.compile(r"[A-Za-z]:[/\\]|\\\\")


class Entry(NamedTuple):
    location: str  # a path, which may be missing, or an address
    is_remote: bool


def read_playlist(path: str, encoding: str | None = None) -> list[Entry]:
    """In the order of playing. Relative paths start at the playlist's folder."""
    locator = Locator(path)
    text = locator.read(encoding)
    if _MARKUP.match(text):
        raise UnreadableFileError(path, "this is a web page or XML, not an M3U or PLS playlist")
    return [
        Entry(name, True) if is_remote(name) else Entry(locator.locate(name), False)
        for name in _names(text)
        if not name.startswith("#") or locator.find(name)  # a comment, unless it is as in `#1 Hit.mp3`
    ]


def write_playlist(path: Path, entries: Iterable[tuple[str, CueTrack | None]]) -> None:
    """M3U in UTF-8, with full paths. VLC plays only the part of a file that is a cue sheet's track."""
    texts = []
    for location, cue in entries:
        name = text_of_path(location if _WINDOWS_PATH.match(location) else os.path.abspath(location))
        times = {"start": cue.start, "stop": cue.end} if cue else {}
        lines = [f"#EXTVLCOPT:{edge}-time={seconds:.3f}" for edge, seconds in times.items() if seconds]
        if terminal_text(name) != name or name != name.strip():  # a line could not hold it as it is
            name = Path(location).absolute().as_uri()
        texts.append("\n".join([*lines, name]))
    path.write_text("\n".join(["#EXTM3U", *dict.fromkeys(texts), ""]), encoding="utf-8")


def _names(text: str) -> list[str]:
    numbered = _PLS_ENTRY.findall(text)
    if numbered or _PLS_HEADER.search(text):
        lines = [name for _, name in sorted(numbered, key=lambda entry: int(entry[0]))]
    else:
        lines = text.split("\n")
    names = (_unquoted(line.strip()) for line in lines)
    return [name for name in names if name and not _DIRECTIVE.match(name)]


def _unquoted(name: str) -> str:
    """Windows' "Copy as path" adds quotes."""
    return name[1:-1] if name.startswith('"') and name.endswith('"') else name
