"""Traktor NML: an `ENTRY` has its key as a number in `MUSICAL_KEY`, and as text in `INFO`."""

import os
import re
from functools import cache

from keynet.io.text import path_of_text
from keynet.library.dj.document import Document, Element
from keynet.library.dj.track import LibraryTrack, read_key_text
from keynet.library.tags import StoredKey
from keynet.theory import KEYS, Key

ROOT, RECORD = "NML", "ENTRY"
_KEYS_BY_NUMBER = {str(key.index): key for key in KEYS}
_BEFORE_THE_KEY = {"LOCATION", "ALBUM", "MODIFICATION_INFO", "INFO", "TEMPO", "LOUDNESS"}


class _NumberedKey(StoredKey):
    """One from `MUSICAL_KEY`."""


def read_track(element: Element) -> LibraryTrack:
    location, info, number = map(element.child, ("LOCATION", "INFO", "MUSICAL_KEY"))
    key = _KEYS_BY_NUMBER.get(number.attributes.get("VALUE", "").strip()) if number else None
    stored = (_NumberedKey(key.short, frozenset([key])),) if key else ()
    return LibraryTrack(
        _names(location.attributes) if location else (),
        element.attributes.get("TITLE", ""),
        stored + read_key_text(info.attributes.get("KEY", "") if info else ""),
        element.attributes.get("LOCK") == "1",
        info.start if info else None,
        number.start if number else None,
        next((child.start for child in element.children if child.name not in _BEFORE_THE_KEY), element.end),
    )


def write_key(document: Document, track: LibraryTrack, key: Key, name: str, overwrite: bool) -> bool:
    """Return whether anything changed."""
    needs_number = not any(isinstance(each, _NumberedKey) and key in each.keys for each in track.stored)
    text = next((each.text for each in track.stored if not isinstance(each, _NumberedKey)), None)
    needs_text = text != name if overwrite else needs_number and text is None
    if needs_number and track.number_at is not None:
        document.set_attribute(track.number_at, "VALUE", str(key.index))
    elif needs_number and track.insert_at is not None:
        document.insert(track.insert_at, f'<MUSICAL_KEY VALUE="{key.index}"></MUSICAL_KEY>')
    if needs_text and track.text_at is not None:
        document.set_attribute(track.text_at, "KEY", name)
        return True
    return needs_number


def _names(location: dict[str, str]) -> tuple[str, ...]:
    """`VOLUME` is a drive letter or the name of a disk, which may be the system's own."""
    volume, folder, file = (location.get(name, "") for name in ("VOLUME", "DIR", "FILE"))
    path = folder.replace("/:", "/") + file
    if not file or "://" in path:
        return ()
    if re.fullmatch("[A-Za-z]:", volume):
        return (volume + path,)
    # Traktor doubles the slash that Finder shows in a name, which is a colon on the disk.
    on_disk = re.sub("//|/:", lambda match: ":" if match[0] == "//" else "/", folder + file)
    return tuple(mount + each for each in dict.fromkeys((on_disk, path)) for mount in (*_mounts(volume), ""))


@cache
def _mounts(volume: str) -> list[str]:
    user = os.environ.get("USER", "")
    folders = (
        f"{parent}/{volume}" for parent in ("/Volumes", f"/media/{user}", f"/run/media/{user}", "/mnt")
    )
    return [folder for folder in folders if volume and os.path.isdir(path_of_text(folder))]
