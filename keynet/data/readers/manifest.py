"""Anyone's music: a CSV with `path` and `key`, and optionally `group`, `split` and other columns."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.readers._paths import (
    FileFinder,
    distinct_names,
    existing_paths,
    in_corpus,
    is_file,
    soundfont_path,
)
from keynet.data.sources import FileSource
from keynet.data.splitting.splits import parse_split
from keynet.errors import KeynetError, UnreadableFileError, require_count
from keynet.io.files import FilePath
from keynet.io.tables import Row, read_table, without_duplicates
from keynet.io.tables.lab import read_lab
from keynet.registry import DATASETS
from keynet.theory import Segment, parse_label
from keynet.theory.spelling import is_label

MANIFEST_NAME = "manifest.csv"
_OWN_COLUMNS = ("path", "key", "group", "split")


@DATASETS.register("manifest")
def read_manifest(
    path: FilePath | Sequence[FilePath] | None = None,
    soundfont: FilePath | None = None,
    annotator: int = 1,
) -> list[Piece]:
    """The pieces of one manifest, or of several. A folder stands for the manifest.csv in it.

    With several, each piece gets a `corpus` column, and its name starts with the corpus. Local keys come
    from the `.lab` beside a piece, or for `annotator` N above 1 from `annotatorN/` beside it.
    """
    require_count(annotator=annotator)
    locations = existing_paths(path, f"a CSV file, or a folder with a {MANIFEST_NAME}")
    manifests = list(dict.fromkeys(each / MANIFEST_NAME if each.is_dir() else each for each in locations))
    font = soundfont_path(soundfont)
    corpora = dict(zip(manifests, _corpus_names(manifests), strict=True))
    first_rows: dict[Path, Row] = {}  # a file that is listed twice takes its name from the first row
    entries = []
    for row, file in (entry for manifest in manifests for entry in _listed_files(manifest)):
        first = first_rows.setdefault(file, row)
        piece = _piece(row, _written_path(first), FileSource(file, font), annotator)
        entries.append((row, file, in_corpus([piece], corpora[first.path])[0] if len(corpora) > 1 else piece))
    pieces = without_duplicates(entries)
    if annotator > 1 and not any(piece.segments for piece in pieces):
        raise KeynetError(
            f"dataset.annotator is {annotator}, but no piece has a .lab in annotator{annotator}/"
        )
    return pieces


def _corpus_names(manifests: list[Path]) -> list[str]:
    named = [each.parent if each.name == MANIFEST_NAME else each.with_suffix("") for each in manifests]
    return distinct_names(named if len(set(named)) == len(named) else manifests)


def _listed_files(manifest: Path) -> list[tuple[Row, Path]]:
    finder = FileFinder()

    def evidence(rows: list[Row]) -> int:
        paths = (row.cells["path"] for row in rows if not row.cells["path"].isascii())
        files = sum(is_file(finder.find(manifest.parent, path)) for path in paths)
        return files + sum(is_label(row.cells["key"]) for row in rows)

    listed = []
    for row in read_table(manifest, ("path", "key"), evidence=evidence):
        written = _written_path(row)
        file = finder.find(manifest.parent, row.cells["path"])
        is_remark = written.startswith("#") or sum(map(bool, row.cells.values())) == 1
        if is_remark and not is_file(file) and not is_file(file.parent / f"{file.stem}.lab"):
            row.warn(f"{written!r} is no file, so the line is taken for a remark")
            continue
        if _composed(file.name) != Path(written).name and "\\" not in file.name:
            row.warn(f"there is no {written!r}, so {file.name!r} is taken for it")
        listed.append((row, Path(os.path.realpath(file.parent), file.name)))
    if not listed:
        raise UnreadableFileError(manifest, "there are no pieces under the header")
    return listed


def _piece(row: Row, name: str, source: FileSource, annotator: int) -> Piece:
    segments = _local_keys(source.path, annotator)
    if not row.cells["key"] and not segments:
        row.warn(f"{name!r} has no key and no .lab file, so it is neither trained on nor scored")
    return Piece(
        name=name,
        source=source,
        label=row.parse("key", parse_label) if row.cells["key"] else None,
        segments=segments,
        group=_composed(row.cells.get("group", "")) or None,
        split=row.parse("split", parse_split),
        columns={column: _composed(cell) for column, cell in row.cells.items() if column not in _OWN_COLUMNS},
    )


def _written_path(row: Row) -> str:
    if not row.cells["path"]:
        raise row.error("the path is empty")
    return _composed(row.cells["path"].replace("\\", "/"))


def _composed(text: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)


def _local_keys(file: Path, annotator: int) -> tuple[Segment, ...]:
    folder = file.parent if annotator == 1 else file.parent / f"annotator{annotator}"
    lab = next(filter(is_file, (folder / f"{file.stem}{suffix}" for suffix in (".lab", ".LAB"))), None)
    return read_lab(lab) if lab else ()
