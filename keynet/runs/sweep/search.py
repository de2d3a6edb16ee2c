"""A search for the best settings, by Hydra's Optuna sweeper."""

from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, read_write

from keynet.runs.config.objectives import is_better_lower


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
