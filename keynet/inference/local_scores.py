"""The scores of the local keys from the stages of a model that hears a piece all at once. No torch."""

import numpy as np

from keynet.errors import KeynetError
from keynet.inference.export_format import RunStage, WholePieceSettings
from keynet.theory.timeline import resample_scores


def local_scores(settings: WholePieceSettings, run: RunStage, frames: np.ndarray) -> np.ndarray:
    """(frames, size) to (ticks, classes) log-probabilities, as the model's `local_log_probabilities` gives."""
    rate = settings.frame_rate
    if settings.local_keys == "none":
        raise KeynetError("this model was exported with --global-only; its checkpoint gives local keys")
    if settings.local_keys == "frames":
        logits = run("local", frames)["logits"]
    else:
        half = round(settings.window_seconds * rate / 2)
        windows = (frames[max(centre - half, 0) : centre + half + 1] for centre in range(len(frames)))
        logits = np.stack([run("classify", window)["logits"] for window in windows])
    scores = logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)
    return resample_scores(scores, settings.first_centre + np.arange(len(frames)) / rate, len(frames) / rate)
