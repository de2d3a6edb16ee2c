"""Humdrum kern, which is a table with every pitch spelled out, at the pitch that sounds.

No library reads it here. music21 loses spines that split twice, and its time grows with the square of the length.
After one slip in the rhythm, Verovio misplaces every later bar.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from keynet.errors import DamageWarning
from keynet.io.scores.formats import BadScoreError, decode_text
from keynet.io.scores.written import Row, Written, held_chords, midi_pitch, parse_symbol, suffix_of_kind

_PITCH = re.compile(r"(([a-gA-G])\2*)(#*)(-*)")
_LENGTH = re.compile(r"(\d+)(?:%(\d+))?")
_TEMPO = re.compile(r"\*MM(\d+(?:\.\d+)?)")


@dataclass
class _Spine:
    kind: str  # such as `**kern`
    end: float = 0.0  # of its last note or rest, in quarter notes
    is_percussion: bool = False


def read_kern(data: bytes, warn: Callable[[str], None]) -> Written:
    """The first piece."""
    lines = [(number, line.strip()) for number, line in enumerate(decode_text(data).split("\n"), 1)]
    starts = [index for index, (_, line) in enumerate(lines) if line.startswith("**") and "**kern" in line]
    if not starts:
        raise BadScoreError("not a kern score: it has no **kern spine")
    if len(starts) > 1:
        warn(f"the file has {len(starts)} pieces; using the first")
    piece, ragged = _Piece(lines[starts[0]][1].split()), []
    for number, line in lines[starts[0] + 1 :]:
        if piece.spines and line and line[0] != "!":
            readings = (re.split(gap, line) for gap in (r" *\t\s*", r"\s{2,}|\t", r"\s+"))
            if fields := next((each for each in readings if len(each) == len(piece.spines)), None):
                piece.add(fields)
            else:
                ragged.append(number)
    if ragged:
        fault = f"line {ragged[0]} does not have a field for each spine"
        fault += "" if "\t" in lines[starts[0]][1] else ", as when tabs have become spaces"
        if not piece.rows:
            raise BadScoreError(fault)
        warn(DamageWarning(f"{fault}; such lines are left out, {len(ragged)} in all"))
    elif piece.spines:
        warn(DamageWarning("the file is cut off; using the notes that could be read"))
    return piece.written()


class _Piece:
    """Times are in quarter notes."""

    def __init__(self, kinds: list[str]) -> None:
        self.spines = [_Spine(kind) for kind in kinds]
        self.rows: list[Row] = []
        self._now = self._end = 0.0
        self._tempos: dict[float, float] = {}
        self._chords: dict[float, list[int]] = {}
        self._tied: dict[tuple[int, float], list[Row]] = {}  # by pitch and end

    def written(self) -> Written:
        return Written(self.rows, held_chords(self._chords, self._end)).in_seconds(self._tempos)

    def add(self, fields: list[str]) -> None:
        if fields[0].startswith("*"):
            self.spines = list(self._interpret(fields))
        elif not fields[0].startswith("="):
            self._play(
                [(spine, field) for spine, field in zip(self.spines, fields, strict=True) if field != "."]
            )

    def _interpret(self, fields: list[str]) -> Iterator[_Spine]:
        """The spines after this line, which may split, join, exchange, add or end them."""
        spines = list(self.spines)
        if len(exchanged := [place for place, field in enumerate(fields) if field == "*x"]) == 2:
            spines[exchanged[0]], spines[exchanged[1]] = spines[exchanged[1]], spines[exchanged[0]]
        for field, run in groupby(zip(spines, fields, strict=True), key=lambda pair: pair[1]):
            neighbours = [spine for spine, _ in run]
            if (tempo := _TEMPO.match(field)) and float(tempo[1]):
                time = min((spine.end for spine in spines if spine.kind == "**kern"), default=0)
                self._tempos[max(time, self._now)] = float(tempo[1])
            for spine in [max(neighbours, key=lambda each: each.end)] if field == "*v" else neighbours:
                spine.kind = field if field.startswith("**") else spine.kind
                spine.is_percussion = field[5:6] == "X" if field.startswith("*clef") else spine.is_percussion
                yield from {"*-": [], "*^": [spine, replace(spine)], "*+": [spine, _Spine("")]}.get(
                    field, [spine]
                )

    def _play(self, events: list[tuple[_Spine, str]]) -> None:
        notes = [
            (spine, field) for spine, field in events if spine.kind == "**kern" and "q" not in field.lower()
        ]
        # What is on one line starts together, so a slip in one spine's rhythm goes no further.
        self._now = max([self._now, *(spine.end for spine, _ in notes)])
        for spine, field in notes:
            length = _length(field) or 1.0
            spine.end = self._now + length
            self._end = max(self._end, spine.end)
            for note in field.split() if not spine.is_percussion else ():
                self._add_note(note, self._now + (_length(note) or length))
        for spine, field in events:
            if spine.kind == "**mxhm":  # chord symbols, as in `B- minor-seventh`
                root, _, kind = field.partition(" ")
                symbol = parse_symbol(root.replace("-", "b") + suffix_of_kind(kind))
                self._chords[self._now] = symbol[1] if symbol else []

    def _add_note(self, note: str, end: float) -> None:
        if (name := _PITCH.search(note)) and "r" not in note.lower():
            octave = 3 + len(name[1]) if name[2].islower() else 4 - len(name[1])
            pitch = midi_pitch(name[2], octave, len(name[3]) - len(name[4]))
            if ("_" in note or "]" in note) and (waiting := self._tied.get((pitch, round(self._now, 6)))):
                row = waiting.pop()
            else:
                self.rows.append(row := [self._now, end, pitch])
            row[1] = end
            if "[" in note or "_" in note:
                self._tied.setdefault((pitch, round(end, 6)), []).append(row)


def _length(field: str) -> float | None:
    """That of its first note, in quarter notes. `0` is a breve, and `3%2` two thirds of a whole note."""
    if not (number := _LENGTH.search(note := field.split()[0])):
        return None
    wholes = int(number[2] or 1) / int(number[1]) if int(number[1]) else 2 ** len(number[1])
    return 4 * wholes * (2 - 0.5 ** note.count("."))
