"""A track of a DJ program's library."""

from typing import NamedTuple

from keynet.library.tags import StoredKey
from keynet.library.tags.key_text import keys_named_by, split_leading_key
from keynet.theory.notation import Notation

_SHORT = Notation()
_NO_KEY = ("", "off", "o", "none", "-")  # what programs show for a track that has none


class LibraryTrack(NamedTuple):
    """The last three fields are bytes of the XML, where a key is written."""

    names: tuple[str, ...]  # where its file may be, best first; none for a track that is streamed
    title: str
    stored: tuple[StoredKey, ...]
    is_locked: bool = False
    text_at: int | None = None  # the element with the key's name
    number_at: int | None = None  # Traktor's element with its number
    insert_at: int | None = None  # where that element goes if it is missing


def read_key_text(text: str) -> tuple[StoredKey, ...]:
    if (text := text.strip()).lower() in _NO_KEY:
        return ()
    return (StoredKey(text, keys_named_by(text, _SHORT) or split_leading_key(text, _SHORT)[0]),)
