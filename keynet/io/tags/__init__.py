"""The key in an audio file's tags."""

from keynet.io.tags.fields import TAG_FIELDS
from keynet.io.tags.journal import read_journal, start_journal
from keynet.io.tags.planning import Change, StoredKey, TagReport
from keynet.io.tags.reserving import Reservation, reserve
from keynet.io.tags.tagging import NoKeyFieldError, restore_file, stored_keys, tag_file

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
