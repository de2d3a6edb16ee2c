"""What all containers have in common: slots of text to write in, and the splices that store them.

A tagging library parses every field and writes them all anew, which drops or alters those that break a
rule of the format. So keynet replaces the bytes of its own fields alone.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO, NamedTuple, Protocol

from keynet.errors import KeynetError
from keynet.io.audio.file_layout import read_at

TAG_FIELDS = ("key", "comment", "grouping")
BLANKS = "\0\ufeff \t\r\n"
PADDING = 256  # bytes to spare in a tag that had to grow, so that the next change moves nothing
_KEY_NAME = re.compile(r"(?:.*:|wm/)?(?:(initial[ _-]?key|tkey?)|key)", re.IGNORECASE)

Write = Callable[[str | None], None]  # None removes the field


class RefusalError(KeynetError):
    """Why a file cannot be tagged safely, in words for its owner."""


def damaged(part: str) -> RefusalError:
    return RefusalError(f"its {part} is damaged")


@dataclass(frozen=True)
class Slot:
    """A place for text in one of `TAG_FIELDS`, which the file may not have yet."""

    field: str
    place: str  # its name in the file's format, which journals store
    text: str
    write: Write
    is_missing: bool = False  # `text` is then what it starts from, such as the comment in another place
    is_needed: bool = False  # some readers find nothing until it is written, though `text` may have the key
    is_usual: bool = True  # False where another program put a key, and keynet would not
    is_shared: bool = False  # a field named `KEY` may hold any data
    is_short: bool = False  # ID3 allows three characters


class Splice(NamedTuple):
    """Bytes that take the place of those from `start` to `end`."""

    start: int
    end: int
    data: bytes

    @property
    def growth(self) -> int:
        return len(self.data) - (self.end - self.start)


class Tags(Protocol):
    demuxer: str  # FFmpeg's name for the container

    def slots(self) -> Iterable[Slot]: ...

    def splices(self) -> Iterable[Splice]:
        """What stores all that was written to the slots."""


def is_key_name(name: str) -> bool:
    return bool(_KEY_NAME.fullmatch(name))


def is_shared_name(name: str) -> bool:
    match = _KEY_NAME.fullmatch(name)
    return bool(match and not match[1])


def joined(file: BinaryIO, splices: Iterable[Splice]) -> Splice:
    """Splices that lie close together as one, whose growth tells whether anything after them moves."""
    ordered = sorted(splices, key=lambda splice: splice[:2])
    parts, position = [], ordered[0].start
    for start, end, data in ordered:
        parts += [read_at(file, position, start - position), data]
        position = end
    return Splice(ordered[0].start, position, b"".join(parts))


def missing_slots(
    usual: Mapping[str, str], present: Iterable[Slot], add: Callable[[str, str | None], None]
) -> Iterator[Slot]:
    """For the places of `usual` (their fields, by name) that a file lacks.

    Each starts from the text that its field has in another place, which it would otherwise hide.
    """
    present = [slot for slot in present if slot.is_usual]
    for place, field in usual.items():
        if all(slot.place != place for slot in present):
            text = next(
                (slot.text for slot in present if slot.field == field and slot.text.strip(BLANKS)), ""
            )
            yield Slot(field, place, text, partial(add, place), is_missing=True)


def other_key_slots(name: str, text: str, write: Write, prefix: str = "") -> list[Slot]:
    """The slot of a field that has one of the names that programs give the key, or none."""
    if not is_key_name(name):
        return []
    return [Slot("key", prefix + name, text, write, is_usual=False, is_shared=is_shared_name(name))]


def from_utf8(data: bytes) -> str:
    """Bytes that are not UTF-8 survive the way back through `to_utf8`."""
    return data.decode(errors="surrogateescape")


def to_utf8(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def guess_text(data: bytes) -> str:
    """Text from a tag that does not say how it is encoded."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
