"""Vorbis comments, as FLAC and every codec in Ogg have them, in which each comment keeps its bytes."""

import struct
from functools import partial

from keynet.library.tags.fields import (
    BLANKS,
    Slot,
    damaged,
    from_utf8,
    missing_slots,
    other_key_slots,
    to_utf8,
)
from keynet.library.tags.systems.inheritance import Inherited

# beets and FFmpeg look for the comment in DESCRIPTION first.
_USUAL_NAMES = {"INITIALKEY": "key", "COMMENT": "comment", "DESCRIPTION": "comment", "GROUPING": "grouping"}


class VorbisComments:
    def __init__(self, data: bytes = bytes(8)) -> None:
        self.comments: list[bytes] = []
        self.rewritten: dict[int, list[bytes]] = {}
        self.inherits = False
        position = 4 + _number_at(data, 0)
        self.vendor, count = data[:position], _number_at(data, position)
        position += 4
        for _ in range(count):
            end = position + 4 + _number_at(data, position)
            if end > len(data):
                raise damaged("Vorbis comment")
            self.comments.append(data[position + 4 : end])
            position = end
        self.rest = data[position:]

    def _fields(self) -> list[tuple[str, str]]:
        parts = (comment.partition(b"=") for comment in self.comments)
        return [(name.upper().decode("latin-1") * len(sign), from_utf8(value)) for name, sign, value in parts]

    def has_text(self) -> bool:
        return any(value.strip(BLANKS) for _, value in self._fields())

    def inherit(self, fields: Inherited) -> None:
        self.inherits = True
        for name, values in fields.items():
            for value in values.split("\0"):
                self._add(name, value)

    def slots(self) -> list[Slot]:
        slots: list[Slot] = []
        for index, (name, value) in enumerate(self._fields()):
            write, field = partial(self._rewrite, index), _USUAL_NAMES.get(name)
            # Each of a comment's values is a text of its own, and the first takes the key.
            if field == "key" or (field and all(slot.place != name for slot in slots)):
                slots.append(Slot(field, name, value, write, is_needed=self.inherits and field == "key"))
            else:
                slots += other_key_slots(name, value, write)
        names = [name for name, _ in self._fields()]
        is_list = names.count("COMMENT") > 1 or names.count("DESCRIPTION") > 1  # which a new place would hide
        usual = {name: field for name, field in _USUAL_NAMES.items() if field != "comment" or not is_list}
        return [*slots, *missing_slots(usual, slots, self._add)]

    def _add(self, name: str, value: str | None) -> None:
        self.comments.append(to_utf8(f"{name}={value}"))

    def _rewrite(self, index: int, value: str | None) -> None:
        name = self.comments[index].partition(b"=")[0]
        values = [] if value is None else value.split("\0") if name.upper() == b"INITIALKEY" else [value]
        self.rewritten[index] = [name + b"=" + to_utf8(each) for each in values]

    def to_bytes(self) -> bytes:
        # Several keys that were overwritten become one.
        keys = [index for index, (name, _) in enumerate(self._fields()) if name == "INITIALKEY"]
        repeats = keys[1:] if self.rewritten.keys() & keys else []
        kept = [
            each
            for index, comment in enumerate(self.comments)
            for each in ([] if index in repeats else self.rewritten.get(index, [comment]))
        ]
        sized = (struct.pack("<I", len(comment)) + comment for comment in kept)
        return b"".join([self.vendor, struct.pack("<I", len(kept)), *sized, self.rest])


def _number_at(data: bytes, position: int) -> int:
    if position + 4 > len(data):
        raise damaged("Vorbis comment")
    return int.from_bytes(data[position : position + 4], "little")
