"""The tags round a stream: ID3v2 before it, and ID3v2, APEv2, Lyrics3 and ID3v1 after it."""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from keynet.io.audio.file_layout import id3_size, last_tag_size, read_at
from keynet.library.tags.fields import (
    BLANKS,
    RefusalError,
    Slot,
    Splice,
    from_utf8,
    guess_text,
    other_key_slots,
    to_utf8,
)
from keynet.library.tags.systems.id3v2 import Id3Tag
from keynet.library.tags.systems.inheritance import Inherited

_ID3V1_BYTES, _APE_FOOTER_BYTES = 128, 32
_NO_GENRE = 255
_APE_NAMES = {
    "TRACK": "TRACKNUMBER", "YEAR": "DATE", "ALBUM ARTIST": "ALBUMARTIST", "DISC": "DISCNUMBER",
    "MIXARTIST": "REMIXER", "MUSICBRAINZ_ALBUMSTATUS": "RELEASESTATUS", "MUSICBRAINZ_ALBUMTYPE": "RELEASETYPE",
}  # fmt: skip


class Surroundings:
    def __init__(self, file: BinaryIO) -> None:
        self.leading: dict[tuple[int, int], Id3Tag] = {}  # by start and end
        self.start = 0
        while size := id3_size(file, self.start):
            self.leading[self.start, self.start + size] = Id3Tag(read_at(file, self.start, size))
            self.start += size
        self.appended: dict[tuple[int, int], Id3Tag] = {}
        self.id3v1: Inherited = {}
        self.ape = _ApeTag(file, 0)
        self.end = size_of_file = file.seek(0, os.SEEK_END)  # of what is no tag
        while 0 < (size := last_tag_size(file, self.end)) < self.end - self.start:
            start = self.end - size
            if id3_size(file, start) == size:
                with suppress(RefusalError):  # few programs read such a tag, so a damaged one does no harm
                    self.appended[start, self.end] = Id3Tag(read_at(file, start, size))
            elif self.end == size_of_file and size == _ID3V1_BYTES and read_at(file, start, 3) == b"TAG":
                self.id3v1 = _id3v1_fields(read_at(file, start, size))
            elif not self.ape.items:
                self.ape = _ApeTag(file, self.end)
            self.end = start

    def id3_tags(self) -> list[Id3Tag]:
        return [*self.leading.values(), *self.appended.values()]

    def key_slots(self) -> Iterator[Slot]:
        """For a container that has a tag of its own."""
        for number, tag in enumerate(self.id3_tags()):
            yield from tag.key_slots(number)
        yield from self.ape.key_slots()

    def splices(self) -> Iterator[Splice]:
        for place, tag in (self.leading | self.appended).items():
            if tag.is_changed:
                yield Splice(*place, tag.to_bytes(is_appended=place in self.appended))
        yield from self.ape.splices()


class _ApeTag:
    """The one that ends at `end`. Without one, it has no items."""

    def __init__(self, file: BinaryIO, end: int) -> None:
        self.items: list[tuple[str, str, int, int, int]] = []  # name, text, start, start of text, end
        self.written: list[Splice] = []
        footer = read_at(file, end - _APE_FOOTER_BYTES, min(end, _APE_FOOTER_BYTES))
        if len(footer) < _APE_FOOTER_BYTES or not footer.startswith(b"APETAGEX"):
            return
        self.size, count = struct.unpack_from("<II", footer, 12)
        start = end - self.size
        if self.size < _APE_FOOTER_BYTES or start < 0:
            return
        has_header = read_at(file, start - _APE_FOOTER_BYTES, 8) == b"APETAGEX"
        self.size_positions = [end - 20, start - 20][: 1 + has_header]
        data, position = read_at(file, start, self.size - _APE_FOOTER_BYTES), 0
        while count and (name_end := data.find(b"\0", position + 8)) > 0:
            size, flags = struct.unpack_from("<II", data, position)
            item_end = name_end + 1 + size
            if item_end > len(data):
                break
            if not flags & 6:  # text
                name, text = (
                    data[position + 8 : name_end].decode("latin-1"),
                    from_utf8(data[name_end + 1 : item_end]),
                )
                self.items.append((name, text, start + position, start + name_end + 1, start + item_end))
            position, count = item_end, count - 1

    def fields(self) -> Inherited:
        texts = {name.upper(): guess_text(to_utf8(text)).rstrip("\0") for name, text, *_ in self.items}
        return {_APE_NAMES.get(name, name): text for name, text in texts.items() if text.strip(BLANKS)}

    def key_slots(self) -> Iterator[Slot]:
        for name, text, start, text_start, end in self.items:
            yield from other_key_slots(name, text, partial(self._write, start, text_start, end), "APE:")

    def _write(self, start: int, text_start: int, end: int, text: str | None) -> None:
        data = to_utf8(text or "")
        self.written += [
            Splice(start, start + 4, struct.pack("<I", len(data))),
            Splice(text_start, end, data),
        ]

    def splices(self) -> Iterator[Splice]:
        if self.written:
            size = struct.pack("<I", self.size + sum(splice.growth for splice in self.written))
            yield from self.written
            yield from (Splice(position, position + 4, size) for position in self.size_positions)


def _id3v1_fields(tag: bytes) -> Inherited:
    places = {
        "TITLE": tag[3:33],
        "ARTIST": tag[33:63],
        "ALBUM": tag[63:93],
        "DATE": tag[93:97],
        "COMMENT": tag[97:127],
    }
    fields = {name: data.partition(b"\0")[0].decode("latin-1").strip(BLANKS) for name, data in places.items()}
    if tag[126] and not tag[125]:
        fields["TRACKNUMBER"] = str(tag[126])
    if tag[127] != _NO_GENRE:
        fields["GENRE"] = f"({tag[127]})"  # readers spell some genres differently, and each keeps its own
    return {name: text for name, text in fields.items() if text}
