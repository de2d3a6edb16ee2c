"""Cue sheets: the tracks of an album or a mix, as spans of audio files.

A track runs from its `INDEX 01` to that of the next, so a gap belongs to the track before it, as on a CD player.
"""

import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from keynet.errors import UnreadableFileError
from keynet.library.playlists.locations import Locator

_FRAMES_PER_SECOND = 75
_FILE = re.compile(
    r"""(?:"(.*)"|'(.*)'|(.*?))(?:\s+(?:WAVE?|MP3|AIFF|FLAC|BINARY|MOTOROLA))?""", re.IGNORECASE
)
_QUOTED = re.compile(r'["“](.*)["”]')
_TRACK = re.compile(r"(\d{1,4})(?:\s+(\S+).*)?")
_INDEX = re.compile(r"(\d{1,2})\s+(\d{1,5}):(\d\d?)(?::(\d\d?))?")
# A rip is often compressed after its sheet was written.
_RIP_SUFFIXES = (".flac", ".ape", ".wv", ".tta", ".tak", ".wav", ".aiff", ".m4a", ".mp3", ".ogg", ".opus")


class CueTrack(NamedTuple):
    path: str
    number: int
    title: str | None
    start: float  # seconds
    end: float | None  # None for the end of the file
    shares_file: bool

    @property
    def has_times(self) -> bool:
        """False for a track of an album that was read from a stored CSV, which lacks them."""
        return bool(self.start or self.end or not self.shares_file)


@dataclass
class _Draft:
    line: int
    number: int
    is_audio: bool
    title: str | None = None
    file: str | None = None  # the one in which the track starts; its gap may lie in the one before
    start: float = 0.0


def read_cue_sheet(path: str, encoding: str | None = None) -> list[CueTrack]:
    """The audio tracks, in order. A file that is missing is named as the sheet has it."""
    locator = Locator(path)
    drafts = _parse(path, locator.read(encoding))
    names = {draft.file for draft in drafts if draft.file}
    return _tracks(path, drafts, {name: _locate(locator, name, path, len(names) == 1) for name in names})


def parse_embedded_sheet(path: str, text: str, seconds: float) -> list[CueTrack]:
    """The tracks of a sheet from the tags of `path`. There are none if the file is only one of them."""
    drafts = _parse(path, text, file=path)
    names = {draft.file for draft in drafts if draft.file}
    if len(drafts) < 2 or len(names) > 1:
        return []
    if drafts[-1].start >= seconds > 0:  # as when a track has kept the tags of its album
        raise UnreadableFileError(path, f"track {drafts[-1].number} starts after the end of the sound")
    return _tracks(path, drafts, dict.fromkeys(names, path))


def _tracks(path: str, drafts: list[_Draft], files: dict[str, str]) -> list[CueTrack]:
    counts = Counter(draft.file for draft in drafts)
    tracks = []
    for draft, following in zip(drafts, [*drafts[1:], None], strict=True):
        if not draft.file:
            raise UnreadableFileError(path, f"line {draft.line}: track {draft.number} has no INDEX 01")
        end = following.start if following and following.file == draft.file else None
        if end is not None and end <= draft.start:
            raise UnreadableFileError(
                path, f"line {draft.line}: track {draft.number} does not start before the next one"
            )
        if draft.is_audio:
            shares_file = counts[draft.file] > 1
            tracks.append(
                CueTrack(files[draft.file], draft.number, draft.title, draft.start, end, shares_file)
            )
    return tracks


def _commands(text: str) -> Iterator[tuple[int, str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        command, rest, *_ = [*line.strip().split(maxsplit=1), "", ""]
        yield number, command.upper(), rest


def _file_name(rest: str) -> str:
    match = _QUOTED.match(rest) or _FILE.fullmatch(rest)
    return next(name for name in match.groups() if name is not None) if match else rest


def _parse(path: str, text: str, file: str | None = None) -> list[_Draft]:
    """`file` stands until a FILE line names another."""
    drafts: list[_Draft] = []
    for line, command, rest in _commands(text):
        if command == "FILE":
            file = _file_name(rest)
        elif command == "TRACK":
            if not (track := _TRACK.fullmatch(rest)):
                raise UnreadableFileError(path, f"line {line}: expected a line such as 'TRACK 01 AUDIO'")
            drafts.append(
                _Draft(line, int(track[1]), not (track[2] or "").upper().startswith(("MODE", "CDI")))
            )
        elif command == "TITLE" and drafts:
            drafts[-1].title = quoted[1] if (quoted := _QUOTED.fullmatch(rest)) else rest
        elif command == "INDEX":
            if not (index := _INDEX.fullmatch(rest)):
                raise UnreadableFileError(
                    path, f"line {line}: expected minutes, seconds and frames, as in 'INDEX 01 03:25:00'"
                )
            if not file or not drafts:
                raise UnreadableFileError(path, f"line {line}: expected a FILE and a TRACK before INDEX")
            number, minutes, seconds, frames = (int(part or 0) for part in index.groups())
            if number <= 1:
                drafts[-1].file, drafts[-1].start = file, 60 * minutes + seconds + frames / _FRAMES_PER_SECOND
    if not drafts:
        raise UnreadableFileError(path, "not a cue sheet: it has no TRACK line")
    return drafts


def _locate(locator: Locator, name: str, sheet: str, is_only_file: bool) -> str:
    """The audio may since have been moved with its sheet, compressed, or renamed to match the sheet."""
    bare = re.split(r"[/\\]", name)[-1]
    names = [name, bare, *([os.path.splitext(os.path.basename(sheet))[0]] if is_only_file else [])]
    stems = [os.path.splitext(each)[0] for each in names[:2]] + names[2:]
    candidates = [*names[:2], *(stem + suffix for stem in stems for suffix in _RIP_SUFFIXES), *names[2:]]
    found = (path for path in map(locator.find, candidates) if path and os.path.isfile(path))
    return next(found, None) or locator.locate(name)
