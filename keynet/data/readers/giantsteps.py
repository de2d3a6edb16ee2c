"""Electronic dance music: the GiantSteps key set (Knees et al., 2015) and its MTG key set (Faraldo)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.readers._paths import (
    CLIP_SUFFIXES,
    distinct_names,
    existing_paths,
    find_files,
    in_corpus,
    is_file,
)
from keynet.data.sources import FileSource
from keynet.data.splitting.groups import linked_groups
from keynet.errors import UnreadableFileError, require_choice
from keynet.io.files import FilePath
from keynet.io.tables import Row, read_table, without_duplicates
from keynet.io.tables.annotation import Annotation
from keynet.io.tables.decimals import as_digits
from keynet.registry import DATASETS
from keynet.theory import MODES, Label, parse_key
from keynet.theory.spelling import is_label, names_church_mode

_CONFIDENCES = ("0", "1", "2")
_UNKNOWN = ("-", "")
_ALTERNATIVES = re.compile(r"/|(?<=[a-g#])-(?=[a-g]#? )")


@DATASETS.register("giantsteps")
def read_giantsteps(
    path: FilePath | Sequence[FilePath] | None = None, min_confidence: int = 0
) -> list[Piece]:
    """The tracks of either set, or of both: give both folders, or the folder that holds them.

    The MTG set rates each label from 0 to 2. A label rated below `min_confidence` is not used. Its tracks
    are grouped by artist.
    """
    require_choice("dataset.min_confidence", min_confidence, (0, 1, 2))
    locations = existing_paths(path, "the folder that holds annotations/ and audio/")
    folders = list(dict.fromkeys(folder for location in locations for folder in _set_folders(location)))
    pieces = []
    for folder, corpus in zip(folders, distinct_names(folders), strict=True):
        tracks = _read_set(folder, min_confidence)
        pieces += tracks if len(folders) == 1 else in_corpus(tracks, corpus)
    return pieces


def _set_folders(location: Path) -> list[Path]:
    annotations = list(location.glob("annotations")) or sorted(location.glob("*/annotations"))
    return [folder.parent for folder in annotations] or [location]


def _read_set(folder: Path, min_confidence: int) -> list[Piece]:
    audio = find_files(folder / "audio", ".+", CLIP_SUFFIXES)
    rows = _label_rows(folder / "annotations", set(audio))
    if not rows:
        raise UnreadableFileError(folder, "no key labels, such as annotations/key/10089.LOFI.key")
    groups = linked_groups(_artists(folder / "annotations" / "beatport_metadata.txt"))
    pieces = []
    for track in sorted(rows.keys() | audio.keys()):
        file = audio.get(track, folder / "audio" / f"{track}.mp3")
        annotation, confidence = (
            _rated_label(rows[track], min_confidence) if track in rows else (Annotation(), "")
        )
        columns = {"confidence": confidence} if confidence else {}
        name, group = f"audio/{file.name}", groups.get(track.partition(".")[0])
        pieces.append(Piece.annotated(name, FileSource(file), annotation, group=group, columns=columns))
    return pieces


def _artists(path: Path) -> dict[str, list[str]]:
    """By the track's number. Only the MTG set has this file."""
    rows = read_table(path, ("id", "artist")) if is_file(path) else []
    return {as_digits(row.cells["id"]): row.cells["artist"].split(",") for row in rows}


def _label_rows(folder: Path, tracks_with_audio: set[str]) -> dict[str, Row]:
    """Each track's own label file. The MTG set's list of all labels stands in where that is missing."""
    rows = {track: _read_key_file(file) for track, file in find_files(folder / "key", ".+", [".key"]).items()}
    if not is_file(folder / "annotations.txt"):
        return rows
    listed = _read_list(folder / "annotations.txt")
    return {track: row for track, row in listed.items() if track in tracks_with_audio or not rows} | rows


def _read_key_file(path: Path) -> Row:
    rows = read_table(path, ("key", "confidence", "comment"), fit=_fit)
    if len(rows) != 1:
        raise UnreadableFileError(path, f"expected one line with a key; found {len(rows)}")
    [row] = rows
    if row.cells["key"] in _CONFIDENCES:  # the key is blank, so the rating comes first
        return replace(row, cells={"key": "", "confidence": row.cells["key"]})
    return row


def _read_list(path: Path) -> dict[str, Row]:
    entries = []
    rows: dict[str, Row] = {}
    for row in read_table(path, ("id", "manual key", "c")):
        number = as_digits(row.cells["id"])
        if not number.isdecimal():
            raise row.error(f"the ID is {number!r}; expected a track's number, such as 5061")
        cells = {"key": row.cells["manual key"], "confidence": row.cells["c"]}
        rows.setdefault(f"{number}.LOFI", replace(row, cells=cells))
        entries.append((row, number, _rated_label(replace(row, cells=cells), 0)))
    without_duplicates(entries)
    return rows


def _fit(cells: list[str]) -> float:
    """Spaces part `C minor` too, so a reading counts only where a rating or nothing follows the key."""
    key, confidence = [*cells, "", ""][:2]
    confidence = as_digits(confidence)
    is_key = key in ("-", *_CONFIDENCES) or is_label(key) or any(map(is_label, _alternatives(key)))
    return (confidence in _CONFIDENCES) * 2 + (is_key and not confidence)


def _rated_label(row: Row, min_confidence: int) -> tuple[Annotation, str]:
    confidence = as_digits(row.cells["confidence"])
    if confidence and confidence not in _CONFIDENCES:
        raise row.error(f"the confidence is {confidence!r}; expected 0, 1 or 2")
    annotation = row.parse("key", _parse_keys)
    return (Annotation() if confidence and int(confidence) < min_confidence else annotation), confidence


def _alternatives(text: str) -> list[str]:
    """`e / b / a minor` shares its mode, and `g minor/major` its tonic. Both come back written out."""
    parts = [part.strip() for part in _ALTERNATIVES.split(text.lower())]
    if len(parts) == 1:
        return [text]
    shared_mode = next((mode for part in parts for mode in MODES if part.endswith(mode)), "")
    tonic = ""
    keys = []
    for part in parts:
        mode = next((mode for mode in MODES if part.endswith(mode)), shared_mode)
        tonic = part.removesuffix(mode).strip() or tonic
        keys.append(f"{tonic} {mode}")
    return keys


def _parse_keys(text: str) -> Annotation:
    if text in _UNKNOWN:
        return Annotation()
    if names_church_mode(text):
        return Annotation.of_text(text)
    return Annotation(Label(frozenset(map(parse_key, _alternatives(text)))))
