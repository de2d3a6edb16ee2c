"""Exports of earlier formats, made to look like those of today. Nothing else needs to know of them.

Format 3 has no prices for changes of key. The stages of format 2 are not compressed, have no names for their outputs,
and find one tuning for the whole piece. Format 1 also has a fixed cost of a change of key, and needs more sound.
"""

from typing import Any

import numpy as np

from keynet.inference.export_format import RunStage
from keynet.theory.local_keys import EQUAL_PRICES, ONE_HOME_PRICES

Settings = dict[str, Any]
_FORMAT_1_SETTINGS = {"shortest_seconds": 1.5, "keeps_home": False}
_OUTPUTS_BY_STEP = 5  # the first inputs of `pool`; of any later one it needs only the sum
_FRAME_SIZE = 252


def to_format_3(stored: Settings, run: RunStage, pool_inputs: int) -> tuple[Settings, RunStage]:
    """From the settings and stages of format 1 or 2, whose `pool` has `pool_inputs` inputs."""
    settings: Settings = _FORMAT_1_SETTINGS | stored
    anchors, change_cost = settings.pop("keeps_home"), settings.pop("smoothing")
    names = [str(index) for index in range(pool_inputs)]
    settings |= {"kind": "staged", "anchors_global_key": anchors}
    settings |= {"pool_inputs": names, "summed_inputs": names[_OUTPUTS_BY_STEP:]}
    stages = _OldStages(run, names, None if anchors else change_cost)
    return settings, lambda stage, *inputs: getattr(stages, stage)(*inputs)


def to_format_4(stored: Settings, run: RunStage) -> tuple[Settings, RunStage]:
    """From those of format 3."""
    if stored["kind"] != "staged":
        return stored, run

    def renaming(stage: str, *inputs: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "change_cost" if name == "smoothing" else name: output
            for name, output in run(stage, *inputs).items()
        }

    settings = dict(stored)
    prices = ONE_HOME_PRICES if settings.pop("anchors_global_key") else EQUAL_PRICES
    return settings | {"prices": prices._asdict()}, renaming


class _OldStages:
    def __init__(self, run: RunStage, pool_inputs: list[str], fixed_cost: float | None) -> None:
        self._run = lambda stage, *inputs: list(run(stage, *inputs).values())
        self._pool_inputs, self._fixed_cost = pool_inputs, fixed_cost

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
        outputs, fixed = self._run("pool", *steps), self._fixed_cost
        return {"logits": outputs[0], "smoothing": outputs[1] if fixed is None else np.array([fixed])}
