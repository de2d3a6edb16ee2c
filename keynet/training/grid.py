"""A paper's tables: each cell is a training run, with the overrides of its table, its row and its column."""

from collections.abc import Sequence
from pathlib import Path

import hydra
from tqdm import tqdm

from keynet import distributed
from keynet.errors import KeynetError
from keynet.io.atomic import replacing
from keynet.io.text import write_csv
from keynet.training.settings import Settings, plain_settings
from keynet.training.train import TrainingRun

Figures = dict[str, float] | KeynetError
_GRID_ONLY = ("experiment", "grid", "output_dir")


def run_grid(tables: Settings, user_overrides: Sequence[str], folder: Path) -> str:
    """Writes table.md and table.csv, and returns the Markdown. The user's overrides hold for every cell."""
    shared = [each for each in user_overrides if not each.lstrip("+~").startswith(_GRID_ONLY)]
    cells = {
        (name, row, column): (*table.get("overrides", ()), *row_overrides, *column_overrides, *shared)
        for name, table in tables.items()
        for row, row_overrides in table["rows"].items()
        for column, column_overrides in table["columns"].items()
    }
    runs = tqdm(dict.fromkeys(cells.values()), "Grid", unit="run", disable=distributed.rank() > 0 or None)
    by_overrides = {overrides: _run_cell(overrides) for overrides in runs}
    results = {cell: by_overrides[overrides] for cell, overrides in cells.items()}
    failures = [result for result in results.values() if isinstance(result, KeynetError)]
    if failures and len(failures) == len(results):
        raise failures[0]
    text = "\n".join(_markdown(name, table, results) for name, table in tables.items())
    if distributed.rank() == 0:
        with replacing(folder / "table.md") as temporary:
            temporary.write_text(text, encoding="utf-8")
        _write_csv(folder / "table.csv", results)
    return text


def _run_cell(overrides: Sequence[str]) -> Figures:
    try:
        report = TrainingRun(plain_settings(hydra.compose("train", list(overrides))), None).run()
        report.require_scored()
    except KeynetError as error:
        return error
    except hydra.errors.ConfigCompositionException as error:
        return KeynetError(str(error).splitlines()[0])
    return report.figures()


def _markdown(name: str, table: Settings, results: dict[tuple[str, str, str], Figures]) -> str:
    causes: dict[str, int] = {}

    def cell(result: Figures) -> str:
        if isinstance(result, KeynetError):
            return f"n/a ({causes.setdefault(str(result), len(causes) + 1)})"
        return " / ".join(f"{100 * result[each]:.1f}" if each in result else "-" for each in table["figures"])

    rows = [
        ["", *map(str, table["columns"])],
        ["---"] * (len(table["columns"]) + 1),
        *(
            [str(row), *(cell(results[name, row, column]) for column in table["columns"])]
            for row in table["rows"]
        ),
    ]
    lines = [f"### {table['title']}", "", f"{' / '.join(table['figures'])}, in percent", ""]
    lines += [f"| {' | '.join(row)} |" for row in rows]
    lines += [f"\n({number}) {cause}" for cause, number in causes.items()]
    return "\n".join(lines) + "\n"


def _write_csv(path: Path, results: dict[tuple[str, str, str], Figures]) -> None:
    figures = {cell: result if isinstance(result, dict) else {} for cell, result in results.items()}
    names = list(dict.fromkeys(name for own in figures.values() for name in own))
    rows = [[*cell, *map(own.get, names), "" if own else results[cell]] for cell, own in figures.items()]
    write_csv(path, ["table", "row", "column", *names, "error"], rows)
