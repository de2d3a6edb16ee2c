"""A grid's results as Markdown, to read, and as CSV, with every figure of every cell."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from keynet.errors import KeynetError
from keynet.io.atomic import replacing
from keynet.io.text import terminal_text, write_csv
from keynet.runs.config.objectives import CAVEATS
from keynet.runs.config.settings import Section


class Place(NamedTuple):
    table: str
    row: str
    column: str


Results = dict[Place, dict[str, float] | KeynetError]

_MARKS = dict(zip(CAVEATS, "†‡", strict=True))
_MARKUP = re.compile(r"[|<\[]")


def write_tables(tables: Section, results: Results, folder: Path) -> str:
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


def _markdown(table: Section, results: Results) -> str:
    heading = f"### {table['title']}"
    causes = list(dict.fromkeys(_plain(each) for each in results.values() if isinstance(each, KeynetError)))
    if all(isinstance(result, KeynetError) for result in results.values()):
        return "\n\n".join([heading, *(f"n/a: {cause}" for cause in causes)])
    cells = {}
    for place, result in results.items():
        if isinstance(result, KeynetError):
            text = f"n/a ({causes.index(_plain(result)) + 1})"
        else:
            text = " / ".join(_percent(result, name) for name in table["figures"])
            text += "".join(f" {_MARKS[name]}" for name in CAVEATS if result.get(name))
        cells[place.row, place.column] = text
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    lines = [
        ["", *map(_plain, columns)],
        ["---"] * (len(columns) + 1),
        *([_plain(row), *(cells.get((row, column), "-") for column in columns)] for row in rows),
    ]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    notes = [f"({number}) {cause}" for number, cause in enumerate(causes, 1)]
    units = f"{' / '.join(table['figures'])}, in percent"
    if table.get("runs", 1) > 1:
        units += f"; mean ± standard deviation of {table['runs']} runs"
    return "\n\n".join([heading, *_warnings(results), units, body, *notes])


def _warnings(results: Results) -> list[str]:
    """They stand right below the title, which may promise held-out pieces."""
    warnings = []
    for name, caveat in CAVEATS.items():
        shares = [own[name] / own["n"] for own in results.values() if isinstance(own, dict) and own.get(name)]
        if shares:
            most = f"up to {math.ceil(100 * max(shares))}%"
            warnings.append(
                f"**Warning:** in the cells marked {_MARKS[name]}, {most} of the scored pieces {caveat}."
            )
    return warnings


def _percent(figures: dict[str, float], name: str) -> str:
    shown = [figures[each] for each in (name, f"{name}_std") if each in figures]
    return " ± ".join(f"{100 * fraction:.1f}" for fraction in shown) or "-"


def _plain(text: object) -> str:
    return _MARKUP.sub(r"\\\g<0>", terminal_text(str(text)))
