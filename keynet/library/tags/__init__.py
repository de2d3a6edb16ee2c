"""The key in an audio file's tags."""

from keynet.library.tags.fields import TAG_FIELDS
from keynet.library.tags.journal import read_journal, start_journal
from keynet.library.tags.planning import Change, StoredKey, TagReport
from keynet.library.tags.reserving import Reservation, reserve
from keynet.library.tags.tagging import NoKeyFieldError, restore_file, stored_keys, tag_file

__all__ = [
    "TAG_FIELDS",
    "Change",
    "NoKeyFieldError",
    "Reservation",
    "StoredKey",
    "TagReport",
    "read_journal",
    "reserve",
    "restore_file",
    "start_journal",
    "stored_keys",
    "tag_file",
]
