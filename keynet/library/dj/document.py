"""An XML file from a stranger, read for its collection and changed byte by byte.

An XML library would write the whole file anew, with other quotes, line ends and escapes.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error, open_regular_file

_LARGEST_BYTES, _DEEPEST = 2**30, 200
_RECORD_DEPTH = 3  # the root, COLLECTION, and a track
_UTF16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
# XML forbids these, but programs copy them from tags.
_CONTROLS = bytes(byte if byte > 31 or byte in b"\t\n\r" else 32 for byte in range(256))
_TAG_NAME = re.compile(rb"<[^\0- />]+")
_ATTRIBUTE = re.compile(rb"""[\0- ]+([^\0- =/>]+)[\0- ]*=[\0- ]*("[^"]*"|'[^']*')""")


@dataclass(slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    start: int  # the byte of its start tag
    end: int = 0  # the byte of its end tag
    children: list["Element"] = field(default_factory=list)

    def child(self, name: str) -> "Element | None":
        return next((child for child in self.children if child.name == name), None)


class Document:
    def __init__(self, path: str) -> None:
        self._path = path
        self._edits: list[tuple[int, int, bytes]] = []
        try:
            with open_regular_file(path) as file:
                if file.seek(0, 2) > _LARGEST_BYTES:
                    self._refuse("larger than the limit of 1 GiB for a library")
                file.seek(0)
                self._data = file.read()
            self._utf16 = _UTF16.get(self._data[:2])
            if self._utf16:
                self._data = self._data.decode(self._utf16).encode()
        except (OSError, UnicodeError) as error:
            self._refuse(describe_error(error))

    def read_collection(self, take: Callable[[str, Element], None]) -> str:
        """Call `take` with the root's name and each element of COLLECTION, and return the root's name."""
        parser = expat.ParserCreate("utf-8" if self._utf16 else None)
        opened: list[Element] = []
        names = []

        def start(name: str, attributes: dict[str, str]) -> None:
            element = Element(name, attributes, parser.CurrentByteIndex)
            if not opened:
                names.append(name)
            elif len(opened) == _RECORD_DEPTH and opened[1].name == "COLLECTION":
                opened[-1].children.append(element)
            elif len(opened) == _DEEPEST:
                self._refuse(f"its XML is nested more than {_DEEPEST} deep")
            opened.append(element)

        def end(name: str) -> None:
            element = opened.pop()
            if len(opened) == _RECORD_DEPTH - 1 and opened[1].name == "COLLECTION":
                element.end = parser.CurrentByteIndex
                take(names[0], element)

        def check_doctype(name: str, system: str | None, public: str | None, has_definitions: int) -> None:
            # With no entity defined, nothing can expand and nothing can be fetched.
            if has_definitions:
                self._refuse("its XML defines entities or a document type, which no DJ program does")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.StartDoctypeDeclHandler = check_doctype
        try:
            parser.Parse(self._data.translate(_CONTROLS), True)
        except UnreadableFileError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:  # the last two are for its encoding
            self._refuse(f"its XML is cut off or damaged: {error}")
        return names[0]

    def set_attribute(self, start: int, name: str, value: str) -> None:
        """In the start tag at byte `start`. `value` is ASCII that needs no escapes."""
        tag = _TAG_NAME.match(self._data, start)
        assert tag
        position = tag.end()
        while attribute := _ATTRIBUTE.match(self._data, position):
            if attribute[1] == name.encode():
                self._edits.append((attribute.start(2) + 1, attribute.end(2) - 1, value.encode()))
                return
            position = attribute.end()
        self.insert(position, f' {name}="{value}"')

    def insert(self, position: int, text: str) -> None:
        self._edits.append((position, position, text.encode()))

    def write(self, path: Path) -> None:
        """The original's bytes, but for the edits."""
        parts, position = [], 0
        for start, end, data in sorted(self._edits):
            parts += [self._data[position:start], data]
            position = end
        edited = b"".join([*parts, self._data[position:]])
        path.write_bytes(edited.decode().encode(self._utf16) if self._utf16 else edited)

    def _refuse(self, cause: str) -> NoReturn:
        raise UnreadableFileError(self._path, cause) from None
