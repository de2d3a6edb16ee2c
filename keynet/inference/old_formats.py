"""Exports of formats 1 and 2, made to look like those of today. Nothing else needs to know of them.

Their stages are not compressed, have no names for their outputs, and find one tuning for the whole piece. Format 1
also has a fixed cost of a change of key, and needs more sound.
"""

from typing import Any

import numpy as np

from keynet.inference.export_format import RunStage, StagedSettings

LAST_FORMAT = 2
_FORMAT_1_SETTINGS = {"shortest_seconds": 1.5, "keeps_home": False}
_OUTPUTS_BY_STEP = 5  # the first inputs of `pool`; of any later one it needs only the sum
_FRAME_SIZE = 252


def upgrade(stored: dict[str, Any], run: RunStage, pool_inputs: int) -> tuple[StagedSettings, RunStage]:
    """From the settings and stages of an old export, whose `pool` has `pool_inputs` inputs."""
    fields: dict[str, Any] = _FORMAT_1_SETTINGS | stored
    anchors, smoothing = fields.pop("keeps_home"), fields.pop("smoothing")
    names = [str(index) for index in range(pool_inputs)]
    settings = StagedSettings(
        **fields, anchors_global_key=anchors, pool_inputs=names, summed_inputs=names[_OUTPUTS_BY_STEP:]
    )
    stages = _OldStages(run, names, None if anchors else smoothing)
    return settings, lambda stage, *inputs: getattr(stages, stage)(*inputs)


class _OldStages:
    def __init__(self, run: RunStage, pool_inputs: list[str], fixed_smoothing: float | None) -> None:
        self._run = lambda stage, *inputs: list(run(stage, *inputs).values())
        self._pool_inputs, self._fixed_smoothing = pool_inputs, fixed_smoothing

    def transform(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        return {"magnitudes": self._run("transform", samples)[0]}

    def statistics(self, magnitudes: np.ndarray) -> dict[str, np.ndarray]:
        """The totals of the chunk stand in its first frame."""
        totals = self._run("statistics", magnitudes)[0]
        return {"statistics": np.pad(totals[None], ((0, len(magnitudes) - 1), (0, 0)))}

    def adapt(self, statistics: np.ndarray) -> dict[str, np.ndarray]:
        """Every frame's corrections are the totals of the piece."""
        frames, totals = len(statistics), statistics.sum(axis=0, dtype=np.float64).astype(np.float32)
        cents = self._run("finish", np.zeros((1, _FRAME_SIZE), np.float32), totals)[1]
        return {
            "corrections": np.tile(totals, (frames, 1)),
            "frame_cents": np.repeat(cents, frames),
            "is_music": np.ones(frames, bool),
            "tuning_cents": cents,
        }

    def finish(self, magnitudes: np.ndarray, corrections: np.ndarray) -> dict[str, np.ndarray]:
        return {"frames": self._run("finish", magnitudes, corrections[0])[0]}

    def roll(self, notes: np.ndarray, wanted: np.ndarray) -> dict[str, np.ndarray]:
        return {"frames": self._run("roll", notes, wanted)[0]}

    def encode(self, frames: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(["log_probabilities", *self._pool_inputs], self._run("encode", frames), strict=True))

    def pool(self, *steps: np.ndarray) -> dict[str, np.ndarray]:
        outputs, fixed = self._run("pool", *steps), self._fixed_smoothing
        return {"logits": outputs[0], "smoothing": outputs[1] if fixed is None else np.array([fixed])}
