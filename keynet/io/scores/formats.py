"""Telling the format of a score from its first bytes, and getting its text or its XML."""

import codecs
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from keynet.errors import UnreadableFileError
from keynet.io.contents import PathOrContents, name_of, open_source

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_BYTES = 32 * 2**20
TOO_LARGE = "larger than the limit of 32 MiB for a score"

_FORMATS = {
    ".musicxml": "MusicXML",
    ".mxl": "compressed MusicXML",
    ".mei": "MEI",
    ".abc": "ABC",
    **dict.fromkeys((".krn", ".kern", ".hrm"), "kern"),
}
SCORE_SUFFIXES = frozenset({*_FORMATS, ".xml"})
SHARED_SUFFIXES = frozenset({".xml", ".abc"})  # other kinds of file have these too

_MAX_DEPTH = 100
_HEAD_BYTES = 2**16  # a long comment may come first
_MARKS = {
    "MusicXML": re.compile(r"\A\s*(?=<).*?<(!DOCTYPE )?score-(part|time)wise\b", re.DOTALL),
    "MEI": re.compile(r"\A\s*(?=<).*?<(\w+:)?mei\s", re.DOTALL),
    "kern": re.compile(r"^(\*\*\S+[\t ]+)*\*\*kern\s", re.MULTILINE),
    "ABC": re.compile(r"\A%abc|^X: *\d+.*\n+(?:(?:[A-JL-Za-z+]:|%).*\n+)*K:", re.MULTILINE),
}


class BadScoreError(Exception):
    """Its message is the cause, for the user."""


def score_format(source: PathOrContents) -> str | None:
    """None for what is not a score. The suffix counts only where the contents do not tell."""
    by_name = _FORMATS.get(suffix := Path(name_of(source)).suffix.lower())
    try:
        with open_source(source) as file:
            head = file.read(_HEAD_BYTES)
            if head.startswith(b"PK\3\4"):
                file.seek(max(file.seek(0, os.SEEK_END) - _HEAD_BYTES, 0))
                is_score = by_name or b"META-INF/container.xml" in file.read()
                return _FORMATS[".mxl"] if is_score else None
    except (UnreadableFileError, OSError):
        return by_name
    if "\0" in (text := decode_text(head)):
        return None
    found = next((name for name, mark in _MARKS.items() if mark.search(text)), None)
    return found or (by_name if suffix != ".abc" or "\nK:" in text else None)


def decode_text(data: bytes) -> str:
    """Only titles and words go beyond ASCII, so any code page will do."""
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return re.sub(r"\r\r\n|\r\n?", "\n", data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace"))


def parse_xml(data: bytes) -> "Element":
    """The root of a stranger's XML. Nothing outside it is opened, and no entity is expanded."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(decode_text(data).lstrip())
    except DefusedXmlException:
        raise BadScoreError("its XML declares entities, which are not allowed in a score") from None
    except ElementTree.ParseError as error:
        raise BadScoreError(f"its XML is cut off or damaged: {error}") from None
    if root.find("/".join("*" * _MAX_DEPTH)) is not None:
        raise BadScoreError(f"its XML is nested deeper than the limit of {_MAX_DEPTH} levels")
    return root
