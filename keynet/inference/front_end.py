"""From samples or notes to the frames of a `keynet` model, a chunk at a time."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from keynet.inference.chunks import overlapping
from keynet.inference.export_format import RunStage, StagedSettings

_CHUNK_FRAMES = 256
_ROLL_FRAMES = 8192


class Corrections(NamedTuple):
    """What the whole piece tells about each of its frames."""

    values: np.ndarray  # (frames, ...), for the stage `finish`
    frame_cents: np.ndarray  # (frames,) the tuning, which is the same throughout a section
    is_music: np.ndarray  # (frames,) false for hum and line-up tones
    tuning_cents: float  # of the piece


class FrontEnd:
    """Audio takes the first four methods in turn. Each list holds the chunks of a piece, with a row for a frame."""

    def __init__(self, settings: StagedSettings, run: RunStage) -> None:
        self._settings, self._run = settings, run

    def transform(self, blocks: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Mono samples to magnitudes."""
        windows = overlapping(blocks, self._settings.hop, _CHUNK_FRAMES, self._settings.context_hops)
        # A copy, as the output would pin a piece of onnxruntime's arena, which grows by doubling.
        return [self._run("transform", window)["magnitudes"][own].copy() for window, own in windows]

    def statistics(self, magnitudes: list[np.ndarray]) -> list[np.ndarray]:
        windows = overlapping(magnitudes, 1, _CHUNK_FRAMES, self._settings.statistics_context)
        return [self._run("statistics", window[:, 0])["statistics"][own].copy() for window, own in windows]

    def adapt(self, statistics: list[np.ndarray]) -> Corrections:
        found = self._run("adapt", np.concatenate(statistics))
        return Corrections(
            found["corrections"], found["frame_cents"], found["is_music"], found["tuning_cents"].item()
        )

    def finish(self, magnitudes: list[np.ndarray], corrections: Corrections) -> Iterator[np.ndarray]:
        """The frames. The `magnitudes` may be just the last of those that the `corrections` are for."""
        first = len(corrections.values) - sum(map(len, magnitudes))
        for chunk in magnitudes:
            yield self._run("finish", chunk, corrections.values[first : first + len(chunk)])["frames"]
            first += len(chunk)

    def roll(self, notes: np.ndarray, duration: float) -> Iterator[np.ndarray]:
        """The frames of (notes, 3) that last `duration` seconds."""
        rate = self._settings.frame_rate
        frames = math.ceil(duration * rate)
        for first in range(0, frames, _ROLL_FRAMES):
            count, start = min(_ROLL_FRAMES, frames - first), first / rate
            is_near = (notes[:, 1] > start - 1 / rate) & (notes[:, 0] < start + count / rate)
            near = notes[is_near] - np.array([start, start, 0], np.float32)
            with_rest = np.concatenate([near, np.zeros((1, 3), np.float32)])  # so that there is always a note
            yield self._run("roll", with_rest, np.zeros(count, np.float32))["frames"]
