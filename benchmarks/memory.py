"""The peak memory of `train.py` on as many 30 s clips as GTZAN has, and on ten times as many."""

from itertools import cycle
from pathlib import Path

import soundfile

from benchmarks.material import library
from benchmarks.page import table
from benchmarks.processes import keynet_command, meter
from keynet.features.base import SAMPLE_RATE
from keynet.io.text import write_csv
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS

_SIZES = (1_000, 10_000)
_CLIP_SECONDS = 30
_MODELS = {"spc": "closed form", "hmm": "EM", "keynet": "gradient"}


def measure(scratch: Path) -> str:
    manifests = write_manifests(scratch)
    rows = []
    for model, fitting in _MODELS.items():
        settings = f"model={model}", "trainer.max_epochs=1", "workers=0"
        small, large = (
            meter(
                keynet_command(
                    "dataset=manifest",
                    f"dataset.path='{manifest}'",
                    f"output_dir='{scratch / model / manifest.stem}'",
                    *settings,
                    program="keynet-train",
                )
            ).megabytes
            for manifest in manifests
        )
        growth = 1000 * (large - small) / (_SIZES[1] - _SIZES[0])
        rows.append([f"`{model}`, by {fitting}", f"{small:.0f}", f"{large:.0f}", f"{growth:.1f}"])
    return table(["model", *(f"{size:,} clips, MB" for size in _SIZES), "kB for each added clip"], rows)


def write_manifests(scratch: Path) -> list[Path]:
    clips = [scratch / f"{number}.wav" for number in range(len(KEYS))]
    for number, (clip, key) in enumerate(zip(clips, KEYS, strict=True)):
        notes = compose(number, key, _CLIP_SECONDS, "classical").notes
        soundfile.write(clip, render(notes, SAMPLE_RATE), SAMPLE_RATE)
    links = library(clips, max(_SIZES), scratch / "clips")
    manifests = [scratch / f"{size}.csv" for size in _SIZES]
    for manifest, size in zip(manifests, _SIZES, strict=True):
        rows = ((link.relative_to(scratch), key, link.stem) for link, key in zip(links[:size], cycle(KEYS)))
        write_csv(manifest, ("path", "key", "group"), rows)
    return manifests
