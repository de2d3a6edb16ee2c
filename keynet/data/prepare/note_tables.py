"""Classical music from tables of notes and harmonies: DCML's corpora, and When in Rome as dilemmadata has it.

The notes are played as written, without repeats, at 100 quarter notes a minute and at one loudness.
"""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from pathlib import Path

from keynet.data.prepare.downloads import downloaded_files
from keynet.data.prepare.midi_set import LabelledNotes, segments_from_changes, write_midi_set
from keynet.errors import KeynetError
from keynet.io.tables import Row, read_table
from keynet.theory import Key, Label, Notes, parse_key
from keynet.theory.scale import DEGREES

_QUARTER_SECONDS, _VELOCITY = 0.6, 80
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii")
_TEST_MUSIC = re.compile("winterreise|wtc|well.tempered", re.IGNORECASE)
_ALSO_IN_DCML = ("abc-", "bps-", "mps-")  # Beethoven's quartets and sonatas, and Mozart's sonatas
_COLLECTIONS = ("chorales", "haydn", "madrigals", "tavern", "variations")


def prepare_dcml(source: Path, folder: Path) -> list[str]:
    """Each corpus is a group. Winterreise is left out, as it is a test set."""
    with downloaded_files(source, r".+\.(notes|harmonies)\.tsv", without=folder) as found:
        pieces = {}
        for notes in (path for path in found if path.name.endswith(".notes.tsv")):
            corpus, name = (
                re.sub("-(main|master)$", "", notes.parents[1].name),
                notes.name.removesuffix(".notes.tsv"),
            )
            harmonies = notes.parents[1] / "harmonies" / f"{name}.harmonies.tsv"
            if harmonies.is_file() and not _TEST_MUSIC.search(corpus):
                pieces[f"{corpus}/{name}"] = partial(_dcml_piece, notes, harmonies, corpus)
        return write_midi_set(source, folder, pieces, "DCML's corpora, each with notes/ and harmonies/")


def prepare_when_in_rome(source: Path, folder: Path) -> list[str]:
    """What DCML's corpora or the test sets also hold is left out. The global key is the first local one."""
    with downloaded_files(source, r".+_joint\.tsv", without=folder) as found:
        pieces = {}
        for path in found:
            name = path.name.removesuffix("_joint.tsv")
            if not name.startswith(_ALSO_IN_DCML) and not _TEST_MUSIC.search(name):
                group = next((word for word in _COLLECTIONS if word in name), "lieder")
                pieces[f"{group}/{name}"] = partial(_when_in_rome_piece, path, group)
        return write_midi_set(source, folder, pieces, "johentsch/dilemmadata, with its files NAME_joint.tsv")


def _dcml_piece(notes_path: Path, harmonies_path: Path, corpus: str) -> LabelledNotes:
    # A first ending has no `quarterbeats`.
    rows = [
        row
        for row in read_table(notes_path, ("quarterbeats", "duration_qb", "midi", "tied"))
        if row.cells["quarterbeats"]
    ]
    notes = _played(
        (
            _seconds(row, "quarterbeats"),
            _seconds(row, "duration_qb"),
            _pitch(row, "midi"),
            row.cells["tied"] in ("0", "-1"),
        )
        for row in rows
    )
    harmonies = read_table(harmonies_path, ("quarterbeats", "globalkey", "localkey"))
    harmonies = [row for row in harmonies if row.cells["quarterbeats"] and row.cells["localkey"]]
    if not harmonies:
        raise KeynetError("it has no keys")
    key = harmonies[0].parse("globalkey", parse_key)
    changes = [
        (_seconds(row, "quarterbeats"), row.parse("localkey", partial(_key_of_numeral, key)))
        for row in harmonies
    ]
    return LabelledNotes(
        notes, Label.of_key(key), corpus, {1: segments_from_changes(changes, notes.duration)}
    )


def _when_in_rome_piece(path: Path, group: str) -> LabelledNotes:
    rows = read_table(path, ("j_offset", "s_duration", "s_midi", "s_isonset", "a_localkey"))
    notes = _played(
        (
            _seconds(row, "j_offset"),
            _seconds(row, "s_duration"),
            _pitch(row, "s_midi"),
            row.cells["s_isonset"] == "False",
        )
        for row in rows
    )
    changes = [
        (_seconds(row, "j_offset"), row.parse("a_localkey", lambda text: parse_key(text.replace("-", "b"))))
        for row in rows
        if row.cells["a_localkey"]
    ]
    if not (segments := segments_from_changes(changes, notes.duration)):
        raise KeynetError("it has no keys")
    return LabelledNotes(notes, Label.of_key(segments[0].key), group, {1: segments})


def _number(row: Row, column: str) -> Fraction:
    try:
        return Fraction(row.cells[column])
    except (ValueError, ZeroDivisionError):
        raise row.error(f"the {column} is {row.cells[column]!r}; expected a number") from None


def _seconds(row: Row, column: str) -> float:
    return max(0.0, float(_number(row, column)) * _QUARTER_SECONDS)


def _pitch(row: Row, column: str) -> int:
    if (pitch := int(_number(row, column))) not in range(128):
        raise row.error(f"the {column} is {pitch}; expected 0 to 127")
    return pitch


def _played(written: Iterable[tuple[float, float, int, bool]]) -> Notes:
    """From each note's start, duration, pitch, and whether it is tied to an earlier one. Grace notes are left out."""
    rows: list[list[float]] = []
    by_end: dict[tuple[int, float], list[float]] = {}
    for start, duration, pitch, is_tied in sorted(note for note in written if note[1] > 0):
        row = by_end.pop((pitch, round(start, 2)), None) if is_tied else None
        if row is None:
            rows.append(row := [start, start, pitch, _VELOCITY, 0, 0])
        row[1] = start + duration
        by_end[pitch, round(row[1], 2)] = row
    return Notes.from_rows(rows)


def _key_of_numeral(global_key: Key, text: str) -> Key:
    """`bVI` or `ii`, as a degree of the global key's scale. `V/V` is the dominant's dominant."""
    key = global_key
    for part in reversed(text.split("/")):
        numeral = part.lstrip("b#")
        if numeral.lower() not in _NUMERALS:
            raise KeynetError(f"unknown local key {text!r}; expected a Roman numeral")
        semitones = DEGREES[key.mode][_NUMERALS.index(numeral.lower())] + part.count("#") - part.count("b")
        key = Key((key.tonic + semitones) % 12, "major" if numeral.isupper() else "minor")
    return key
