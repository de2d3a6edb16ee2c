"""What a reader finds in a score, and the rules for all formats that turn it into notes.

Those are the rules of a chart: a rhythm slash is no pitch, and chord symbols sound where no notes are written.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from keynet.io.scores.formats import BadScoreError
from keynet.theory import Notes

Row = list[float]  # a note's start, end and MIDI pitch

_VELOCITY = 80
_BEATS_A_MINUTE = 120.0  # where a score gives no tempo, as in MIDI
_SHORTEST_GAP = 1.9  # seconds: a bar at the default tempo
_SEMITONES = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11), strict=True))
_MIDDLE_LINES = {("b", 4), ("b", 3), ("d", 3)}  # of the treble, guitar and bass clefs
_SIGNS = str.maketrans({"♯": "#", "♭": "b", "\u2212": "-", "Δ": "maj", "△": "maj", "°": "dim", "º": "dim"})
_SYMBOL = re.compile(
    r"([A-G])([#b]?) ?((?:maj|ma|min|mi|dim|aug|sus|add|alt|no|[Mmoø\d#b+()-]|/\d)*)(?:/[A-Ga-g][#b]?)?"
)
# The first pattern that fits the start of a symbol's suffix gives its usual name and its semitones.
_QUALITIES = (
    (r"ø|(?:m|mi|min|-)7\(?[b-]5", "m7b5", (0, 3, 6, 10)),
    (r"(?:dim|o)7", "dim7", (0, 3, 6, 9)),
    (r"dim|o", "dim", (0, 3, 6)),
    (r"aug|\+", "aug", (0, 4, 8)),
    (r"(?:maj|ma|M)(?:7|9|11|13)", "maj7", (0, 4, 7, 11)),
    (r"(?:m|mi|min|-)(?:7|9|11|13)", "m7", (0, 3, 7, 10)),
    (r"m(?!a)|-|mmaj", "m", (0, 3, 7)),
    (r"\d*sus|5", "5", (0, 7)),
    (r"7|9|11|13|alt", "7", (0, 4, 7, 10)),
    (r"", "", (0, 4, 7)),
)
# The suffix of a chord symbol, by the start of its `kind` in MusicXML.
_SUFFIXES = {
    "major-minor": "m", "major-sixth": "", "major-": "maj7", "minor-sixth": "m", "minor-": "m7", "minor": "m",
    "dominant": "7", "half": "ø", "diminished-": "dim7", "dim": "dim", "aug": "aug", "sus": "sus", "power": "5",
}  # fmt: skip


@dataclass
class Written:
    notes: list[Row] = field(default_factory=list)  # in seconds, with tied notes joined
    chords: list[Row] = field(default_factory=list)  # the notes of the chord symbols
    heads: int = 0  # how many pitched notes the file has
    heads_read: int = 0

    def in_seconds(self, tempos: dict[float, float]) -> "Written":
        """For a reader that counts quarter notes. `tempos` has how many of them last a minute, from each time on."""
        changes, speeds = np.array(sorted(({0.0: _BEATS_A_MINUTE} | tempos).items())).T
        starts = np.append(0, np.cumsum(np.diff(changes) * 60 / speeds[:-1]))
        rows = np.array(self.notes + self.chords, float).reshape(-1, 3)
        last = np.searchsorted(changes, rows[:, :2], side="right") - 1
        rows[:, :2] = starts[last] + (rows[:, :2] - changes[last]) * 60 / speeds[last]
        return replace(self, notes=rows[: len(self.notes)].tolist(), chords=rows[len(self.notes) :].tolist())

    def played(self) -> Notes:
        notes, chords = (np.array(rows, float).reshape(-1, 3) for rows in (self.notes, self.chords))
        if not np.isfinite(notes).all() or not np.isfinite(chords).all():
            raise BadScoreError("the score has a tempo or a length that is not a number")
        rows = np.vstack([notes, *_in_gaps(chords, notes)])
        rows = rows[(rows[:, 1] > rows[:, 0]) & (rows[:, 2] >= 12) & (rows[:, 2] < 128)]
        rows = rows[np.lexsort((rows[:, 2], rows[:, 0]))]
        return Notes.from_rows(np.column_stack([rows, np.tile((_VELOCITY, 0, 0), (len(rows), 1))]))


def midi_pitch(letter: str, octave: int, raised: int = 0) -> int:
    return 12 * (octave + 1) + _SEMITONES[letter.lower()] + raised


def placeholders(slashes: Iterable[tuple[Hashable, str, int]]) -> set[tuple[Hashable, str, int]]:
    """Of the voice, letter and octave of each note with a slash for a head, those that stand for no pitch.

    Programs store a slash as a note on one line of the staff. Slashes that move about have kept real pitches.
    """
    counts = Counter(slashes)
    totals = Counter(voice for voice, _, _ in counts.elements())
    return {
        slash
        for slash, count in counts.items()
        if count > totals[slash[0]] * (0.4 if slash[1:] in _MIDDLE_LINES else 0.9)
    }


def parse_symbol(text: str) -> tuple[str, list[int]] | None:
    """A chord symbol's plainest name and its pitches: `Bb-9` is `Bbm7`. None for other words."""
    if not (symbol := _SYMBOL.fullmatch(text.translate(_SIGNS).strip().removeprefix("("))):
        return None
    root = midi_pitch(symbol[1], 3, {"#": 1, "b": -1, "": 0}[symbol[2]])
    name, steps = next((name, steps) for start, name, steps in _QUALITIES if re.match(start, symbol[3]))
    return symbol[1] + symbol[2] + name, [root - 12, *(root + step for step in steps)]


def suffix_of_kind(kind: str) -> str:
    return next((suffix for start, suffix in _SUFFIXES.items() if kind.startswith(start)), "")


def held_chords(changes: dict[float, list[int]], end: float) -> list[Row]:
    """The pitches that begin at each time, held until the next."""
    times = pairwise([*sorted(changes), end])
    return [[start, stop, pitch] for start, stop in times for pitch in changes[start]]


def _in_gaps(chords: np.ndarray, notes: np.ndarray) -> Iterable[np.ndarray]:
    """The parts of `chords` that lie in the long silences of `notes`. Both are (rows, 3)."""
    notes = notes[notes[:, 0].argsort()]
    starts = np.append(0, np.maximum.accumulate(notes[:, 1]))
    ends = np.append(notes[:, 0], chords[:, 1].max(initial=0))
    is_long = ends - starts >= (_SHORTEST_GAP if len(notes) else 0)
    for start, end in zip(starts[is_long], ends[is_long], strict=True):
        within = chords[(chords[:, 0] < end) & (chords[:, 1] > start + 0.01)]
        yield np.column_stack([within[:, :2].clip(start, end), within[:, 2]])
