"""A tiny labelled set of audio files, and quick runs on it."""

import copy
from functools import cache

import numpy as np
import soundfile

from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.runs.config.settings import TrainSettings
from keynet.runs.train.run import train
from keynet.theory import KEYS
from tests.running import settings_of

PIECES, TRAINING = 12, 8


def write_recordings(folder, seed=0):
    """Noisy cadences of unequal lengths, two clusters with no key, and a broken file. Returns the overrides."""
    folder.mkdir(exist_ok=True)
    random, rows = np.random.default_rng(seed), ["path,key,group,split", "broken.wav,C,0,train"]
    (folder / "broken.wav").write_text("not audio")
    for number in range(PIECES):
        key = None if number % 6 == 5 else KEYS[number * 11 % 24]
        times = np.arange(random.integers(5000, 8000)) / SAMPLE_RATE
        triad = np.array([0, 4 - key.index // 12, 7]) + key.tonic if key else random.permutation(12)[:8]
        chords = [
            sum(
                random.uniform(0.5, 1) * np.sin(2 * np.pi * note_frequency(note) * times)
                for note in 55 + root + triad
            )
            for root in (5, 10, 12, 5)
        ]
        samples = np.concatenate(chords) / 10 + random.normal(0, 0.01, 4 * len(times))
        soundfile.write(folder / f"{number}.wav", samples, SAMPLE_RATE)
        rows.append(f"{number}.wav,{key or 'X'},{number},{'train' if number < TRAINING else 'valid'}")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    return folder


@cache
def _composed(groups):
    return settings_of("dataset=manifest", "workers=0", "trainer.max_epochs=2", "batch_size=4", *groups)


def quick_settings(data, *groups, **changes):
    """Composing is slow, so settings are changed afterwards: `trainer__precision=64` is `trainer.precision=64`."""
    settings = copy.deepcopy(_composed(groups))
    for name, value in ({"dataset__path": str(data)} | changes).items():
        section, _, own = name.rpartition("__")
        (settings[section] if section else settings)[own] = value
    return TrainSettings.of(settings)


def quick_run(data, *groups, folder=None, **changes):
    """The trained model and its report."""
    if folder:
        folder.mkdir(exist_ok=True)
    result = train(quick_settings(data, *groups, **changes), folder)
    return result.model, result.report


def logits_of(report):
    return np.array([answer.logits for answer in report.predictions.answers])
