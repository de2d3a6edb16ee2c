"""A grid's results as Markdown, to read, and as CSV, with every figure of every cell."""

import re
from pathlib import Path
from typing import NamedTuple

from keynet.errors import KeynetError
from keynet.io.atomic import replacing
from keynet.io.text import terminal_text, write_csv
from keynet.runs.config.settings import Settings


class Place(NamedTuple):
    table: str
    row: str
    column: str


Results = dict[Place, dict[str, float] | KeynetError]

_MARKUP = re.compile(r"[|<\[]")


def write_tables(tables: Settings, results: Results, folder: Path) -> str:
    """Writes table.md and table.csv, and returns the Markdown."""
    names = dict.fromkeys(place.table for place in results)
    text = "\n\n".join(
        _markdown(tables[name], {place: result for place, result in results.items() if place.table == name})
        for name in names
    )
    with replacing(folder / "table.md") as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
    figures = {place: result if isinstance(result, dict) else {} for place, result in results.items()}
    columns = list(dict.fromkeys(name for own in figures.values() for name in own))
    rows = [[*place, *map(own.get, columns), "" if own else results[place]] for place, own in figures.items()]
    write_csv(folder / "table.csv", [*Place._fields, *columns, "error"], rows)
    return text


def _markdown(table: Settings, results: Results) -> str:
    heading = f"### {table['title']}"
    causes = list(dict.fromkeys(_plain(each) for each in results.values() if isinstance(each, KeynetError)))
    if all(isinstance(result, KeynetError) for result in results.values()):
        return "\n\n".join([heading, *(f"n/a: {cause}" for cause in causes)])
    cells = {}
    for place, result in results.items():
        if isinstance(result, KeynetError):
            text = f"n/a ({causes.index(_plain(result)) + 1})"
        else:
            text = " / ".join(_percent(result.get(name)) for name in table["figures"])
        cells[place.row, place.column] = text
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    lines = [
        ["", *map(_plain, columns)],
        ["---"] * (len(columns) + 1),
        *([_plain(row), *(cells.get((row, column), "-") for column in columns)] for row in rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    notes = [f"({number}) {cause}" for number, cause in enumerate(causes, 1)]
    return "\n\n".join([heading, f"{' / '.join(table['figures'])}, in percent", body, *notes])


def _percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.1f}"


def _plain(text: object) -> str:
    return _MARKUP.sub(r"\\\g<0>", terminal_text(str(text)))
