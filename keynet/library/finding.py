"""From the paths that a user gave to the tracks to analyse, in order."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error
from keynet.io.folders import find_music
from keynet.io.text import text_of_path
from keynet.library.exclusion import Exclusion
from keynet.library.paths import CUE_SUFFIX, LIST_SUFFIXES, RESULT_SUFFIXES, STDIN, names_library
from keynet.support.printable import clipped

if TYPE_CHECKING:
    from keynet.library.dj import Library, LibraryTrack
    from keynet.library.playlists import CueTrack

_DEEPEST_NESTING = 16


class Track(NamedTuple):
    """A file, or a track of a cue sheet or a library."""

    path: str
    cue_track: "CueTrack | None" = None
    library_track: "LibraryTrack | None" = None
    is_stdin: bool = False

    @property
    def shares_file(self) -> bool:
        return bool(self.cue_track and self.cue_track.shares_file)

    @property
    def name(self) -> str:
        """For a person, who must tell apart the tracks of one file."""
        path = text_of_path(self.path)
        return f"{path}#{self.cue_track.number:02}" if self.cue_track and self.shares_file else path


class Notice(NamedTuple):
    """What is settled without analysis, such as a playlist that cannot be read. It keeps its place among the tracks."""

    path: str
    kind: Literal["error", "warning", "skipped"]
    text: str


Found = Iterator[Track | Notice]


class Finder(NamedTuple):
    """Folders, playlists, cue sheets and libraries are opened as their turn comes."""

    exclusion: Exclusion
    encoding: str | None = None  # of the playlists and sheets that are not Unicode

    def find_tracks(self, paths: Iterable[str]) -> Found:
        for path in paths:
            if path == STDIN:
                yield Track(path, is_stdin=True)
            elif path in (os.curdir, os.pardir) or not self.exclusion.covers(path):
                yield from self._contents(path, ())

    def library_tracks(self, library: "Library") -> Found:
        if not library.tracks:
            yield Notice(library.path, "warning", "the library has no tracks")
        for track in library.tracks:
            if not track.names:
                yield Notice(library.path, "skipped", f"skipped {clipped(track.title)}: not a local file")
            elif not self.exclusion.covers_entry(path := library.locate(track), library.path):
                yield Track(path, library_track=track)

    def _contents(self, path: str, within: tuple[str, ...]) -> Found:
        try:
            if os.path.isdir(path):
                yield from self._files(path)
            elif names_library(path):
                from keynet.library.dj import Library

                yield from self.library_tracks(Library(path))
            elif path.lower().endswith(CUE_SUFFIX):
                yield from self._cue_tracks(path)
            elif path.lower().endswith(RESULT_SUFFIXES) and os.path.isfile(path):
                yield Notice(path, "error", "not music; a table of results is read only as a PATH of --match")
            elif not path.lower().endswith(LIST_SUFFIXES):
                yield Track(path)
            elif (real := os.path.realpath(path)) in within:
                yield Notice(path, "skipped", "skipped: the playlist lists itself")
            elif len(within) == _DEEPEST_NESTING:
                yield Notice(path, "skipped", "skipped: playlists are nested too deeply")
            else:
                yield from self._entries(path, (*within, real))
        except UnreadableFileError as error:
            yield Notice(path, "error", error.cause)

    def _files(self, folder: str) -> Found:
        for found in find_music([folder], self.exclusion.covers):
            if isinstance(found, OSError):
                yield Notice(found.filename, "error", describe_error(found))
            else:
                yield Track(found)

    def _entries(self, playlist: str, within: tuple[str, ...]) -> Found:
        from keynet.library.playlists import read_playlist

        entries = read_playlist(playlist, self.encoding)
        if not entries:
            yield Notice(playlist, "warning", "the playlist has no tracks")
        yield from self._encoding_hint(
            playlist, (location for location, is_remote in entries if not is_remote)
        )
        for location, is_remote in entries:
            if is_remote:
                yield Notice(playlist, "skipped", f"skipped {location}: not a local file")
            elif not self.exclusion.covers_entry(location, playlist):
                yield from self._contents(location, within)

    def _cue_tracks(self, sheet: str) -> Found:
        from keynet.library.playlists import read_cue_sheet

        tracks = read_cue_sheet(sheet, self.encoding)
        if not tracks:
            yield Notice(sheet, "warning", "the sheet has no audio tracks")
        yield from self._encoding_hint(sheet, (track.path for track in tracks))
        yield from (
            Track(each.path, each) for each in tracks if not self.exclusion.covers_entry(each.path, sheet)
        )

    def _encoding_hint(self, playlist: str, paths: Iterable[str]) -> Found:
        from keynet.io.tables.charsets import read_text_and_encoding

        # One name beyond ASCII that is found shows that the encoding is right.
        telling = [path for path in paths if not path.removeprefix(os.path.dirname(playlist)).isascii()]
        if telling and not any(map(os.path.exists, telling)):
            taken = read_text_and_encoding(Path(playlist), self.encoding)[1]
            if not taken.startswith("utf"):
                hint = f"it was read as {taken}; if its names look wrong, give --encoding, such as cp1251"
                yield Notice(playlist, "warning", hint)
