"""Anyone's music: a CSV with `path` and `key`, and optionally `group`, `split` and other columns."""

import codecs
import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.readers._label_finder import LabelFinder
from keynet.data.readers._path_pattern import PathPattern
from keynet.data.readers._paths import (
    FileFinder,
    distinct_names,
    existing_path,
    existing_paths,
    in_corpus,
    is_file,
    soundfont_path,
)
from keynet.data.sources import FileSource
from keynet.data.splitting.splits import parse_split
from keynet.errors import KeynetError, UnreadableFileError, require_choice, require_count
from keynet.io.files import FilePath
from keynet.io.tables import Row, read_table, without_duplicates
from keynet.io.tables.annotation import Annotation
from keynet.io.tables.key_columns import MODE_COLUMNS, is_bare_tonic, joined_key, mode_columns
from keynet.registry import DATASETS

MANIFEST_NAME = "manifest.csv"
_ROLES = ("path", "key", "mode", "group", "split", "label_file")


@DATASETS.register("manifest")
def read_manifest(
    path: FilePath | Sequence[FilePath] | None = None,
    soundfont: FilePath | None = None,
    annotator: int = 1,
    columns: Mapping[str, str | None] | None = None,
    pattern: str | None = None,
    labels: FilePath | None = None,
    check_chords: bool = True,
    encoding: str | None = None,
) -> list[Piece]:
    """The pieces of one manifest, or of several.

    Args:
        path: A CSV file, a folder with a manifest.csv, or a list of them. With several, each piece gets a
            `corpus` column, and its name starts with the corpus.
        soundfont: What FluidSynth plays notes on. None takes the built-in synthesiser.
        annotator: N above 1 takes the label files in `annotatorN/`, or a JAMS file's Nth annotation.
        columns: The manifest's own names for `path`, `key`, `mode`, `group`, `split` and `label_file`.
        pattern: Makes each path from its row, as in `audio/{id:06}.mp3`.
        labels: A folder of label files, named as the music is. None looks beside the music.
        check_chords: Whether to pass over label files whose triads change as fast as chords do.
        encoding: That of manifests and label files that are not Unicode, such as `cp1251`. None takes cp1252.
    """
    require_count(annotator=annotator)
    locations = existing_paths(path, f"a CSV file, or a folder with a {MANIFEST_NAME}")
    manifests = list(dict.fromkeys(each / MANIFEST_NAME if each.is_dir() else each for each in locations))
    font, named = soundfont_path(soundfont), _named_columns(columns or {})
    folder = existing_path(labels, "a folder of label files", "dataset.labels") if labels else None
    encoding = _known_encoding(encoding)
    label_finder = LabelFinder(folder, annotator, check_chords, encoding)
    corpora = dict(zip(manifests, _corpus_names(manifests), strict=True))
    firsts: dict[Path, _Listing] = {}  # a file that is listed twice takes its name from the first row
    entries = []
    for manifest in [_Manifest(location, named, pattern, label_finder, encoding) for location in manifests]:
        for listing in manifest.listings:
            first = firsts.setdefault(listing.file, listing)
            piece = manifest.piece(listing, first.name, font)
            piece = in_corpus([piece], corpora[first.row.path])[0] if len(corpora) > 1 else piece
            entries.append((listing.row, listing.file, piece))
    label_finder.warn_of_chords()
    pieces = without_duplicates(entries)
    if annotator > 1 and not any(piece.segments for piece in pieces):
        raise KeynetError(
            f"dataset.annotator is {annotator}, but no piece has a .lab in annotator{annotator}/"
        )
    if folder and not any(
        label_finder.has_file_for(file) or label_finder.task_files(file) for file in firsts
    ):
        raise UnreadableFileError(folder, f"no label file here is named as a piece is, as {pieces[0].name}")
    return pieces


@dataclass(frozen=True)
class _Listing:
    row: Row
    name: str  # the path as it is written
    file: Path


