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
    window = settings.window_seconds

    @torch.inference_mode()
    def local_scores(frames: np.ndarray) -> np.ndarray:
        return model.local_log_probabilities(torch.from_numpy(frames), window)

    return WholePieceAnalyser(settings, run_in_torch(stages), local_scores)
