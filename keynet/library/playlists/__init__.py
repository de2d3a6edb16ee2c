"""Playlists and cue sheets, however and wherever they were saved. Nothing that they name is opened."""

from keynet.library.playlists.cue import CueTrack, parse_embedded_sheet, read_cue_sheet
from keynet.library.playlists.lists import Entry, read_playlist, write_playlist

__all__ = ["CueTrack", "Entry", "parse_embedded_sheet", "read_cue_sheet", "read_playlist", "write_playlist"]