class _Manifest:
    """One table, and which of its columns plays which role."""

    def __init__(
        self,
        path: Path,
        named: dict[str, str],
        pattern: str | None,
        labels: LabelFinder,
        encoding: str | None,
    ) -> None:
        self._folder, self._files, self._labels = path.parent, FileFinder(), labels
        self._column = {role: role for role in _ROLES} | named
        self._pattern = PathPattern(pattern, self._column["path"]) if pattern else None
        self._path_columns = self._pattern.columns if self._pattern else [self._column["path"]]
        columns = [*dict.fromkeys([*self._path_columns, *named.values()])]
        rows = read_table(path, columns, encoding=encoding)
        self.listings = [listing for row in rows if (listing := self._listing(row))]
        if not self.listings:
            raise UnreadableFileError(path, "there are no pieces under the header")
        self._warn_of_encoding()
        labels.expect(listing.file for listing in self.listings)
        header = rows[0].cells
        if "key" not in named and "key" not in header and "tonic" in header:
            self._column["key"] = "tonic"
        self._modes = [named["mode"]] if "mode" in named else self._usual_mode_columns(rows)
        if not {self._column["key"], self._column["label_file"], *self._modes} & header.keys() and not any(
            labels.has_file_for(listing.file) or self._task_files(listing) for listing in self.listings
        ):
            raise UnreadableFileError(
                path,
                f"there is no column 'key', and no label file; name one of {', '.join(header)} "
                "with dataset.columns.key=NAME, or a folder of label files with dataset.labels=FOLDER",
            )

    def piece(self, listing: _Listing, name: str, soundfont: Path | None) -> Piece:
        row, column = listing.row, self._column
        text = joined_key(row, column["key"], self._modes)
        annotation = row.parse(column["key"], lambda _: Annotation.of_text(text))
        annotation = annotation.with_local_keys(self._label_file(listing))
        label_files = self._task_files(listing)
        if annotation.label is None and not label_files:
            row.warn(f"{name!r} has no key and no .lab file, so it is neither trained on nor scored")
        own = {*(column[role] for role in _ROLES if role != "mode"), *self._path_columns}
        return Piece.annotated(
            name,
            FileSource(listing.file, soundfont),
            annotation,
            group=_composed(row.cells.get(column["group"], "")) or None,
            split=row.parse(column["split"], parse_split),
            columns={title: _composed(cell) for title, cell in row.cells.items() if title not in own},
            label_files=label_files,
        )

    def _task_files(self, listing: _Listing) -> dict[str, Path]:
        original = self._pattern and listing.row.cells.get(self._column["path"])
        beside_original = (
            self._labels.task_files(self._files.find(self._folder, original)) if original else {}
        )
        return beside_original | self._labels.task_files(listing.file)

    def _label_file(self, listing: _Listing) -> Annotation:
        if written := listing.row.cells.get(self._column["label_file"]):
            return self._labels.read(self._files.find(self._folder, written))
        original = listing.row.cells.get(self._column["path"])
        if self._pattern and original and not self._labels.has_file_for(listing.file):
            # The pattern may name stored features, while the labels lie beside the music.
            return self._labels.labels_of(self._files.find(self._folder, original))
        return self._labels.labels_of(listing.file)

    def _usual_mode_columns(self, rows: list[Row]) -> list[str]:
        modes = mode_columns(rows)
        unread = [name for name in MODE_COLUMNS if name in rows[0].cells]
        bare = [row for row in rows if is_bare_tonic(row.cells.get(self._column["key"], ""))]
        if unread and bare and not modes:
            bare[0].warn(f"the column {unread[0]!r} names no major or minor, so it is not joined to the key")
        return modes

    def _typed_path(self, row: Row) -> str:
        return self._pattern.path_of(row) if self._pattern else row.cells[self._column["path"]]

    def _warn_of_encoding(self) -> None:
        """A name that was read in the wrong code page shows as a missing file."""
        missing = (each for each in self.listings if not each.name.isascii() and not is_file(each.file))
        if first := next(missing, None):
            first.row.warn(
                f"there is no file {first.name!r}; the table was read as {first.row.encoding}, "
                "and dataset.encoding=NAME names another encoding"
            )

    def _listing(self, row: Row) -> _Listing | None:
        if not (typed := self._typed_path(row)):
            raise row.error("the path is empty")
        name, file = _composed(typed.replace("\\", "/")), self._files.find(self._folder, typed)
        is_remark = name.startswith("#") or sum(map(bool, row.cells.values())) == 1
        original = self._folder / row.cells.get(self._column["path"], "")  # which a pattern replaces
        traces = (file, file.parent / f"{file.stem}.lab", original)
        if is_remark and not any(map(is_file, traces)) and not self._labels.has_file_for(file):
            row.warn(f"{name!r} is no file, so the line is taken for a remark")
            return None
        if _composed(file.name) != Path(name).name and "\\" not in file.name:
            row.warn(f"there is no {name!r}, so {file.name!r} is taken for it")
        return _Listing(row, name, Path(os.path.realpath(file.parent), file.name))


def _named_columns(columns: Mapping[str, str | None]) -> dict[str, str]:
    for role in columns:
        require_choice("a role in dataset.columns", role, _ROLES)
    return {role: " ".join(str(name).lower().split()) for role, name in columns.items() if name is not None}


def _known_encoding(name: str | None) -> str | None:
    try:
        return None if name is None else codecs.lookup(str(name)).name
    except (LookupError, ValueError):
        raise KeynetError(f"dataset.encoding is {name!r}; expected an encoding, such as cp1251") from None


def _corpus_names(manifests: list[Path]) -> list[str]:
    named = [each.parent if each.name == MANIFEST_NAME else each.with_suffix("") for each in manifests]
    return distinct_names(named if len(set(named)) == len(named) else manifests)


def _composed(text: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)
