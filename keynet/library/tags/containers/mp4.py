"""MP4: a list of items deep in a tree of boxes, some of which hold positions in the file."""

import os
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from keynet.io.audio.file_layout import read_at
from keynet.library.tags.fields import (
    RefusalError,
    Slot,
    Splice,
    damaged,
    from_utf8,
    joined,
    other_key_slots,
    to_utf8,
)

_USUAL_NAMES = {"key": "----:com.apple.iTunes:initialkey", "comment": "©cmt", "grouping": "©grp"}
_PATH = (b"moov", b"udta", b"meta", b"ilst")
_LEADS_TO_POSITIONS = {b"moov", b"trak", b"mdia", b"minf", b"stbl", b"moof", b"traf", b"mfra"}
_TEXT = b"\0\0\0\1\0\0\0\0"  # the type of a value, and its locale


class _Box(NamedTuple):
    name: bytes
    start: int
    body: int
    end: int


def _box(name: bytes, body: bytes) -> bytes:
    return (8 + len(body)).to_bytes(4) + name + body


class Mp4Tags:
    demuxer = "mov"

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, os.SEEK_END)
        self.whole = _Box(b"", 0, 0, self.size)
        self.path: list[_Box] = []  # as much of `_PATH` as the file has
        for name in _PATH:
            if not (box := self._child(self.path[-1] if self.path else self.whole, name)):
                break
            self.path.append(box)
        if not self.path:
            raise RefusalError("it is cut off, or its MP4 index is damaged")
        self.items = list(self._children(self.path[-1])) if len(self.path) == len(_PATH) else []
        self.rewritten: dict[_Box, bytes] = {}
        self.added = b""

    def slots(self) -> Iterator[Slot]:
        missing = dict(_USUAL_NAMES)
        for item in self.items:
            name = self._name_of(item)
            field = next((field for field, usual in missing.items() if usual == name), None)
            if field or name.startswith("----"):
                values = [box for box in self._children(item) if box.name == b"data"]
                # Each of a comment's values is a text of its own, and the first takes the key.
                values = values[:1] if field in ("comment", "grouping") else values
                text = "\0".join(from_utf8(self._read(box)[len(_TEXT) :]) for box in values)
                write = partial(self._rewrite, item, values)
                yield from [Slot(field, name, text, write)] if field else other_key_slots(name, text, write)
                missing.pop(field or "", None)
        for field, name in missing.items():
            yield Slot(field, name, "", partial(self._add, name), is_missing=True)

    def splices(self) -> Iterator[Splice]:
        parent, added = self.path[-1], self.added
        for name in reversed(_PATH[len(self.path) :]):
            handler = _box(b"hdlr", bytes(8) + b"mdirappl" + bytes(9))
            added = _box(name, bytes(4) + handler + added if name == b"meta" else added)
        end = max((box.end for box in self._children(parent)), default=self._first_child(parent))
        if read_at(self.file, end, parent.end - end).strip(b"\0"):
            raise damaged("list of MP4 tags")
        splices = [Splice(item.start, item.end, data) for item, data in self.rewritten.items()]
        splices.append(Splice(end, end, added))
        if growth := sum(splice.growth for splice in splices):
            splices += self._make_room(growth)
        is_padded = not sum(splice.growth for splice in splices)
        yield from [joined(self.file, splices)] if is_padded else splices

    def _make_room(self, growth: int) -> Iterator[Splice]:
        """Each box round the items grows, up to one that has free space beside it."""
        for box, parent in zip(self.path[::-1], [*self.path[-2::-1], self.whole], strict=True):
            size = int.from_bytes(read_at(self.file, box.start, 4))
            if size:  # 0 is for a box that runs to the end
                start, width = (box.start + 8, 8) if size == 1 else (box.start, 4)
                yield Splice(start, start + width, (box.end - box.start + growth).to_bytes(width))
            after = next((other for other in self._children(parent) if other.start == box.end), None)
            if (
                after
                and after.name == b"free"
                and 0 <= (room := after.end - after.start - 8 - growth) < 2**24
            ):
                yield Splice(after.start, after.end, _box(b"free", bytes(room)))
                return
        yield from self._move_positions(self.whole, growth)

    def _move_positions(self, parent: _Box, growth: int) -> Iterator[Splice]:
        for box in self._children(parent):
            if box.name in _LEADS_TO_POSITIONS:
                yield from self._move_positions(box, growth)
            elif box.name in (b"stco", b"co64", b"tfhd", b"tfra") or (box.name, parent.name) == (
                b"saio",
                b"stbl",
            ):
                data = bytearray(self._read(box))
                start, count, width, stride = _position_table(box.name, data)
                if count and start + (count - 1) * stride + width > len(data):
                    raise damaged("MP4 index")
                if count:
                    table = np.ndarray(count, f">u{width}", data, start, (stride,))
                    moved = table.astype(np.int64) + growth * (table >= self.path[0].end)
                    if moved.max() >= 256**width:
                        raise RefusalError("it is too large for the positions in its index")
                    table[:] = moved
                    yield Splice(box.body, box.end, bytes(data))

    def _read(self, box: _Box) -> bytes:
        return read_at(self.file, box.body, box.end - box.body)

    def _first_child(self, parent: _Box) -> int:
        """`meta` starts with a version, except in QuickTime."""
        has_version = parent.name == b"meta" and read_at(self.file, parent.body, 4) == bytes(4)
        return parent.body + 4 * has_version

    def _children(self, parent: _Box) -> Iterator[_Box]:
        position = self._first_child(parent)
        while position + 8 <= parent.end:
            header = read_at(self.file, position, 16)
            size, body = int.from_bytes(header[:4]), position + 8
            if size == 1:
                size, body = int.from_bytes(header[8:]), position + 16
            end = parent.end if size == 0 and parent is self.whole else position + size
            if not body <= end <= parent.end:
                return
            yield _Box(header[4:8], position, body, end)
            position = end

    def _child(self, parent: _Box, name: bytes) -> _Box | None:
        return next((box for box in self._children(parent) if box.name == name), None)

    def _name_of(self, item: _Box) -> str:
        if item.name == b"----":
            parts = (self._child(item, name) for name in (b"mean", b"name"))
            return ":".join(["----", *(from_utf8(self._read(part)[4:]) for part in parts if part)])
        # QuickTime's items are numbered, and named in a list beside them.
        if item.name[0] == 0 and (keys := self._child(self.path[-2], b"keys")):
            for number, key in enumerate(self._children(keys._replace(body=keys.body + 8)), 1):
                if number == int.from_bytes(item.name):
                    name = from_utf8(self._read(key))
                    return _USUAL_NAMES[name] if name in ("comment", "grouping") else f"----:{name}"
        return item.name.decode("latin-1")

    def _rewrite(self, item: _Box, values: list[_Box], text: str | None) -> None:
        if text is None:
            self.rewritten[item] = b""
            return
        start, end = (values[0].start, values[-1].end) if values else (item.end, item.end)
        before, after = (
            read_at(self.file, item.body, start - item.body),
            read_at(self.file, end, item.end - end),
        )
        parts = text.split("\0") if item.name == b"----" else [text]
        data = b"".join(_box(b"data", _TEXT + to_utf8(part)) for part in parts)
        self.rewritten[item] = _box(item.name, before + data + after)

    def _add(self, name: str, text: str | None) -> None:
        code, *parts = name.encode("latin-1").split(b":")
        naming = b"".join(
            _box(box, bytes(4) + part) for box, part in zip((b"mean", b"name"), parts, strict=False)
        )
        self.added += _box(code, naming + _box(b"data", _TEXT + to_utf8(text or "")))


def _position_table(name: bytes, data: bytearray) -> tuple[int, int, int, int]:
    """Where the first position in a box is, their count, their width and the step between them."""
    width, has_option = 8 if data[:1] == b"\1" or name == b"co64" else 4, int.from_bytes(data[:4]) & 1
    if name == b"tfhd":  # a fragment's base
        return 8, has_option, 8, 8
    if name == b"tfra":  # a time, the position of its fragment, and three numbers
        numbers = sum((int.from_bytes(data[8:12]) >> shift & 3) + 1 for shift in (0, 2, 4))
        return 16 + width, int.from_bytes(data[12:16]), width, 2 * width + numbers
    start = 16 if name == b"saio" and has_option else 8
    return start, int.from_bytes(data[start - 4 : start]), width, width
