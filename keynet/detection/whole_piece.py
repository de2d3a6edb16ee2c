"""Any key model other than `model=keynet` as an analyser. It hears a piece all at once. No torch."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from keynet import weights
from keynet.detection.shipped import shipped_analyser
from keynet.inference.analysis import IMPOSSIBLE, Analysis, Timeline, softmax
from keynet.inference.export_format import RunStage, WholePieceSettings
from keynet.inference.local_scores import local_scores
from keynet.io.audio import stream_samples
from keynet.theory import NO_KEY, SCALES
from keynet.theory.scale import SCALE_CASES

# From (frames, size) to (ticks, classes) log-probabilities, and the (ticks,) classes if the model decodes them itself.
LocalKeys = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]


class WholePieceAnalyser:
    """The model names the keys, exactly as in evaluation. A shipped model supplies what it cannot tell.

    `local_keys` takes the place of the stages where the model finds local keys in its own way.
    """

    def __init__(
        self, settings: WholePieceSettings, run: RunStage, local_keys: LocalKeys | None = None
    ) -> None:
        self._settings, self._run, self._local_keys = settings, run, local_keys or self._from_stages
        # The open pair, so that a user's own model brings in no non-commercial weights.
        self._shipped = shipped_analyser(weights.model_of_pair(weights.PRETRAINED_OPEN, settings.reads_notes))
        self.reads_notes, self.sample_rate = settings.reads_notes, settings.sample_rate
        self.shortest_seconds = self._shipped.shortest_seconds

    def analyse_audio(self, blocks: Iterable[np.ndarray], local: bool) -> Analysis:
        samples = np.concatenate([np.zeros(0, np.float32), *blocks])
        resampled = stream_samples(samples, self.sample_rate, self._shipped.sample_rate)
        return self._with_own_keys(self._shipped.analyse_audio(resampled, local), samples)

    def analyse_notes(self, notes: np.ndarray, local: bool) -> Analysis:
        wanted = np.zeros(max(1, math.ceil(float(notes[:, 1].max()) * self._settings.frame_rate)), np.float32)
        return self._with_own_keys(self._shipped.analyse_notes(notes, local), notes, wanted)

    def _with_own_keys(self, analysis: Analysis, *music: np.ndarray) -> Analysis:
        if not analysis.has_enough_sound:
            return analysis
        frames, timeline = self._run("feature", *music)["frames"], analysis.timeline
        own = softmax(self._run("classify", frames)["logits"])
        probabilities = _of_keys(own)
        missing = NO_KEY + 1 - len(probabilities)  # most models have no class for "no key"
        if timeline:
            scores, classes = self._local_keys(frames)
            ticks = np.arange(len(timeline.chroma))
            scores = _of_keys(scores.take(ticks, axis=0, mode="clip"), np.logaddexp)
            timeline = Timeline(
                np.pad(scores, ((0, 0), (0, missing)), constant_values=IMPOSSIBLE),
                timeline.chroma,
                self._settings.smoothing,
                classes=None if classes is None else classes.take(ticks, mode="clip"),
            )
        return analysis._replace(
            probabilities=np.pad(probabilities, (0, missing)),
            tonalness=analysis.tonalness if missing else float(probabilities[:NO_KEY].sum()),
            timeline=timeline,
            scale_cases=_scale_cases(own) if len(own) == len(SCALES) else None,
        )

    def _from_stages(self, frames: np.ndarray) -> tuple[np.ndarray, None]:
        return local_scores(self._settings, self._run, frames), None


def _of_keys(scores: np.ndarray, add: np.ufunc = np.add) -> np.ndarray:
    """(..., classes) scores. Where the classes are scales, each key gets the sum of its own."""
    if scores.shape[-1] != len(SCALES):
        return scores
    return add.reduce(scores.reshape(*scores.shape[:-1], -1, NO_KEY), axis=-2)


def _scale_cases(probabilities: np.ndarray) -> np.ndarray:
    """(72,) to (24, 5). Such a model always names a scale."""
    by_key = probabilities.reshape(-1, NO_KEY).T + np.finfo(float).tiny
    return np.pad(by_key / by_key.sum(axis=1, keepdims=True), ((0, 0), (0, SCALE_CASES - by_key.shape[1])))
