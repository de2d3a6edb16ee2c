"""What each program does with its settings."""

from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from keynet.registry import import_plugins
from keynet.runs.config.settings import plain_settings
from keynet.runs.evaluate import evaluate
from keynet.runs.grid.run import run_grid
from keynet.runs.train.run import TrainingRun


def run_job(program: str, config: DictConfig, folder: Path) -> str:
    """Returns the text to print."""
    settings = plain_settings(config)
    import_plugins(settings["plugins"])
    if program == "evaluate":
        return evaluate(settings, folder).text()
    if settings.get("grid"):
        return run_grid(settings["grid"], HydraConfig.get().overrides.task, folder)
    return TrainingRun(settings, folder).run().text()
