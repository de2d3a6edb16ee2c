"""Sweeps with `-m`, and searches by Hydra's Optuna sweeper. This module loads no torch.

summary.csv has a row for each combination of a sweep's settings, with its figures over the seeds.
"""

import json
import statistics
import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from keynet.io.text import terminal_text, write_csv
from keynet.runs.config.messages import CAVEATS, is_first_process, print_problem
from keynet.runs.config.output_folder import make_new, set_for_each_run
from keynet.runs.config.overrides import setting_of
from keynet.support.printable import aligned

# Stored configs name `sweep.search.SearchDirection` and `sweep.summary.SweepSummary`.
search = summary = sys.modules[__name__]

Figures = dict[str, float]

_SEEDS = ("seed", "split_seed")
_OVERRIDES, _METRICS = ".hydra/overrides.yaml", "metrics.json"
UNFINISHED = ".hydra/unfinished"  # there until a run succeeds, as its folder may hold older figures
_STUDY_FOLDERS = "keynet_folders"  # a stored study's list of the sweeps that added to it
_PRINTED = ("accuracy", "weighted", "mirex")


def is_better_lower(figure: str) -> bool:
    return figure.endswith(("loss", "errors", "ece"))


def is_search(hydra: Any) -> bool:
    """Whether Hydra's own config has a sweeper that goes by the result of each run."""
    return hydra.mode.name == "MULTIRUN" and "direction" in hydra.sweeper


class SearchDirection(Callback):
    """Hydra builds this from conf/run.yaml. Optuna's sweeper would minimise the accuracy unless told otherwise."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        hydra = config.hydra
        if is_search(hydra) and not any("sweeper.direction=" in each for each in hydra.overrides.hydra):
            with read_write(hydra.sweeper):
                hydra.sweeper.direction = "minimize" if is_better_lower(str(config.objective)) else "maximize"


class SweepSummary(Callback):
    """Hydra builds this from conf/run.yaml. It reads the runs' files, so any launcher may have run them."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._before = _times_of_change(Path(config.hydra.sweep.dir))
        self._study_folders: list[str] = []
        if is_search(config.hydra) and config.hydra.sweeper.get("storage"):
            self._study_folders = _join_study(config)

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        if not is_first_process():
            return
        folder = Path(config.hydra.sweep.dir)
        # The folder may also hold the runs of an earlier sweep, which count only if they are of the same study.
        runs = {run for run, time in _times_of_change(folder).items() if self._before.get(run) != time}
        for each in map(Path, self._study_folders):
            runs |= {
                run for run in _times_of_change(each) if _study_of(run) == config.hydra.sweeper.study_name
            }
        results = {run: _figures_of(run) for run in sorted(runs, key=lambda run: (len(str(run)), run))}
        if any(results.values()):
            text = _summarize(folder, results, config.objective, is_search(config.hydra))
            with suppress(BrokenPipeError):
                print(
                    f"\n{text}\n\nThe summary is in {terminal_text(str(folder / 'summary.csv'))}", flush=True
                )


def mean_and_deviation(runs: Sequence[Mapping[str, Any]]) -> Figures:
    """Each figure's mean, and with several runs its sample standard deviation as `NAME_std`."""
    summary = {}
    for name in dict.fromkeys(name for run in runs for name in run):
        # A report leaves out a caveat's count where it is 0.
        values = [run.get(name, 0 if name in CAVEATS else None) for run in runs]
        if numbers := [value for value in values if isinstance(value, int | float)]:
            summary[name] = statistics.mean(numbers)
            if len(numbers) > 1:
                summary[f"{name}_std"] = statistics.stdev(numbers)
    return summary


