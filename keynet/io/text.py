"""Users' text stays text: on a terminal, in a plot and in a spreadsheet."""

import csv
import io
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real

from keynet.io.files import FilePath
from keynet.io.outputs import writing_output
from keynet.support.printable import escape, terminal_text

__all__ = [
    "csv_line",
    "path_of_text",
    "plot_text",
    "terminal_text",
    "text_of_cell",
    "text_of_path",
    "write_csv",
]

# Python holds the undecodable bytes of a file name as U+DC80 to U+DCFF. No other surrogate can be written.
_UNWRITABLE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")  # Excel obeys the full-width signs too
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def plot_text(text: str) -> str:
    """Text that matplotlib draws as it stands, and not as mathematics."""
    return terminal_text(text).replace("$", r"\$")


def path_of_text(name: str) -> str:
    """A name from a text file as a path. Where the locale lacks its letters, the disk is taken to hold UTF-8."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="surrogateescape"))
    return name


def text_of_path(path: str) -> str:
    """The reverse of `path_of_text`: bytes that the locale could not decode are read as UTF-8 if they are."""
    with suppress(UnicodeError):
        return path.encode(errors="surrogateescape").decode(errors="surrogateescape")
    return path


def write_csv(path: FilePath, header: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""
    with (
        writing_output(path) as temporary,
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


def text_of_cell(cell: str) -> str:
    """Without the apostrophe that `write_csv` puts before what looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str) and isinstance(value, float | Real):  # the last test is a slow one
        return str(value)
    text = _UNWRITABLE.sub(escape, str(value))
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
