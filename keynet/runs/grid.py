"""A paper's tables: each cell is a training run, with the overrides of its table, its row and its column.

A table has a `title`, the `figures` to show, `rows` and `columns` (each a label and its overrides), and may have
`overrides` for all its cells. In place of `columns`, `by` names dataset columns to break each row down by.
With `every` N, only every Nth piece that has a key is used, in the part of the split that it has in the whole set.
With `runs` N, each cell is the mean of N runs, each with the next `seed` and `split_seed`.
"""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import hydra
from hydra.errors import HydraException
from tqdm import tqdm

from keynet.compute import distributed
from keynet.data.piece import Piece
from keynet.errors import KeynetError, require_count
from keynet.evaluation.metrics import summarize
from keynet.evaluation.report import Report
from keynet.io.outputs import writing_output
from keynet.io.text import terminal_text, write_csv
from keynet.registry import DATASETS, import_plugins
from keynet.runs.config.messages import CAVEATS
from keynet.runs.config.overrides import describe_config_error, setting_of
from keynet.runs.config.settings import ConfigGroup, TrainSettings, plain_settings
from keynet.runs.overlap import SeenBy, count_overlap
from keynet.runs.sweep import mean_and_deviation
from keynet.runs.train.run import read_datasets, train

_GRID_ONLY = ("experiment", "grid", "output_dir")
_COMPARED_GROUPS = ("feature", "model")
_MARKS = dict(zip(CAVEATS, "†‡", strict=True))
_MARKUP = re.compile(r"[|<\[]")


class Place(NamedTuple):
    table: str
    row: str
    column: str


Results = dict[Place, dict[str, float] | KeynetError]


class _Cell(NamedTuple):
    place: Place
    overrides: list[str]


class _Run(NamedTuple):
    report: Report
    seen_by: SeenBy


class _Runs:
    """Cells with the same settings share one run, and all share one reading of each dataset."""

    def __init__(self) -> None:
        self._finished: dict[str, _Run] = {}
        self._datasets: dict[str, list[Piece]] = {}

    def get(self, settings: TrainSettings, every: int) -> _Run:
        identity = json.dumps(settings.to_plain() | {"output_dir": None, "every": every}, sort_keys=True)
        if identity not in self._finished:
            import_plugins(settings.plugins)
            data = read_datasets(settings, self._read)
            data = replace(data, own=_thinned(data.own, every))
            if settings.local and not any(piece.segments for piece in data.test or data.own):
                raise KeynetError("no piece has local keys")
            result = train(settings, None, data)
            self._finished[identity] = _Run(result.report, result.seen_by)
        self._finished[identity].report.require_scored()
        return self._finished[identity]

    def _read(self, dataset: Mapping[str, Any]) -> list[Piece]:
        identity = json.dumps(dataset, sort_keys=True)
        if identity not in self._datasets:
            self._datasets[identity] = DATASETS.build(dataset)
        return self._datasets[identity]


def run_grid(tables: ConfigGroup, user_overrides: Sequence[str], folder: Path) -> str:
    """Writes table.md and table.csv, and returns the Markdown.

    The user's overrides hold for every cell. Where they name a feature or a model, the rows and columns that stand
    for another one are left out.
    """
    shared = [each for each in user_overrides if setting_of(each).split(".")[0] not in _GRID_ONLY]
    cells = [cell for name, table in tables.items() for cell in _cells(name, table, shared)]
    if not cells:
        raise KeynetError(
            "each row or column of this experiment has another feature or model than the one given"
        )
    results: Results = {}
    runs = _Runs()
    for place, overrides in tqdm(cells, "Grid", unit="run", disable=distributed.rank() > 0 or None):
        try:
            results |= _cell_results(tables[place.table], place, overrides, runs)
        except KeynetError as error:
            results[place] = error
    failures = [result for result in results.values() if isinstance(result, KeynetError)]
    if len(failures) == len(results):
        raise failures[0]
    return _write_tables(tables, results, folder) if distributed.rank() == 0 else ""


def _cells(name: str, table: ConfigGroup, shared: Sequence[str]) -> Iterator[_Cell]:
    if not isinstance(table, dict) or not all(table.get(part) for part in ("title", "figures", "rows")):
        raise KeynetError(f"grid.{name} needs a title, figures and rows")
    require_count(**{f"grid.{name}.{count}": table.get(count, 1) for count in ("every", "runs")})
    chosen = {setting_of(each): each for each in shared if setting_of(each) in _COMPARED_GROUPS}

    def gives_way(override: str) -> bool:
        return chosen.get(setting_of(override), override) != override

    common = table.get("overrides") or []
    # The settings of a feature or model go with it.
    replaced = {setting_of(each) for each in common if gives_way(each)}
    common = [each for each in common if setting_of(each).split(".")[0] not in replaced]
    for row, row_overrides in table["rows"].items():
        for column, column_overrides in (table.get("columns") or {"": []}).items():
            own = [*(row_overrides or ()), *(column_overrides or ())]
            if not any(map(gives_way, own)):
                yield _Cell(Place(name, str(row), str(column)), [*common, *own, *shared])


def _cell_results(table: ConfigGroup, place: Place, overrides: list[str], runs: _Runs) -> Results:
    try:
        settings = TrainSettings.of(plain_settings(hydra.compose("train", overrides)))
    except HydraException as error:
        raise KeynetError(describe_config_error(error)) from None
    figures = defaultdict(list)
    for offset in range(table.get("runs", 1)):
        seeded = replace(settings, seed=settings.seed + offset, split_seed=settings.split_seed + offset)
        run = runs.get(seeded, table.get("every", 1))
        parts = _broken_down(run, table["by"], place) if table.get("by") else {place: run.report.figures()}
        for own_place, own in parts.items():
            figures[own_place].append(own)
    return {own_place: mean_and_deviation(figures[own_place]) for own_place in sorted(figures)}


def _thinned(pieces: list[Piece], every: int) -> list[Piece]:
    """Pieces with no key are scarce, so they all stay."""
    return [
        piece
        for index, piece in enumerate(pieces)
        if index % every == 0 or (piece.label and not piece.label.is_tonal)
    ]


def _broken_down(run: _Run, by: str | list[str], place: Place) -> dict[Place, dict[str, float]]:
    by = [by] if isinstance(by, str) else by
    parts = defaultdict(list)
    for score in run.report.scores:
        for column in by:
            if value := score.prediction.piece.columns.get(column):
                parts[value].append(score)
    if not parts:
        raise KeynetError(f"the dataset has no {' or '.join(by)} column")
    return {
        place._replace(column=value): {
            "n": len(scores),
            **summarize(scores, run.report.task),
            **count_overlap((score.prediction.piece for score in scores), run.seen_by),
        }
        for value, scores in parts.items()
    }


def _write_tables(tables: ConfigGroup, results: Results, folder: Path) -> str:
    """Writes table.md and table.csv, and returns the Markdown."""
    names = dict.fromkeys(place.table for place in results)
    text = "\n\n".join(
        _markdown(tables[name], {place: result for place, result in results.items() if place.table == name})
        for name in names
    )
    with writing_output(folder / "table.md") as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
    figures = {place: result if isinstance(result, dict) else {} for place, result in results.items()}
    columns = list(dict.fromkeys(name for own in figures.values() for name in own))
    rows = [[*place, *map(own.get, columns), "" if own else results[place]] for place, own in figures.items()]
    write_csv(folder / "table.csv", [*Place._fields, *columns, "error"], rows)
    return text


def _markdown(table: ConfigGroup, results: Results) -> str:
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
