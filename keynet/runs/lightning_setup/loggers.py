"""The `logger` group, through Lightning's own loggers."""

import importlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, MLFlowLogger, TensorBoardLogger, WandbLogger

from keynet.compute import distributed
from keynet.errors import KeynetError, require_choice
from keynet.support.installation import needing

_LOGS = "logs"
_DEFAULT = {"name": "csv"}
_NAMES = ("csv", "tensorboard", "wandb", "mlflow")  # but for the first, each is its package's too


def require_logger(section: Mapping[str, Any] | None) -> None:
    name = (section or _DEFAULT).get("name")
    require_choice("logger", name, _NAMES)
    if name != "csv":
        with needing(f"logger={name}", name):
            importlib.import_module(str(name))


@contextmanager
def run_logger(settings: Mapping[str, Any], folder: Path | None) -> Iterator[Logger | None]:
    """One run of the logger, which has the run's settings. With no `folder` there is none."""
    if folder is None:
        yield None
        return
    options = {name: value for name, value in (settings["logger"] or _DEFAULT).items() if value is not None}
    name = options.pop("name")
    try:
        logger = _build(name, options, folder)
        logger.log_hyperparams(dict(settings))  # which also connects, so that a failure comes before any work
    except Exception as error:  # each package has kinds of its own
        cause = " ".join(str(error).split())[:300]
        raise KeynetError(f"logger={name} cannot start: {cause}") from None
    failed = True
    try:
        yield logger
        failed = False
    finally:
        # Or the next fold, or the next run of a sweep, would go on in this one.
        if isinstance(logger, WandbLogger) and distributed.rank() == 0:
            logger.experiment.finish(exit_code=int(failed))


def _build(name: str, options: dict[str, Any], folder: Path) -> Logger:
    if name == "csv":
        return CSVLogger(folder, name=_LOGS, **options)
    if name == "tensorboard":
        options.setdefault("default_hp_metric", False)
        return TensorBoardLogger(folder, name=_LOGS, **options)
    logs = folder.resolve() / _LOGS
    logs.mkdir(exist_ok=True)
    if name == "wandb":
        options.setdefault("save_dir", logs)
        return WandbLogger(options.pop("run_name", None), **options)
    if uri := options.pop("tracking_uri", None) or os.environ.get("MLFLOW_TRACKING_URI"):
        return MLFlowLogger(tracking_uri=uri, **options)
    from sqlalchemy import URL  # it comes with mlflow, and knows how to spell a path

    uri = URL.create("sqlite", database=str(logs / "mlflow.db")).render_as_string()
    options.setdefault("artifact_location", logs.as_uri())
    return MLFlowLogger(tracking_uri=uri, **options)
