"""Excerpts of chord charts, for `dataset=produced`."""

import re
from pathlib import Path

import numpy as np

from keynet.data.generated.charts import (
    Charted,
    ChartedInOneKey,
    chart_lengths,
    chroma_path,
    read_chart_keys,
)
from keynet.data.generated.sound_library import SoundFolder
from keynet.data.generated.sources import ProducedSource
from keynet.data.piece import Piece
from keynet.data.readers._paths import existing_path
from keynet.data.readers.billboard import chart_labels, listed_charts
from keynet.data.readers.manifest import read_manifest
from keynet.errors import KeynetError
from keynet.io.tables import folded

_TRACED_CHARTS, _MINOR_CHART_TURNS = 0.6, 3
_LEAST_SHARE_OF_CHORDS = 0.75  # with less, the recogniser heard too little to show the key


def charts_in_turn(
    charts: str, without_artists_of: str | None, random: np.random.Generator
) -> list[tuple[Piece, Path]]:
    """The train songs, shuffled. Few are minor, so those come more than once."""
    barred = (
        {_artist(piece.group) for piece in read_manifest(without_artists_of)} if without_artists_of else set()
    )
    songs = [
        (song, chart)
        for song, chart in listed_charts(existing_path(charts, "a folder of chord charts", "dataset.charts"))
        if song.split in ("train", None) and not any(each and each in _artist(song.group) for each in barred)
        for _ in range(_MINOR_CHART_TURNS if song.label and song.label.mode == "minor" else 1)
    ]
    if not songs:
        raise KeynetError(f"{charts}: no chart is left to train on")
    return [songs[at] for at in random.permutation(len(songs))]


def _artist(group: str | None) -> str:
    """Whole words, so that one name is found in a duet's, with or without its "The"."""
    words = [word for word in re.findall(r"\w+", folded(group or "")) if word not in ("the", "and")]
    return f" {' '.join(words)} " if words else ""


def chart_excerpt(
    song: Piece,
    chart: Path,
    seconds: float,
    sounds: SoundFolder | None,
    seed: int,
    random: np.random.Generator,
    soundfont: Path | None,
) -> Piece:
    keys = read_chart_keys(chart)
    first, last = keys[0][0], keys[-1][1]
    start = round(random.uniform(first, max(first, last - seconds)), 2)
    traced = random.random() < _TRACED_CHARTS and chroma_path(chart).is_file()
    score = Charted(seed, chart, start, round(min(seconds, last - start), 2), traced)
    name, group = f"chart/{song.name}-{seed}", f"chart/{song.group or song.name}"
    source, style = ProducedSource(score, soundfont, sounds), "traced_chart" if traced else "chart"
    return Piece(name, source, *chart_labels(score), group, columns={"style": style})


def fmak_charts(folder: str, random: np.random.Generator) -> list[tuple[Piece, Path]]:
    """The train songs that have a key and enough chords, shuffled."""
    songs = []
    for song, chart in listed_charts(existing_path(folder, "a folder of chord charts", "dataset.fmak")):
        if song.split in ("train", None) and song.label and song.label.key:
            end, in_chords = chart_lengths(chart)
            if in_chords > _LEAST_SHARE_OF_CHORDS * end:
                songs.append((song, chart))
    if not songs:
        raise KeynetError(f"{folder}: no chart is left to train on")
    return [songs[at] for at in random.permutation(len(songs))]


def fmak_excerpt(
    song: Piece,
    chart: Path,
    seconds: float,
    sounds: SoundFolder | None,
    seed: int,
    random: np.random.Generator,
    soundfont: Path | None,
) -> Piece:
    """The excerpt is taken to be in the key of the whole song."""
    assert song.label and song.label.key
    end = chart_lengths(chart)[0]
    start = round(random.uniform(0, max(0.0, end - seconds)), 2)
    score = ChartedInOneKey(seed, chart, start, round(min(seconds, end - start), 2), False, song.label.key)
    name, group = f"fmak/{song.name}-{seed}", f"fmak/{song.group or song.name}"
    source = ProducedSource(score, soundfont, sounds)
    return Piece(name, source, *chart_labels(score), group, columns={"style": "fmak"})
