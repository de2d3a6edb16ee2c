"""Tables as people save them: the one reader under manifests, `.lab` files and each data set's labels.

Cells are parted by tabs, semicolons, commas or bars, and by spaces in a table of fixed columns. Titles,
empty rows, `#` comments and the spaces round a cell are passed over, and headers may be in any case.
"""

import csv
import logging
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import TypeVar

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.tables.charsets import read_text_and_encoding

logger = logging.getLogger(__name__)

Value = TypeVar("Value")
_DELIMITERS = "\t;,| "
_PADDING = " \t\n\xa0\u2007\u2009\u202f\u200b\u2060\u3000"
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # `#N/A` and `#REF!` are a spreadsheet's failed cells
_DECORATION = re.compile(r"\s*```\w*\s*|[\s|:+]*[-=]{3}[-=\s|:+]*")  # a code fence or a ruled line
_TYPED_FORMS = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


@dataclass(frozen=True)
class Row:
    path: Path
    line: int  # from 1
    cells: Mapping[str, str]  # by column name, in lower case
    encoding: str = "utf_8"  # in which the file was read

    def error(self, cause: str) -> UnreadableFileError:
        return _line_error(self.path, self.line, cause)

    def warn(self, cause: str) -> None:
        logger.warning("%s", self.error(cause))

    def parse(self, column: str, parser: Callable[[str], Value]) -> Value:
        """`parser` of the cell, with the file and the line added to its error."""
        try:
            return parser(self.cells.get(column, ""))
        except KeynetError as error:
            raise self.error(str(error)) from None


def read_table(
    path: Path,
    columns: Sequence[str],
    fit: Callable[[list[str]], float] | None = None,
    encoding: str | None = None,
    header_marks: Sequence[str] = (),
) -> list[Row]:
    """The rows under the first line that names all of `columns`.

    With `fit`, the header may be absent, and the cells are then `columns` in order. It scores a line's cells
    as data, and gives 0 for a title. A file that is not Unicode is in `encoding`, or cp1252.
    A line of several cells that has one of `header_marks` is a header too, whatever its other names.
    """
    text, taken = read_text_and_encoding(path, encoding)
    return [Row(path, row.line, row.cells, taken) for row in _parse(path, text, columns, fit, header_marks)]


def without_duplicates(entries: Iterable[tuple[Row, Hashable, Value]]) -> list[Value]:
    """Each entry is a row, what it is about, and what it says. Repeats are dropped; conflicts are errors."""
    firsts: dict[Hashable, tuple[Row, Value]] = {}
    for row, subject, value in entries:
        first, first_value = firsts.setdefault(subject, (row, value))
        if first is row:
            continue
        place = f"line {first.line}" + ("" if first.path == row.path else f" of {first.path}")
        if value != first_value:
            raise row.error(f"a duplicate of {place} that disagrees with it; keep one of them")
        row.warn(f"a duplicate of {place}; it counts once")
    return [value for _, value in firsts.values()]


