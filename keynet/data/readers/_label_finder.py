"""Finding and reading the label file of each piece of a manifest."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from keynet.data.readers._paths import is_file
from keynet.errors import UnreadableFileError
from keynet.io.tables import folded
from keynet.io.tables.annotation import Annotation
from keynet.io.tables.lab import ChordFileError
from keynet.io.tables.label_files import LABEL_SUFFIXES, read_label_file

logger = logging.getLogger(__name__)

_ANNOTATOR = re.compile(r"annotator\d+")
_SUFFIXES_BESIDE = (".lab", ".LAB", ".jams")  # a .txt beside a song is more often its lyrics


class LabelFinder:
    """Looks in `folder`, at any depth, or else beside the music. Files of chords are passed over."""

    def __init__(self, folder: Path | None, annotator: int, check_chords: bool, encoding: str | None) -> None:
        self._folder, self._annotator, self._check_chords = folder, annotator, check_chords
        self._encoding = encoding
        self._chord_files: list[ChordFileError] = []
        self._doubtful: list[Path] = []
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        self._music: dict[str, list[Path]] = defaultdict(list)  # by stem
        self._task_files: dict[Path, dict[str, list[Path]]] = {}  # by folder, then by stem
        for path in sorted(folder.rglob("*")) if folder else ():
            if path.suffix.lower() in LABEL_SUFFIXES and is_file(path):
                self._by_stem[folded(path.stem)].append(path)

    def expect(self, music: Iterable[Path]) -> None:
        """Name all the music first, so that no piece takes the labels of a namesake in another folder."""
        for path in music:
            self._music[folded(path.stem)].append(path)

    def has_file_for(self, music: Path) -> bool:
        return bool(self._candidates(music))

    def task_files(self, music: Path) -> dict[str, Path]:
        """By the name of any task, the file `STEM.NAME.lab` for `music`."""
        root = self._folder or music.parent
        if root not in self._task_files:
            listing = self._task_files[root] = defaultdict(list)
            for path in sorted(
                root.rglob("*.*.[lL][aA][bB]") if self._folder else root.glob("*.*.[lL][aA][bB]")
            ):
                listing[folded(Path(path.stem).stem)].append(path)
        ranked = []
        for path in self._task_files[root].get(folded(music.stem), ()):
            folders = path.relative_to(root).parts[:-1]
            named = next(filter(_ANNOTATOR.fullmatch, folders), None)
            if named not in (None, f"annotator{self._annotator}"):
                continue
            own = [name for name in folders if name != named]
            if (shared := self._likeness(path, own, music) if self._folder else 0) is not None:
                ranked.append((shared, bool(named), path))
        return {Path(path.stem).suffix[1:].lower(): path for *_, path in sorted(ranked)}

    def labels_of(self, music: Path) -> Annotation:
        """Those of the best file for `music`. They are empty where there is none."""
        for equals in self._candidates(music):
            found = {path: own for path in equals if (own := self.read(path)) != Annotation()}
            if len(set(found.values())) > 1:
                first, second, *_ = found
                raise UnreadableFileError(
                    first, f"{second} also fits {music.name}; set dataset.labels to the folder of one of them"
                )
            if found:
                return next(iter(found.values()))
        return Annotation()

    def read(self, path: Path) -> Annotation:
        annotator = 1 if path.parent.name == f"annotator{self._annotator}" else self._annotator
        try:
            annotation, may_be_chords = read_label_file(path, annotator, self._check_chords, self._encoding)
        except ChordFileError as error:
            self._chord_files.append(error)
            return Annotation()
        self._doubtful += [path] * may_be_chords
        return annotation

    def warn_of_chords(self) -> None:
        remedy = "dataset.check_chords=false takes all triads for keys"
        if self._chord_files:
            logger.warning(
                "Label files that hold chords are not used: %d of them, such as %s (%s)",
                *(len(self._chord_files), self._chord_files[0], remedy),
            )
        if self._doubtful:
            logger.warning(
                "Cannot tell whether some label files hold keys or chords, so they are taken for keys: "
                "%d of them, such as %s",
                *(len(self._doubtful), self._doubtful[0]),
            )

    def _candidates(self, music: Path) -> list[list[Path]]:
        """The files that may label `music`, in sets that fit it equally well, the best first."""
        own_folder = f"annotator{self._annotator}"
        if self._folder is None:
            folder = music.parent if self._annotator == 1 else music.parent / own_folder
            paths = [folder / f"{music.stem}{suffix}" for suffix in _SUFFIXES_BESIDE]
            paths.append(music.parent / f"{music.stem}.jams")  # it may hold every annotator's keys
            return [[path] for path in dict.fromkeys(paths) if is_file(path)]
        ranks: dict[tuple[int, int], list[Path]] = defaultdict(list)
        for path in self._by_stem.get(folded(music.stem), ()):
            folders = path.relative_to(self._folder).parts[:-1]
            named = next(filter(_ANNOTATOR.fullmatch, folders), None)
            if (named or "annotator1") == own_folder or (not named and path.suffix.lower() == ".jams"):
                shared = self._likeness(path, [name for name in folders if name != named], music)
                if shared is not None:
                    ranks[-shared, LABEL_SUFFIXES.index(path.suffix.lower())].append(path)
        best = min(ranks, default=(0, 0))[0]
        return [ranks[rank] for rank in sorted(ranks) if rank[0] == best]

    def _likeness(self, path: Path, folders: list[str], music: Path) -> int | None:
        """How many folders the label file and the music share, or None where a namesake shares more."""
        own = _shared_end(folders, music.parts[:-1])
        namesakes = {
            other: _shared_end(folders, other.parts[:-1])
            for other in self._music[folded(music.stem)]
            if other.parent != music.parent
        }
        if own < max(namesakes.values(), default=0):
            return None
        if rival := next((other for other, shared in namesakes.items() if shared == own), None):
            raise UnreadableFileError(
                path, f"it may label {music} or {rival}; name each piece's file in a column label_file"
            )
        return own


def _shared_end(one: Sequence[str], other: Sequence[str]) -> int:
    """How many of their last folders two paths have in common."""
    pairs = zip(map(folded, reversed(one)), map(folded, reversed(other)), strict=False)
    return next((count for count, (a, b) in enumerate(pairs) if a != b), min(len(one), len(other)))
