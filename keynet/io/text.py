"""Users' text stays text: on a terminal, in a plot and in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from numbers import Real
from pathlib import Path

from keynet.io.atomic import replacing
from keynet.io.files import FilePath
from keynet.support.printable import escape, terminal_text

__all__ = ["csv_line", "plot_text", "terminal_text", "write_csv"]

# Python holds the undecodable bytes of a file name as U+DC80 to U+DCFF. No other surrogate can be written.
_UNWRITABLE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")  # Excel obeys the full-width signs too
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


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


def csv_line(row: Iterable[object]) -> str:
    """A row as `write_csv` writes it, without the line end."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, row))
    return line.getvalue().removesuffix("\r\n")


def _cell(value: object) -> str:
    if isinstance(value, Real):
        return str(value)
    text = "" if value is None else _UNWRITABLE.sub(escape, str(value))
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
