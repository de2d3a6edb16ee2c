"""The tables of docs/models/model_card.md: `python -m benchmarks.model_card DATA RUNS SOUNDFONT`.

RUNS is the recipe's output folder. The SoundFont is one that training did not use.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.model_card import scales, short_sounds
from benchmarks.model_card.gtzan import Gtzan
from benchmarks.model_card.measuring import Checkpoint, Row, accuracy, report_of, table
from keynet.data.readers.manifest import read_manifest
from keynet.runs.config.messages import quieten

_HEADER = ["measure", "value (95% interval)"]


def of_classical(audio: Checkpoint, midi: Checkpoint, corpora: Path, soundfont: str) -> Iterator[Row]:
    songs, rendered = (read_manifest(corpora / "winterreise", soundfont=font) for font in (None, soundfont))
    yield "Winterreise MIDI, local accuracy", accuracy(report_of(midi, songs, local=True))
    for annotator in (2, 3):
        relabelled = read_manifest(corpora / "winterreise", annotator=annotator)
        yield f"the same, against annotator {annotator}", accuracy(report_of(midi, relabelled, local=True))
    yield "Winterreise rendered, local accuracy", accuracy(report_of(audio, rendered, local=True))
    yield "Winterreise MIDI, global accuracy", accuracy(report_of(midi, songs))
    yield "Winterreise rendered, global accuracy", accuracy(report_of(audio, rendered))
    if (corpora / "bach_wtc").exists():
        yield "Bach's 48, global accuracy", accuracy(report_of(midi, read_manifest(corpora / "bach_wtc")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data", "runs", "soundfont"):
        parser.add_argument(name, type=Path)
    given = parser.parse_args()
    quieten()
    data, debian, font = given.data, given.runs / "debian", str(given.soundfont)
    audio, midi = "pretrained-audio", "pretrained-midi"
    pairs = {"default": (audio, midi), "open": ("pretrained-open-audio", "pretrained-open-midi")}
    gtzan = Gtzan(data / "gtzan", given.runs / "audio", given.runs / "adapt/model.ckpt")
    print(table(_HEADER, list(gtzan.figures())), *gtzan.beside_peers(), sep="\n\n", end="\n\n", flush=True)
    for rows in (
        scales.of_tunes(pairs, font),
        scales.of_loops_and_songs(audio, midi, data, font),
        of_classical(audio, midi, data / "midi", font),
        of_classical(*pairs["open"], data / "midi", font),
        short_sounds.of_generated(audio, font),
        short_sounds.of_recorded(audio, debian / "packages"),
    ):
        print(table(_HEADER, list(rows)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
