"""The McGill Billboard charts (Burgoyne, Wild and Fujinaga, 2011), played as whole songs. The set has no audio."""

import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

from keynet.data.generated.charts import CHORDS_SUFFIX, Charted, chroma_path, read_chart_keys
from keynet.data.generated.sources import ProducedSource
from keynet.data.piece import Piece
from keynet.data.readers._paths import existing_path, soundfont_path
from keynet.data.sources import FileSource
from keynet.data.splitting.splits import parse_split
from keynet.io.files import FilePath
from keynet.io.tables import read_table
from keynet.registry import DATASETS
from keynet.theory import Label, Segment, parse_label


@DATASETS.register("billboard")
def read_billboard(path: FilePath | None = None, soundfont: FilePath | None = None) -> list[Piece]:
    """A generated band plays each chart. In about half the songs, the real recording's chroma is played over it."""
    font, pieces = soundfont_path(soundfont), []
    for song, chart in listed_charts(path):
        seed = zlib.crc32(song.name.encode(errors="surrogateescape"))
        traced = bool(seed % 2) and chroma_path(chart).is_file()
        score = Charted(seed, chart, 0.0, read_chart_keys(chart)[-1][1], traced)
        columns = {"tune": "recorded chroma" if traced else "generated"}
        pieces.append(
            replace(
                song, source=ProducedSource(score, font), segments=chart_labels(score)[1], columns=columns
            )
        )
    return pieces


def listed_charts(path: FilePath | None) -> list[tuple[Piece, Path]]:
    """Each song of the manifest, not yet given a band, and its file of chords."""
    location = existing_path(path, "the folder that `python -m keynet.data.prepare billboard` makes")
    manifest = location / "manifest.csv" if location.is_dir() else location
    songs = []
    for row in read_table(manifest, ("path", "key")):
        name = row.cells["path"]
        if not name.endswith(CHORDS_SUFFIX):
            raise row.error(f"the path is {name!r}; expected a file of chords, NAME{CHORDS_SUFFIX}")
        chart, group = manifest.parent / name, row.cells.get("group") or None
        label, split = row.parse("key", parse_label), row.parse("split", parse_split)
        songs.append(
            (Piece(name, FileSource(chart), label, (), group, split, label_files={"chords": chart}), chart)
        )
    return songs


def chart_labels(score: Charted) -> tuple[Label | None, tuple[Segment, ...]]:
    """The label that lasts longest in the excerpt, and those of its local keys that have a mode."""
    seconds: Counter[Label] = Counter()
    segments = []
    for first, last, label in score.local_keys():
        start, end = max(first - score.start, 0.0), min(last - score.start, score.seconds)
        if start < end:
            seconds[label] += round(end - start)
            if label.key:
                segments.append(Segment(start, end, label.key))
    return max(seconds, key=seconds.__getitem__, default=None), tuple(segments)
