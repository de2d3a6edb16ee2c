"""Users' text as part of one line that a terminal only shows."""

import re
from collections.abc import Sequence

# Controls, line separators, the marks that reorder text, and surrogates.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def terminal_text(text: str) -> str:
    r"""Show what a terminal would obey as an escape such as `\x1b`. Brackets are left alone."""
    return _INVISIBLE.sub(escape, text)


def escape(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def clipped(text: str, length: int = 60) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table, with the first column to the left and the others to the right."""
    rows = [[terminal_text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
