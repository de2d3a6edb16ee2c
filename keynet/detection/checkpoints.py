"""Any key model's checkpoint as an analyser. This is the only part of the key finder that needs torch."""

from pathlib import Path

import numpy as np
import torch

from keynet.detection.whole_piece import WholePieceAnalyser
from keynet.export.stages import load_key_model, run_in_torch, split_model
from keynet.inference.analysis import Analyser
from keynet.inference.export_format import StagedSettings
from keynet.inference.staged import StagedAnalyser


def open_checkpoint(path: Path) -> Analyser:
    """The model runs through the stages that its export would have."""
    model = load_key_model(path)
    settings, stages = split_model(model)
    if isinstance(settings, StagedSettings):
        return StagedAnalyser(settings, run_in_torch(stages))

    @torch.inference_mode()
    def local_keys(array: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        frames, decodes = (
            torch.from_numpy(array),
            model.overrides("local_classes") and model.task.name == "key",
        )
        scores = model.local_log_probabilities(frames, model.window)
        return scores, model.timed_classes(frames)["key"] if decodes else None

    return WholePieceAnalyser(settings, run_in_torch(stages), local_keys)
