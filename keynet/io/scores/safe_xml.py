"""Parsing a stranger's XML. Nothing outside it is opened, and no entity is expanded."""

from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from keynet.io.scores.formats import BadScoreError, decode_text

_MAX_DEPTH = 100


def parse_xml(data: bytes) -> Element:
    """The root. Tags and attributes keep any prefix as it is written."""
    builder, depth = TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            raise BadScoreError(f"its XML is nested deeper than the limit of {_MAX_DEPTH} levels")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parser = expat.ParserCreate()
    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, _refuse_entity
    try:
        parser.Parse(decode_text(data).lstrip(), True)
    except expat.ExpatError as error:
        raise BadScoreError(f"its XML is cut off or damaged: {error}") from error
    return builder.close()


def _refuse_entity(*_: object) -> NoReturn:
    raise BadScoreError("its XML declares entities, which are not allowed in a score")
