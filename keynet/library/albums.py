"""An album in one file whose tags hold its cue sheet."""

import os
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from keynet.errors import UnreadableFileError
from keynet.io.files import open_regular_file
from keynet.library.finding import Notice, Track

_MUTAGEN_CLASSES = {".flac": "FLAC", ".wv": "WavPack", ".ape": "MonkeysAudio", ".tak": "TAK"}


def album_tracks(track: Track) -> Sequence[Track | Notice]:
    """The tracks of the sheet in a file's tags, or else the file itself."""
    album = None if track.cue_track or track.library_track else _read_tags(track.path)
    if album is None or not (sheet := _sheet_in_tags(album) or _sheet_in_flac_block(album)):
        return [track]
    from keynet.library.playlists import parse_embedded_sheet

    try:
        tracks = parse_embedded_sheet(track.path, sheet, album.info.length)
    except UnreadableFileError as error:
        return [Notice(track.path, "warning", f"the cue sheet in its tags is not used: {error.cause}"), track]
    return [Track(track.path, each) for each in tracks] or [track]


def _read_tags(path: str) -> Any:
    if not (name := _MUTAGEN_CLASSES.get(os.path.splitext(path)[1].lower())):
        return None
    try:
        with open_regular_file(path) as file:
            return getattr(import_module(f"mutagen.{name.lower()}"), name)(file)
    except Exception:  # mutagen may raise anything, and the decoder will say what is wrong
        return None


def _sheet_in_tags(album: Any) -> str:
    value = (album.tags or {}).get("cuesheet", "")
    return "\n".join(str(value[0] if isinstance(value, list) else value).lstrip("\ufeff").splitlines())


def _sheet_in_flac_block(album: Any) -> str:
    """FLAC's own form of a sheet, which has no titles, as text. Its last entry has no index, and marks the end."""
    lines = []
    for track in getattr(getattr(album, "cuesheet", None), "tracks", ()):
        for offset in (offset for number, offset in track.indexes if number == 1):
            seconds, frames = divmod((track.start_offset + offset) * 75 // album.info.sample_rate, 75)
            lines.append(f"TRACK {track.track_number} {'MODE1' if track.type else 'AUDIO'}")
            lines.append(f"INDEX 01 {seconds // 60}:{seconds % 60}:{frames}")
    return "\n".join(lines)
