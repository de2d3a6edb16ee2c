"""Any key model's checkpoint as an analyser. This is the only part of the key finder that needs torch."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch

from keynet.detection.shipped import shipped_analyser
from keynet.errors import UnreadableFileError
from keynet.evaluation.predict import LocalSettings
from keynet.export.stages import has_stages, split_model
from keynet.inference.analysis import IMPOSSIBLE, Analyser, Analysis
from keynet.inference.staged import StagedAnalyser
from keynet.io.audio import stream_samples
from keynet.models.base import TonalityModel
from keynet.models.checkpoint import load_model
from keynet.theory import NO_KEY


def open_checkpoint(path: Path) -> Analyser:
    model = load_model(path)
    if model.task.name != "key":
        name = model.config["model"]["name"]
        raise UnreadableFileError(path, f"not a key model: this model={name} tells {model.task.name} only")
    if not has_stages(model):
        return _WholePieceAnalyser(model)
    settings, stages = split_model(model)

    @torch.inference_mode()
    def run(stage: str, *inputs: np.ndarray) -> list[np.ndarray]:
        return [output.numpy() for output in stages[stage].function(*map(torch.from_numpy, inputs))]

    return StagedAnalyser(settings, run)


class _WholePieceAnalyser:
    """The model names the keys, exactly as in evaluation. A shipped model supplies what it cannot tell."""

    def __init__(self, model: TonalityModel) -> None:
        self._model, self._shipped = model, shipped_analyser(model.feature.reads_notes)
        self.reads_notes, self.sample_rate = model.feature.reads_notes, model.feature.sample_rate
        self.shortest_seconds = self._shipped.shortest_seconds

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        samples = np.concatenate([np.zeros(0, np.float32), *blocks])
        resampled = stream_samples(samples, self.sample_rate, self._shipped.sample_rate)
        return self._with_own_keys(self._shipped.analyse_audio(resampled, local), samples)

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        return self._with_own_keys(self._shipped.analyse_notes(notes, local), notes)

    @torch.inference_mode()
    def _with_own_keys(self, analysis: Analysis, music: np.ndarray) -> Analysis:
        if not analysis.is_judged:
            return analysis
        model, timeline = self._model, analysis.timeline
        frames = model.feature(torch.from_numpy(music)[None]).to(model.feature.cache_dtype).float()
        probabilities = model.probabilities(frames, torch.tensor([frames.shape[1]]))[0].numpy()
        missing = NO_KEY + 1 - len(probabilities)  # most models have no class for "no key"
        if timeline:
            scores = model.local_log_probabilities(frames[0], LocalSettings().window)
            scores = scores.take(range(len(timeline.chroma)), axis=0, mode="clip")
            scores = np.pad(scores, ((0, 0), (0, missing)), constant_values=IMPOSSIBLE)
            timeline = timeline._replace(
                log_probabilities=scores, smoothing=model.smoothing, keeps_home=False
            )
        return analysis._replace(
            probabilities=np.pad(probabilities, (0, missing)),
            tonalness=analysis.tonalness if missing else float(probabilities[:NO_KEY].sum()),
            timeline=timeline,
        )
