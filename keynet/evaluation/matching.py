"""Which piece a path in someone's table stands for.

The path may have been written from another folder or another machine, or for a copy in another format. It goes to
the piece that is that very file, or else to the one whose path ends most like it.
"""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from keynet.data.piece import Piece
from keynet.data.sources import FileSource
from keynet.io.tables import Row, folded

_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$")
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")  # as `write_csv` puts it


class _Likeness(NamedTuple):
    is_same: bool
    is_whole: bool = True  # the shorter of the two paths is the end of the other
    shared_parts: int = 0
    has_suffix: bool = True


class PieceFinder:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._by_name = {_plain(piece.name): piece.name for piece in pieces}
        self._by_file: dict[str, str] = {}
        self._by_stem: dict[str, list[tuple[str, list[str]]]] = defaultdict(list)
        for piece in pieces:
            spellings = [piece.name]
            if isinstance(piece.source, FileSource):
                self._by_file[_real(piece.source.path)] = piece.name
                spellings.append(str(piece.source.path))
            for parts in map(_parts, spellings):
                self._by_stem[_SUFFIX.sub("", parts[-1])].append((piece.name, parts))

    def rows_by_piece(self, rows: Sequence[Row], column: str) -> dict[str, list[Row]]:
        """The rows that stand for each piece, by its name. Rows about other music are left out."""
        matches = [(row, *match) for row in rows if (match := self._closest(row, column))]
        # Where the folders agree as a rule, a file of the same name in another folder is other music.
        if 2 * sum(likeness.is_whole for *_, likeness in matches) >= len(matches):
            matches = [match for match in matches if match[2].is_whole]
        best: dict[str, _Likeness] = {}
        for _, name, likeness in matches:
            best[name] = max(likeness, best.get(name, likeness))
        found = defaultdict(list)
        for row, name, likeness in matches:
            if likeness == best[name]:
                found[name].append(row)
        return dict(found)

    def _closest(self, row: Row, column: str) -> tuple[str, _Likeness] | None:
        likenesses = self._likenesses(row, column)
        if not likenesses:
            return None
        best = max(likenesses.values())
        first, *others = (name for name, likeness in likenesses.items() if likeness == best)
        if others and best.is_whole:
            raise row.error(f"{row.cells[column]!r} may be {first!r} or {others[0]!r}; give its folder too")
        return None if others else (first, best)

    def _likenesses(self, row: Row, column: str) -> dict[str, _Likeness]:
        written = _plain(row.cells[column])
        if name := (
            self._by_file.get(_real(row.path.parent / written))
            or self._by_name.get(written)
            or self._by_file.get(_real(written))
        ):
            return {name: _Likeness(is_same=True)}
        parts = _parts(written)
        likenesses: dict[str, _Likeness] = {}
        for stem in dict.fromkeys((parts[-1], _SUFFIX.sub("", parts[-1]))):
            for name, own in self._by_stem.get(stem, ()):
                folders = len(os.path.commonprefix([parts[-2::-1], own[-2::-1]]))  # noqa: RUF071
                is_whole = folders + 1 == min(len(parts), len(own))
                likenesses[name] = _joined(
                    _Likeness(False, is_whole, folders, parts[-1] == own[-1]), likenesses.get(name)
                )
        return likenesses


def _joined(one: _Likeness, other: _Likeness | None) -> _Likeness:
    """The best of a piece's name and of its file's path."""
    return _Likeness(*map(max, one, other or one))  # type: ignore[arg-type]


def _plain(path: str) -> str:
    path = unquote(path.removeprefix("file://")) if path.startswith("file://") else path
    return unicodedata.normalize("NFC", _FORMULA_GUARD.sub("", path)).replace("\\", "/")


def _real(path: str | Path) -> str:
    return unicodedata.normalize("NFC", os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111


def _parts(path: str) -> list[str]:
    return [folded(part) for part in _plain(path).split("/") if part not in ("", ".", "..")] or [""]
