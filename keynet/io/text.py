"""Users' text stays text: on a terminal, in a plot and in a spreadsheet."""

import csv
import re
from collections.abc import Iterable
from numbers import Real
from pathlib import Path

from keynet.io.atomic import replacing
from keynet.io.files import FilePath

# Controls, line separators, the marks that reorder text, and surrogates.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Python holds the undecodable bytes of a file name as U+DC80 to U+DCFF. No other surrogate can be written.
_UNWRITABLE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")  # Excel obeys the full-width signs too
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def terminal_text(text: str) -> str:
    r"""Show what a terminal would obey as an escape such as `\x1b`. Brackets are left alone."""
    return _INVISIBLE.sub(_escape, text)


def plot_text(text: str) -> str:
    """Text that matplotlib draws as it stands, and not as mathematics."""
    return terminal_text(text).replace("$", r"\$")


def write_csv(path: FilePath, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""
    with (
        replacing(Path(path)) as temporary,
        temporary.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _escape(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def _cell(value: object) -> str:
    if isinstance(value, Real):
        return str(value)
    text = "" if value is None else _UNWRITABLE.sub(_escape, str(value))
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
