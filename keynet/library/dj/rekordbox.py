"""rekordbox XML: a `TRACK` has its file in `Location`, as a URI, and its key in `Tonality`, as text."""

import re

from keynet.library.dj.document import Document, Element
from keynet.library.dj.track import LibraryTrack, read_key_text
from keynet.library.playlists.locations import is_remote
from keynet.theory import Key

ROOT, RECORD = "DJ_PLAYLISTS", "TRACK"
# `file://localhostapple-music:tracks:1` and the like, or `file://localhost/v4/catalog/tracks/1/` for Beatport.
_STREAMED = re.compile(r"file://localhost([a-z][a-z\d+.-]+:|/v\d+/catalog/tracks/)", re.IGNORECASE)


def read_track(element: Element) -> LibraryTrack:
    location = element.attributes.get("Location", "")
    is_file = location and not is_remote(location) and not _STREAMED.match(location)
    return LibraryTrack(
        (location,) if is_file else (),
        element.attributes.get("Name") or location,
        read_key_text(element.attributes.get("Tonality", "")),
        text_at=element.start,
    )


def write_key(document: Document, track: LibraryTrack, key: Key, name: str, overwrite: bool) -> bool:
    """Return whether anything changed."""
    assert track.text_at is not None
    if track.stored and (not overwrite or track.stored[0].text == name):
        return False
    document.set_attribute(track.text_at, "Tonality", name)
    return True
