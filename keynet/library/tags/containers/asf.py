"""WMA: a header of objects, three kinds of which hold named attributes, and one the comment."""

import io
import os
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple
from uuid import UUID

from keynet.io.audio.file_layout import read_at
from keynet.library.tags.fields import (
    RefusalError,
    Slot,
    Splice,
    damaged,
    joined,
    missing_slots,
    other_key_slots,
)

ASF_HEADER = UUID("75b22630-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_DESCRIPTION = UUID("75b22633-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_ATTRIBUTES = UUID("d2d0a440-e307-11d2-97f0-00a0c95ea850").bytes_le
_FILE_PROPERTIES = UUID("8cabdca1-a947-11cf-8ee4-00c00c205365").bytes_le
_EXTENSION = UUID("5fbf03b5-a92e-11cf-8ee3-00c00c205365").bytes_le
_METADATA = UUID("c5f8cbea-5baf-4877-8467-aa8c44fa4cca").bytes_le
_LIBRARY = UUID("44231c94-9498-49d1-a141-1d134e457054").bytes_le
_PADDING = UUID("1806d474-cadf-4509-a4ba-9aabcb96aae8").bytes_le
_OBJECT_HEADER_BYTES, _FIRST_OBJECT, _FIRST_IN_EXTENSION = 24, 30, 22
_TEXT, _LONGEST_TEXT = 0, 2**16 - 1
_USUAL_NAMES = {
    "WM/InitialKey": "key",
    "INITIALKEY": "key",  # no field of the format's own, but some DJ programs read it
    "Description": "comment",
    "WM/Comments": "comment",
    "WM/ContentGroupDescription": "grouping",
}


class _Number(NamedTuple):
    position: int
    width: int


class _Object(NamedTuple):
    kind: bytes
    body: int
    end: int
    sizes: tuple[_Number, ...]  # all that count its bytes


class AsfTags:
    demuxer = "asf"

    def __init__(self, file: BinaryIO) -> None:
        size = int.from_bytes(read_at(file, 16, 8), "little")
        if not _FIRST_OBJECT <= size <= file.seek(0, os.SEEK_END):
            raise damaged("WMA header")
        self.header = read_at(file, 0, size)
        self.whole = _Object(ASF_HEADER, _FIRST_OBJECT, size, (_Number(16, 8),))
        self.objects = list(self._walk(self.whole))
        self.written: list[Splice] = []
        self.increases: dict[_Number, int] = {}
        self.new_attributes: list[bytes] = []

    def slots(self) -> Iterator[Slot]:
        slots: list[Slot] = []
        if (texts := self._find(_DESCRIPTION)) and self._read(size := _Number(texts.body + 6, 2)):
            text = self._text_at(self._description_start(texts), size)
            slots.append(Slot("comment", "Description", text, self._describe))
        for holder in self.objects:
            for name, first, start, size in self._text_attributes(holder):
                text, write = self._text_at(start, size), partial(self._rewrite, holder, first, start, size)
                if (
                    name in _USUAL_NAMES
                    and name != "Description"
                    and all(slot.place != name for slot in slots)
                ):
                    slots.append(Slot(_USUAL_NAMES[name], name, text, write))
                else:
                    slots += other_key_slots(name, text, write)
        yield from slots
        # Most readers know only the first name of the key, so the second does not stand in for it.
        for slot in missing_slots(_USUAL_NAMES, slots, self._add):
            yield replace(slot, text="") if slot.place == "WM/InitialKey" else slot

    def splices(self) -> Iterator[Splice]:
        count, data = len(self.new_attributes), b"".join(self.new_attributes)
        if holder := self._find(_ATTRIBUTES):
            # At the front, as the object may end in spare bytes.
            self._splice(Splice(holder.body + 2, holder.body + 2, data), *holder.sizes)
            self._increase(_Number(holder.body, 2), count)
        elif count:
            self._add_object(_ATTRIBUTES, struct.pack("<H", count) + data)
        growth, padding = sum(splice.growth for splice in self.written), self._find(_PADDING)
        if padding and (room := padding.end - padding.body - growth) >= 0:
            self._splice(Splice(padding.body, padding.end, bytes(room)), *padding.sizes)
        elif (properties := self._find(_FILE_PROPERTIES)) and self._read(_Number(properties.body + 16, 8)):
            self._increase(_Number(properties.body + 16, 8), growth)
        for number, increase in self.increases.items():
            data = (self._read(number) + increase).to_bytes(number.width, "little")
            self.written.append(Splice(number.position, number.position + number.width, data))
        yield joined(io.BytesIO(self.header), self.written)

    def _read(self, number: _Number) -> int:
        return int.from_bytes(self.header[number.position : number.position + number.width], "little")

    def _text_at(self, start: int, size: _Number) -> str:
        data = self.header[start : start + self._read(size) // 2 * 2]
        return data.decode("utf-16-le", "surrogatepass").rstrip("\0")

    def _find(self, kind: bytes) -> _Object | None:
        return next((each for each in self.objects if each.kind == kind), None)

    def _walk(self, parent: _Object) -> Iterator[_Object]:
        position = parent.body
        while position + _OBJECT_HEADER_BYTES <= parent.end:
            size, body = _Number(position + 16, 8), position + _OBJECT_HEADER_BYTES
            found = _Object(
                self.header[position : position + 16],
                body,
                position + self._read(size),
                (*parent.sizes, size),
            )
            if not body <= found.end <= parent.end:
                raise damaged("WMA header")
            yield found
            if found.kind == _EXTENSION and parent is self.whole:
                first = body + _FIRST_IN_EXTENSION
                yield from self._walk(found._replace(body=first, sizes=(*found.sizes, _Number(first - 4, 4))))
            position = found.end

    def _text_attributes(self, holder: _Object) -> Iterator[tuple[str, int, int, _Number]]:
        """The name of each, where it starts, where its text starts, and the size of that."""
        if holder.kind not in (_ATTRIBUTES, _METADATA, _LIBRARY):
            return
        position = holder.body + 2
        for _ in range(self._read(_Number(holder.body, 2))):
            first = position
            if holder.kind == _ATTRIBUTES:
                name_size, name_start = _Number(position, 2), position + 2
                kind = _Number(name_start + self._read(name_size), 2)
                size, start = _Number(kind.position + 2, 2), kind.position + 4
            else:
                name_size, kind, size = (
                    _Number(position + 4, 2),
                    _Number(position + 6, 2),
                    _Number(position + 8, 4),
                )
                name_start = position + 12
                start = name_start + self._read(name_size)
            position = start + self._read(size)
            if position > holder.end:
                raise damaged("list of WMA tags")
            if self._read(kind) == _TEXT:
                yield self._text_at(name_start, name_size), first, start, size

    def _increase(self, number: _Number, amount: int) -> None:
        self.increases[number] = self.increases.get(number, 0) + amount

    def _splice(self, splice: Splice, *sizes: _Number) -> None:
        self.written.append(splice)
        for size in sizes:
            self._increase(size, splice.growth)

    def _rewrite(self, holder: _Object, first: int, start: int, size: _Number, text: str | None) -> None:
        end = start + self._read(size)
        if text is None:
            self._splice(Splice(first, end, b""), *holder.sizes)
            self._increase(_Number(holder.body, 2), -1)
        else:
            self._splice(Splice(start, end, _encode(text)), size, *holder.sizes)

    def _add(self, name: str, text: str | None) -> None:
        if name == "Description":
            self._describe(text)
            return
        label, value = _encode(name), _encode(text or "")
        self.new_attributes.append(
            struct.pack("<H", len(label)) + label + struct.pack("<HH", _TEXT, len(value)) + value
        )

    def _description_start(self, texts: _Object) -> int:
        """The object has five sizes and then five texts, of which this is the fourth."""
        return texts.body + 10 + sum(self._read(_Number(texts.body + 2 * n, 2)) for n in range(3))

    def _describe(self, text: str | None) -> None:
        data = b"" if text is None else _encode(text)
        if texts := self._find(_DESCRIPTION):
            start, size = self._description_start(texts), _Number(texts.body + 6, 2)
            self._splice(Splice(start, start + self._read(size), data), size, *texts.sizes)
        else:
            self._add_object(_DESCRIPTION, struct.pack("<5H", 0, 0, 0, len(data), 0) + data)

    def _add_object(self, kind: bytes, body: bytes) -> None:
        data = kind + struct.pack("<Q", _OBJECT_HEADER_BYTES + len(body)) + body
        end = max(each.end for each in self.objects)
        self._splice(Splice(end, end, data), *self.whole.sizes)
        self._increase(_Number(24, 4), 1)  # the count of objects


def _encode(text: str) -> bytes:
    data = f"{text}\0".encode("utf-16-le", "surrogatepass")
    if len(data) > _LONGEST_TEXT:
        raise RefusalError("its text is already as long as WMA allows")
    return data