def _join_study(config: DictConfig) -> list[str]:
    """Open a search's storage, and give its trials new folders. Returns the folders of the study's sweeps."""
    import optuna

    sweeper, folder = config.hydra.sweeper, Path(config.hydra.sweep.dir).resolve()
    if not isinstance(sweeper.storage, str):
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            # Optuna 2 never commits the version of a new database, which SQLAlchemy 2 needs it to.
            optuna.storages.RDBStorage(sweeper.storage, {"isolation_level": "AUTOCOMMIT"})
        if not sweeper.study_name:  # Optuna makes one up, so nothing goes on from this study
            return []
        directions = [sweeper.direction] if isinstance(sweeper.direction, str | Enum) else sweeper.direction
        names = [each.name if isinstance(each, Enum) else each for each in directions]
        study = optuna.create_study(
            sweeper.storage, study_name=sweeper.study_name, directions=names, load_if_exists=True
        )
    except Exception as error:  # each database has kinds of its own
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        print_problem("error", f"cannot open hydra.sweeper.storage: {cause}")
        raise SystemExit(1) from None  # Hydra would go on after any other exception
    folders = list(dict.fromkeys([*study.user_attrs.get(_STUDY_FOLDERS, ()), str(folder)]))
    study.set_user_attr(_STUDY_FOLDERS, folders)
    part = make_new(folder / "part", first=folder / "0")
    if part.name != "0":
        set_for_each_run(config, "hydra.sweep.subdir", f"{part.name}/${{hydra.job.num}}")
    return folders


def _study_of(run: Path) -> str | None:
    return OmegaConf.select(OmegaConf.load(run / ".hydra/hydra.yaml"), "hydra.sweeper.study_name")


def _times_of_change(folder: Path) -> dict[Path, int]:
    """Of each run's overrides, which Hydra writes as the run starts."""
    return {path.parents[1]: path.stat().st_mtime_ns for path in folder.resolve().glob(f"*/**/{_OVERRIDES}")}


def _figures_of(run: Path) -> Figures | None:
    is_done = (run / _METRICS).exists() and not (run / UNFINISHED).exists()
    return json.loads((run / _METRICS).read_bytes()) if is_done else None


def _summarize(folder: Path, results: Mapping[Path, Figures | None], objective: str, searched: bool) -> str:
    """Writes summary.csv, and returns the text to print. A run that failed has no figures."""
    settings = {
        run: {setting_of(each): each.partition("=")[2] for each in map(str, OmegaConf.load(run / _OVERRIDES))}
        for run in results
    }
    names = dict.fromkeys(
        name for own in settings.values() for name in own if name not in (*_SEEDS, "output_dir")
    )
    swept = [name for name in names if len({own.get(name) for own in settings.values()}) > 1]
    groups = defaultdict(list)
    for run, own in settings.items():
        groups[tuple(own.get(name, "") for name in swept)].append(run)
    rows: list[dict[str, Any]] = []
    for values, runs in groups.items():
        finished = [figures for run in runs if (figures := results[run])]
        counts = {"runs": len(finished), "failed": len(runs) - len(finished)}
        folders = " ".join(run.as_posix().removeprefix(f"{folder.resolve().as_posix()}/") for run in runs)
        rows.append(dict(zip(swept, values, strict=True)) | counts | {"folders": folders})
        rows[-1] |= mean_and_deviation(finished)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    write_csv(folder / "summary.csv", columns, (map(row.get, columns) for row in rows))
    shown = [name for name in dict.fromkeys((objective, *_PRINTED)) if name in columns]
    lines = [[*swept, "runs", *shown]]
    lines += [
        [*(row[name] for name in swept), str(row["runs"]), *(_cell(row, name) for name in shown)]
        for row in rows
    ]
    notes = [f"some of the scored pieces {caveat}" for name, caveat in CAVEATS.items() if name in columns]
    if searched:
        notes.append(
            "the valid pieces, or the folds, chose among these runs, so their best figure is optimistic"
        )
    return "\n".join([*aligned(lines), *notes])


def _cell(row: Mapping[str, Any], name: str) -> str:
    if name not in row:
        return "-"
    return f"{row[name]:.3f}" + (f" ± {row[f'{name}_std']:.3f}" if f"{name}_std" in row else "")
