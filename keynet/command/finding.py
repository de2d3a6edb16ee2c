"""From the paths that a user gave to the things to analyse, in order."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from keynet.command.arguments import CUE_SUFFIX, LIST_SUFFIXES, STDIN, names_library
from keynet.command.results import FileResult, Job
from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error
from keynet.io.folders import find_music
from keynet.library.exclusion import Exclusion
from keynet.support.printable import clipped

if TYPE_CHECKING:
    from keynet.library.dj import Library

# What is settled without analysis, such as a playlist that cannot be read, keeps its place as a result.
Found = Iterator[Job | FileResult]

_DEEPEST_NESTING = 16


def find_jobs(paths: Iterable[str], exclusion: Exclusion) -> Found:
    """Folders, playlists, cue sheets and libraries are opened as their turn comes."""
    for path in paths:
        if path == STDIN:
            yield Job(path, is_stdin=True)
        elif path in (os.curdir, os.pardir) or not exclusion.covers(path):
            yield from _contents(path, exclusion, ())


def library_jobs(library: "Library", exclusion: Exclusion) -> Found:
    if not library.tracks:
        yield FileResult(Job(library.path), warnings=["the library has no tracks"])
    for track in library.tracks:
        if not track.names:
            yield _skipped(library.path, f"skipped {clipped(track.title)}: not a local file")
        elif not exclusion.covers_entry(path := library.locate(track), library.path):
            yield Job(path, library_track=track)


def _contents(path: str, exclusion: Exclusion, within: tuple[str, ...]) -> Found:
    try:
        if os.path.isdir(path):
            yield from _files(path, exclusion)
        elif names_library(path):
            from keynet.library.dj import Library

            yield from library_jobs(Library(path), exclusion)
        elif path.lower().endswith(CUE_SUFFIX):
            yield from _cue_tracks(path, exclusion)
        elif not path.lower().endswith(LIST_SUFFIXES):
            yield Job(path)
        elif (real := os.path.realpath(path)) in within:
            yield _skipped(path, "skipped: the playlist lists itself")
        elif len(within) == _DEEPEST_NESTING:
            yield _skipped(path, "skipped: playlists are nested too deeply")
        else:
            yield from _entries(path, exclusion, (*within, real))
    except UnreadableFileError as error:
        yield FileResult(Job(path), errors=[error.cause])


def _skipped(path: str, warning: str) -> FileResult:
    return FileResult(Job(path), warnings=[warning], is_skipped=True)


def _files(folder: str, exclusion: Exclusion) -> Found:
    for found in find_music([folder], exclusion.covers):
        if isinstance(found, OSError):
            yield FileResult(Job(found.filename), errors=[describe_error(found)])
        else:
            yield Job(found)


def _entries(playlist: str, exclusion: Exclusion, within: tuple[str, ...]) -> Found:
    from keynet.library.playlists import read_playlist

    entries = read_playlist(playlist)
    if not entries:
        yield FileResult(Job(playlist), warnings=["the playlist has no tracks"])
    for location, is_remote in entries:
        if is_remote:
            yield _skipped(playlist, f"skipped {location}: not a local file")
        elif not exclusion.covers_entry(location, playlist):
            yield from _contents(location, exclusion, within)


def _cue_tracks(sheet: str, exclusion: Exclusion) -> Found:
    from keynet.library.playlists import read_cue_sheet

    tracks = read_cue_sheet(sheet)
    if not tracks:
        yield FileResult(Job(sheet), warnings=["the sheet has no audio tracks"])
    yield from (Job(track.path, track) for track in tracks if not exclusion.covers_entry(track.path, sheet))
