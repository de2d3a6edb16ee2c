"""The settings that a run really had, for its config.yaml and its logger."""

from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from keynet.io.atomic import replacing
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import settings_of
from keynet.models.solved import SolvedModel
from keynet.runs.config.settings import TrainSettings
from keynet.runs.lightning_setup.optimization import takes_optimizer


def settings_as_run(settings: TrainSettings, model: TonalityModel) -> dict[str, Any]:
    """With the feature that `init` brought, and with what the model decided for itself."""
    plain = settings.to_plain() | settings_of(model)
    plain["batch_size"] = settings.batch_size or model.default_batch_size
    if not takes_optimizer(model):
        plain |= {"optimizer": None, "scheduler": None}
    elif settings.optimizer and settings.optimizer.get("lr") is None:
        plain["optimizer"] = settings.optimizer | {"lr": model.learning_rate}
    # Counts and moments in half precision would move the solution.
    if isinstance(model, SolvedModel) and "16" in str(settings.trainer.get("precision")):
        plain["trainer"] = settings.trainer | {"precision": "32-true"}
    return plain


def write_config(folder: Path, plain: dict[str, Any]) -> None:
    """Hydra's own record is from before the model was built, so it is corrected too."""
    text = OmegaConf.to_yaml(OmegaConf.create(plain))
    for path in (folder / "config.yaml", *folder.glob(".hydra/config.yaml")):
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
