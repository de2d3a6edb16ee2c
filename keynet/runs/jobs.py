"""What each program does with its settings."""

from pathlib import Path
from typing import NamedTuple

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from keynet.data.splitting.selection import in_split
from keynet.errors import KeynetError, require_choice
from keynet.evaluation.report import Report
from keynet.registry import import_plugins
from keynet.runs.config.settings import EvaluateSettings, TrainSettings
from keynet.runs.evaluate import evaluate
from keynet.runs.grid import run_grid
from keynet.runs.sweep import is_search
from keynet.runs.train.run import read_datasets, train, validation_report


class JobResult(NamedTuple):
    text: str  # to print
    objective: float | None = None  # for Hydra's sweeper


def run_job(settings: TrainSettings | EvaluateSettings, folder: Path) -> JobResult:
    import_plugins(settings.plugins)
    if isinstance(settings, TrainSettings):
        return _train(settings, folder)
    report = evaluate(settings, folder)
    return JobResult(report.text(), _objective(report, settings.objective))


def _train(settings: TrainSettings, folder: Path) -> JobResult:
    hydra = HydraConfig.get()
    if settings.grid:
        if is_search(hydra):
            raise KeynetError("a search needs one figure from each run, and this experiment makes tables")
        return JobResult(run_grid(settings.grid, hydra.overrides.task, folder))
    data = read_datasets(settings) if is_search(hydra) else None
    if data and not settings.folds and not in_split(data.own, "valid"):
        raise KeynetError("a search needs valid pieces or folds=N, as it never goes by the test pieces")
    result = train(settings, folder, data, hydra.overrides.task)
    validation = validation_report(result, settings) if hydra.mode == RunMode.MULTIRUN else None
    return JobResult(result.report.text(), _objective(validation, settings.objective) if validation else None)


def _objective(report: Report, name: str) -> float | None:
    figures = {each: value for each, value in report.figures().items() if isinstance(value, float)}
    if is_search(HydraConfig.get()):
        report.require_scored()
        require_choice("objective", name, tuple(figures))
    return figures.get(name)
