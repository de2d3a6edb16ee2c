"""Numbers in a table, with decimal points or decimal commas, and with no thousands marks."""

import math
import re
from collections.abc import Sequence

from keynet.io.tables.reading import Row

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_WHOLE = re.compile(r"0*(\d+)(?:[.,]00?)?")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def as_digits(text: str) -> str:
    """`2` for `2.0`, as a table with a blank cell may save its whole numbers. Other text stays as it is."""
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def read_numbers(rows: Sequence[Row], columns: Sequence[str]) -> list[list[float]]:
    """The numbers in `columns`, a list a row."""
    return [[_number(row, column) for column in columns] for row in rows]


def _number(row: Row, column: str) -> float:
    text = row.cells[column]
    number = float(text.replace(",", ".")) if is_number(text) else math.nan
    if not math.isfinite(number):
        raise row.error(f"the {column} is {text!r}; expected a number with no thousands mark, such as 1250.5")
    return number
