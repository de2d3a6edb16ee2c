"""Chord charts of real songs as scores: `NAME.chords.lab`, with local keys in `NAME.lab` and chroma in `NAME.npz`."""

import zipfile
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from keynet.data.sources import file_identity
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.tables import Row, read_table
from keynet.io.tables.decimals import is_number, read_numbers
from keynet.synth.score.charts import ChartChord, play_chart
from keynet.synth.score.composition import Composition, RecordedChroma
from keynet.synth.score.harmony.chords import Chord
from keynet.theory import Key, Label, parse_label

CHORDS_SUFFIX = ".chords.lab"
_SHORTEST_SECONDS = 0.1


@dataclass(frozen=True)
class Charted:
    """A band plays `seconds` of the chart from `start` on. With `traced`, the song's own chroma is the tune."""

    seed: int
    path: Path
    start: float
    seconds: float
    traced: bool

    def identity(self) -> str:
        return repr(replace(self, path=Path(file_identity(self.path))))

    def composition(self) -> Composition:
        played = play_chart(self.seed, self._chords(), self.seconds)
        return replace(played, recorded_chroma=self._recorded_chroma()) if self.traced else played

    def local_keys(self) -> list[tuple[float, float, Label]]:
        """Start, end and label, in the time of the whole chart."""
        return read_chart_keys(self.path)

    def _chords(self) -> list[ChartChord]:
        rows, keys = _timed_rows(self.path), self.local_keys()
        starts = [start - self.start for start, _, _ in rows]
        times = [0.0]
        for time in starts:
            if times[-1] + _SHORTEST_SECONDS < time < self.seconds - _SHORTEST_SECONDS:
                times.append(time)
        chords = []
        for start, end in pairwise([*times, self.seconds]):
            middle = self.start + (start + end) / 2
            label = next((label for _, last, label in keys if middle < last), keys[-1][2])
            key = label.key or Key(label.tonic or 0, "major")
            row = rows[max(int(np.searchsorted(starts, middle - self.start)) - 1, 0)][2]
            chords.append(ChartChord(start, end, _above(key, row.parse("label", _parse_harte)), key))
        return chords

    def _recorded_chroma(self) -> RecordedChroma:
        path = chroma_path(self.path)
        try:
            with np.load(path) as stored:
                chroma, rate = stored["chroma"].reshape(-1, 24), float(stored["frame_rate"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise UnreadableFileError(path, "expected `chroma` (frames, 24) and `frame_rate`") from None
        return RecordedChroma(chroma[round(self.start * rate) :].astype(np.float32) / 40, rate)


@dataclass(frozen=True)
class ChartedInOneKey(Charted):
    """For a chart that has no file of local keys."""

    key: Key

    def local_keys(self) -> list[tuple[float, float, Label]]:
        return [(0.0, self.start + self.seconds, Label.of_key(self.key))]


def chart_lengths(chart: Path) -> tuple[float, float]:
    """In seconds: when the chart ends, and for how long it names a chord."""
    rows = _timed_rows(chart)
    return rows[-1][1], sum(end - start for start, end, row in rows if row.cells["label"] not in ("N", "X"))


def chroma_path(chart: Path) -> Path:
    return chart.with_name(chart.name.removesuffix(CHORDS_SUFFIX) + ".npz")


@cache
def read_chart_keys(chart: Path) -> list[tuple[float, float, Label]]:
    """Start, end and label of each local key. A label may lack its mode."""
    rows = _timed_rows(chart.with_name(chart.name.removesuffix(CHORDS_SUFFIX) + ".lab"))
    return [(start, end, row.parse("label", parse_label)) for start, end, row in rows]


def _timed_rows(path: Path) -> list[tuple[float, float, Row]]:
    rows = read_table(path, ("start", "end", "label"), fit=_fit)
    if not rows:
        raise UnreadableFileError(path, "expected lines of start, end and label")
    return [
        (start, end, row)
        for row, (start, end) in zip(rows, read_numbers(rows, ("start", "end")), strict=True)
    ]


def _fit(cells: list[str]) -> float:
    return float(len(cells) == 3 and is_number(cells[0]) and is_number(cells[1]))


@cache
def _parse_harte(symbol: str) -> Chord | None:
    """Above C. None for no chord, or an unknown one."""
    from mir_eval import chord  # slow to import, and needed only to render

    try:
        root, bitmap, bass = chord.encode(symbol, reduce_extended_chords=True)
    except chord.InvalidChordException:
        raise KeynetError(f"{symbol!r} is no chord in Harte's syntax") from None
    if root < 0:
        return None
    present = set(np.flatnonzero(bitmap).tolist())
    fifth = next((each for each in (7, 6, 8) if each in present), 0)
    third = next((each for each in (4, 3, 5, 2) if each in present), fifth)
    added = [each for each in (10, 11, 9, 2, 5, 3, 1, 6, 8) if each in present - {third, fifth, bass}]
    return Chord(int(root), (third, fifth, *added[:2]), int(root + bass) % 12)


def _above(key: Key, chord: Chord | None) -> Chord | None:
    return chord and Chord((chord.root - key.tonic) % 12, chord.intervals, (chord.bass - key.tonic) % 12)
