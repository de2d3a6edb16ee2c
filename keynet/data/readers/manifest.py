"""Anyone's music: a CSV with `path` and `key`, and optionally `group`, `split` and other columns."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.readers.locations import (
    distinct_names,
    existing_paths,
    in_corpus,
    is_file,
    soundfont_path,
)
from keynet.data.sources import FileSource
from keynet.data.splits import parse_split
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.files import FilePath
from keynet.io.lab import read_lab
from keynet.io.tables import Row, read_table, without_duplicates
from keynet.registry import DATASETS
from keynet.theory import Segment, parse_label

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
    if not isinstance(annotator, int) or annotator < 1:
        raise KeynetError(f"dataset.annotator is {annotator!r}; expected a whole number from 1")
    locations = existing_paths(path, f"a CSV file, or a folder with a {MANIFEST_NAME}")
    manifests = list(dict.fromkeys(each / MANIFEST_NAME if each.is_dir() else each for each in locations))
    font = soundfont_path(soundfont)
    corpora = dict(zip(manifests, _corpus_names(manifests), strict=True))
    first_rows: dict[Path, Row] = {}  # a file that is listed twice takes its name from the first row
    entries = []
    for row in (row for manifest in manifests for row in _read_rows(manifest)):
        file = _locate(row)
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


def _read_rows(manifest: Path) -> list[Row]:
    rows = read_table(manifest, ("path", "key"), evidence=_count_found_files)
    if not rows:
        raise UnreadableFileError(manifest, "there are no pieces under the header")
    return rows


def _piece(row: Row, name: str, source: FileSource, annotator: int) -> Piece:
    segments = _local_keys(source.path, annotator)
    if not row.cells["key"] and not segments:
        row.warn(f"{name!r} has no key and no .lab file, so it is neither trained on nor scored")
    return Piece(
        name=name,
        source=source,
        label=row.parse("key", parse_label) if row.cells["key"] else None,
        segments=segments,
        group=row.cells.get("group") or None,
        split=row.parse("split", parse_split),
        columns={column: cell for column, cell in row.cells.items() if column not in _OWN_COLUMNS},
    )


def _written_path(row: Row) -> str:
    if not row.cells["path"]:
        raise row.error("the path is empty")
    return row.cells["path"].replace("\\", "/")


def _locate(row: Row) -> Path:
    written = _written_path(row)
    # macOS and other systems store the accents of a file name differently.
    spellings = [
        written,
        *(unicodedata.normalize(form, written) for form in ("NFC", "NFD")),
        row.cells["path"],
    ]
    files = [row.path.parent / spelling for spelling in dict.fromkeys(spellings)]
    file = next(filter(is_file, files), files[0])
    return Path(os.path.realpath(file.parent), file.name)


def _count_found_files(rows: list[Row]) -> int:
    return sum(is_file(_locate(row)) for row in rows if not row.cells["path"].isascii())


def _local_keys(file: Path, annotator: int) -> tuple[Segment, ...]:
    folder = file.parent if annotator == 1 else file.parent / f"annotator{annotator}"
    lab = next(filter(is_file, (folder / f"{file.stem}{suffix}" for suffix in (".lab", ".LAB"))), None)
    return read_lab(lab) if lab else ()
