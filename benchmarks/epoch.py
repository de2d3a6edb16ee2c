"""An epoch of `model=keynet` on 32 MP3s of 30 s, with the feature cache and without it.

Run it with `python -m benchmarks.epoch`. Arguments are overrides for every run, such as `trainer=gpu workers=8`.
"""

import os
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import hydra
import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from benchmarks.material import library, track
from benchmarks.page import machine, table
from keynet.runs.cli import config_folder
from keynet.runs.config.messages import quieten
from keynet.runs.config.settings import TrainSettings, plain_settings
from keynet.runs.train.run import read_datasets, train
from keynet.theory import KEYS

PIECES, SECONDS, _EPOCHS = 32, 30, 3
_WAYS = ("cache=true", "cache=false", "feature.trainable=true")


class _Stopwatch(Callback):
    """Elapsed and CPU seconds: of reading the pieces before training, and then of each epoch."""

    def __init__(self) -> None:
        self.laps: list[np.ndarray] = []

    def start(self) -> None:
        self._started = _clocks()

    def stop(self) -> None:
        self.laps.append(_clocks() - self._started)

    def on_fit_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.stop()

    def on_train_epoch_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.start()

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        self.stop()


def _clocks() -> np.ndarray:
    if torch.accelerator.is_available():
        torch.accelerator.synchronize()
    return np.array([time.perf_counter(), time.process_time()])


def _timed(overrides: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The clocks before the first epoch, and those of the quickest epoch."""
    with hydra.initialize_config_dir(str(config_folder()), version_base="1.3"):
        settings = plain_settings(hydra.compose("train", list(overrides)))
    watch = _Stopwatch()
    settings["trainer"]["callbacks"] = [watch]
    checked = TrainSettings.of(settings)
    data = read_datasets(checked)
    watch.start()
    train(checked, None, data)
    return watch.laps[0], np.min(watch.laps[1:], axis=0)


def measure(scratch: Path, overrides: Sequence[str] = ()) -> str:
    os.environ["KEYNET_CACHE"] = str(scratch / "cache")
    files = library([track(scratch, SECONDS)], PIECES, scratch / "music")
    manifest = scratch / "music/manifest.csv"
    manifest.write_text("path,key,split\n" + "".join(f"{file.name},{KEYS[18]},train\n" for file in files))
    common = ["model=keynet", "dataset=manifest", f"dataset.path='{manifest}'", "workers=0"]
    times = {way: _timed([*common, f"trainer.max_epochs={_EPOCHS}", way, *overrides]) for way in _WAYS}
    unit = times[_WAYS[0]][1]
    rows = [
        [f"`{way}`", *(f"{each:.2f}" for each in (*before, *epoch, *(epoch / unit)))]
        for way, (before, epoch) in times.items()
    ]
    parts = ("before training, s", "an epoch, s", "an epoch, times the cached")
    return table(["", *(f"{part} ({clock})" for part in parts for clock in ("elapsed", "CPU"))], rows)


if __name__ == "__main__":
    quieten()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        print(
            f"{measure(Path(folder), sys.argv[1:])}\n\nCPU seconds leave out any workers. Measured on {machine()}."
        )
