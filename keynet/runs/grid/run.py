"""A paper's tables: each cell is a training run, with the overrides of its table, its row and its column.

A table has a `title`, the `figures` to show, `rows` and `columns` (each a label and its overrides), and may have
`overrides` for all its cells. In place of `columns`, `by` names dataset columns to break each row down by.
With `every` N, only every Nth piece that has a key is used, in the part of the split that it has in the whole set.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import hydra
from hydra.errors import HydraException
from tqdm import tqdm

from keynet.compute import distributed
from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_count
from keynet.evaluation.metrics import summarize
from keynet.evaluation.report import Report
from keynet.runs.config.overrides import describe_config_error
from keynet.runs.config.settings import Settings, plain_settings
from keynet.runs.grid.tables import Place, Results, write_tables
from keynet.runs.train.run import TrainingRun

_GRID_ONLY = ("experiment", "grid", "output_dir")
_COMPARED_GROUPS = ("feature", "model")


class _Cell(NamedTuple):
    place: Place
    overrides: list[str]


def run_grid(tables: Settings, user_overrides: Sequence[str], folder: Path) -> str:
    """Writes table.md and table.csv, and returns the Markdown.

    The user's overrides hold for every cell. Where they name a feature or a model, the rows and columns that stand
    for another one are left out.
    """
    shared = [each for each in user_overrides if _setting(each).split(".")[0] not in _GRID_ONLY]
    cells = [cell for name, table in tables.items() for cell in _cells(name, table, shared)]
    if not cells:
        raise KeynetError(
            "each row or column of this experiment has another feature or model than the one given"
        )
    results: Results = {}
    reports: dict[str, Report] = {}
    for place, overrides in tqdm(cells, "Grid", unit="run", disable=distributed.rank() > 0 or None):
        try:
            report = _report(overrides, tables[place.table].get("every", 1), reports)
            by = tables[place.table].get("by")
            results |= _broken_down(report, by, place) if by else {place: report.figures()}
        except KeynetError as error:
            results[place] = error
    failures = [result for result in results.values() if isinstance(result, KeynetError)]
    if len(failures) == len(results):
        raise failures[0]
    return write_tables(tables, results, folder) if distributed.rank() == 0 else ""


def _setting(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _cells(name: str, table: Settings, shared: Sequence[str]) -> Iterator[_Cell]:
    if not isinstance(table, dict) or not all(table.get(part) for part in ("title", "figures", "rows")):
        raise KeynetError(f"grid.{name} needs a title, figures and rows")
    require_count(**{f"grid.{name}.every": table.get("every", 1)})
    chosen = {_setting(each): each for each in shared if _setting(each) in _COMPARED_GROUPS}

    def gives_way(override: str) -> bool:
        return chosen.get(_setting(override), override) != override

    common = table.get("overrides") or []
    # The settings of a feature or model go with it.
    replaced = {_setting(each) for each in common if gives_way(each)}
    common = [each for each in common if _setting(each).split(".")[0] not in replaced]
    for row, row_overrides in table["rows"].items():
        for column, column_overrides in (table.get("columns") or {"": []}).items():
            own = [*(row_overrides or ()), *(column_overrides or ())]
            if not any(map(gives_way, own)):
                yield _Cell(Place(name, str(row), str(column)), [*common, *own, *shared])


def _report(overrides: list[str], every: int, reports: dict[str, Report]) -> Report:
    """Cells with the same settings share one run, which is kept in `reports`."""
    try:
        settings = plain_settings(hydra.compose("train", overrides))
    except HydraException as error:
        raise KeynetError(describe_config_error(error)) from None
    identity = json.dumps(settings | {"output_dir": None, "every": every}, sort_keys=True)
    if identity not in reports:
        run = TrainingRun(settings, None)
        run.pieces = _thinned(run.pieces, every)
        if run.local and not any(piece.segments for piece in run.test or run.pieces):
            raise KeynetError("no piece has local keys")
        reports[identity] = run.run()
    reports[identity].require_scored()
    return reports[identity]


def _thinned(pieces: list[Piece], every: int) -> list[Piece]:
    """Pieces with no key are scarce, so they all stay."""
    return [
        piece
        for index, piece in enumerate(pieces)
        if index % every == 0 or (piece.label and not piece.label.is_tonal)
    ]


def _broken_down(report: Report, by: str | list[str], place: Place) -> Results:
    by = [by] if isinstance(by, str) else by
    parts = defaultdict(list)
    for outcome in report.outcomes:
        for column in by:
            if value := outcome.prediction.piece.columns.get(column):
                parts[value].append(outcome)
    if not parts:
        raise KeynetError(f"the dataset has no {' or '.join(by)} column")
    return {
        place._replace(column=value): {"n": len(outcomes), **summarize(outcomes, report.task)}
        for value, outcomes in sorted(parts.items())
    }