def folded(text: str) -> str:
    """One form for text that differs only in case, spacing, or how its accents and punctuation were typed."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_TYPED_FORMS).casefold().split())


def _line_error(path: Path, line: int, cause: str) -> UnreadableFileError:
    shown = cause if len(cause) <= 400 else f"{cause[:200]} ... {cause[-200:]}"  # it may quote a huge cell
    return UnreadableFileError(path, f"line {line}: {shown}")


def _parse(
    path: Path,
    text: str,
    columns: Sequence[str],
    fit: Callable[[list[str]], float] | None,
    header_marks: Sequence[str] = (),
) -> list[Row]:
    lines = ["" if _DECORATION.fullmatch(line) else line for line in text.split("\n")]
    for index, line in enumerate(lines):
        if not line.strip() or (fit and _is_comment(line)):
            continue
        for delimiter in _DELIMITERS if fit else _DELIMITERS.strip(" "):
            header = _names(_split_line(line, delimiter))
            is_marked = delimiter != " " and len(header) > 1 and not set(header_marks).isdisjoint(header)
            if is_marked or set(columns) <= set(header):
                return list(_named_rows(path, lines, index, delimiter, header))
        if fit:
            scores = {each: fit(_fixed_cells(line, each, len(columns))) for each in _DELIMITERS}
            # In a tie, commas are decimal: `1,5 100,2 B` ends at 100.2, and is not in the key 2B.
            delimiter = max(scores, key=lambda each: (scores[each], each != ","))
            if scores[delimiter]:
                return list(_fixed_rows(path, lines, index, delimiter, columns))
    if not fit and text.startswith("#"):  # NumPy puts this sign before a header
        return _parse(path, text.lstrip("#"), columns, fit)
    written = [(number, line) for number, line in enumerate(lines, 1) if line.strip(_PADDING + _DELIMITERS)]
    if fit and all(_is_comment(line) for _, line in written):
        return []
    expected = f"{'rows of' if fit else 'a header with the columns'} {', '.join(columns)}"
    if not written:
        raise UnreadableFileError(path, f"the file is empty; expected {expected}")
    number, line = written[0]
    raise _line_error(path, number, f"expected {expected}, here or below; found {line[:60]!r}")


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(_PADDING)))


def _names(cells: list[str]) -> list[str]:
    return [" ".join(cell.lower().split()) for cell in cells]


def _trimmed(cells: Iterable[str]) -> list[str]:
    trimmed = [cell.strip(_PADDING) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        return _cells(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), delimiter)
    except csv.Error:  # a cell of more than 128 kB
        return [line]


def _cells(record: list[str], delimiter: str) -> list[str]:
    """A spreadsheet that opened the file with the wrong delimiter saves each row as one quoted cell."""
    if len(record) == 1 and delimiter in record[0] and "\n" not in record[0]:
        record = next(csv.reader(record, delimiter=delimiter, skipinitialspace=True))
    return _trimmed(record)


def _records(path: Path, lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each record from `lines[start]` on. A quoted cell may span lines."""
    ended = [line + "\n" for line in lines[start:]]
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                # A stray quote would swallow the rows below it. Only the strict reader notices.
                span = (re.sub(r'" +', '"', line) for line in ended[done : reader.line_num])
                next(csv.reader(span, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield start + done + 1, _cells(cells, delimiter)
            done = reader.line_num
    except csv.Error:
        raise _line_error(path, start + done + 1, "a quote is not closed, or a cell is too long") from None


def _named_rows(path: Path, lines: list[str], index: int, delimiter: str, header: list[str]) -> Iterator[Row]:
    for name in header:
        if name and header.count(name) > 1:
            raise _line_error(path, index + 1, f"two columns are named {name!r}")
    if delimiter == " ":
        yield from _fixed_rows(path, lines, index + 1, delimiter, header)
        return
    for number, cells in _records(path, lines, index + 1, delimiter):
        if (
            not cells
            or (_names(cells[:1]) == header[:1] and _names(cells) == header)
            or _is_remark(cells, header)
        ):
            continue
        if len(cells) > len(header):
            raise _too_many_cells(path, number, len(cells), len(header), delimiter)
        yield _row(path, number, header, cells)


def _is_remark(cells: list[str], header: list[str]) -> bool:
    """A file's name may start with `#` too, so that sign alone does not make a comment."""
    is_prose = cells[0].startswith("# ") and len(cells) > len(header)
    return is_prose or (_is_comment(cells[0]) and len(cells) == 1 < len(header))


def _fixed_cells(line: str, delimiter: str, count: int) -> list[str]:
    """Where blanks part the cells, the last one takes the rest of the line, as keys have spaces in them."""
    cells = _split_line(line.lstrip(_PADDING + delimiter), delimiter)
    if delimiter not in "\t ":
        return cells
    cells = [cell for cell in cells if cell]
    return _trimmed([*cells[: count - 1], " ".join(cells[count - 1 :])])


def _fixed_rows(
    path: Path, lines: list[str], start: int, delimiter: str, names: Sequence[str]
) -> Iterator[Row]:
    for number, line in enumerate(lines[start:], start + 1):
        cells = _fixed_cells(line, delimiter, len(names))
        if not cells or _is_comment(cells[0]) or _names(cells) == list(names):
            continue
        if len(cells) > len(names):
            raise _too_many_cells(path, number, len(cells), len(names), delimiter)
        yield _row(path, number, names, cells)


def _row(path: Path, number: int, names: Sequence[str], cells: list[str]) -> Row:
    named = dict(zip_longest(names, cells, fillvalue=""))
    named.pop("", None)
    return Row(path, number, named)


def _too_many_cells(
    path: Path, number: int, found: int, expected: int, delimiter: str
) -> UnreadableFileError:
    cause = f"{found} cells for {expected} columns; put quotes round a cell that has {delimiter!r} in it"
    return _line_error(path, number, cause)
