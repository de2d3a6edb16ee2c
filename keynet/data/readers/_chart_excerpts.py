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
from keynet.data.piece import Piece
from keynet.data.readers._paths import existing_path
from keynet.data.readers.billboard import listed_charts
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
        for song, chart in _train_charts(charts, "dataset.charts")
        if not any(each and each in _artist(song.group) for each in barred)
        for _ in range(_MINOR_CHART_TURNS if song.label and song.label.mode == "minor" else 1)
    ]
    return _shuffled(songs, charts, random)


def _artist(group: str | None) -> str:
    """Whole words, so that one name is found in a duet's, with or without its "The"."""
    words = [word for word in re.findall(r"\w+", folded(group or "")) if word not in ("the", "and")]
    return f" {' '.join(words)} " if words else ""


def fmak_charts(folder: str, random: np.random.Generator) -> list[tuple[Piece, Path]]:
    """The train songs that have a key and enough chords, shuffled."""
    songs = []
    for song, chart in _train_charts(folder, "dataset.fmak"):
        if song.label and song.label.key:
            end, in_chords = chart_lengths(chart)
            if in_chords > _LEAST_SHARE_OF_CHORDS * end:
                songs.append((song, chart))
    return _shuffled(songs, folder, random)


def _train_charts(folder: str, setting: str) -> list[tuple[Piece, Path]]:
    listed = listed_charts(existing_path(folder, "a folder of chord charts", setting))
    return [(song, chart) for song, chart in listed if song.split in ("train", None)]


def _shuffled(
    songs: list[tuple[Piece, Path]], folder: str, random: np.random.Generator
) -> list[tuple[Piece, Path]]:
    if not songs:
        raise KeynetError(f"{folder}: no chart is left to train on")
    return [songs[at] for at in random.permutation(len(songs))]


def chart_excerpt(chart: Path, seconds: float, seed: int, random: np.random.Generator) -> Charted:
    keys = read_chart_keys(chart)
    start, length = _span(keys[0][0], keys[-1][1], seconds, random)
    traced = random.random() < _TRACED_CHARTS and chroma_path(chart).is_file()
    return Charted(seed, chart, start, length, traced)


def fmak_excerpt(song: Piece, chart: Path, seconds: float, seed: int, random: np.random.Generator) -> Charted:
    """The excerpt is taken to be in the key of the whole song."""
    assert song.label and song.label.key
    start, length = _span(0.0, chart_lengths(chart)[0], seconds, random)
    return ChartedInOneKey(seed, chart, start, length, False, song.label.key)


def _span(first: float, last: float, seconds: float, random: np.random.Generator) -> tuple[float, float]:
    """The start and the length of a random excerpt."""
    start = round(random.uniform(first, max(first, last - seconds)), 2)
    return start, round(min(seconds, last - start), 2)
