"""`dataset.pattern`: a file's path, made from the cells of its row."""

import re
from pathlib import Path, PurePosixPath

from keynet.errors import KeynetError
from keynet.io.tables import Row
from keynet.io.tables.decimals import as_digits

_FIELD = re.compile(r"\{([^{}:]+)(?::0(\d{1,2})d?)?\}")
_STEM = "stem"
_EXTENSION = re.compile(r"(\.chords)?\.[A-Za-z][A-Za-z0-9]{0,7}$")


class PathPattern:
    """`{NAME}` stands for the cell of that column, and `{NAME:06}` pads it with zeros to six digits.

    `{stem}` is the row's path without its extension, and a folder named `*` is any folder.
    """

    def __init__(self, pattern: str, path_column: str) -> None:
        self._pattern, self._path_column = pattern.replace("\\", "/"), path_column
        self._listings: dict[tuple[Path, str], dict[str, list[Path]]] = {}
        names = [match[1].strip().lower() for match in _FIELD.finditer(pattern)]
        if not names or {"{", "}"} & set(_FIELD.sub("", pattern)) or "*" in PurePosixPath(self._pattern).name:
            raise KeynetError(
                f"dataset.pattern is {pattern!r}; expected a path with columns in braces, "
                "such as audio/{id}.mp3 or audio/*/{id:06}.mp3"
            )
        self.columns = list(dict.fromkeys(path_column if name == _STEM else name for name in names))

    def path_of(self, row: Row) -> str:
        """The path, as seen from the table's folder. Where a `*` finds no file, it stays."""
        path = _FIELD.sub(lambda field: self._filled(field, row), self._pattern)
        if "*" not in self._pattern:
            return path
        top, _, below = path.partition("*")
        top, _, start = top.rpartition("/")
        folders, _, name = f"{start}*{below}".rpartition("/")
        root = row.path.parent / Path(top).expanduser()
        found = [Path(top, each).as_posix() for each in self._listing(root, folders).get(name, [])]
        if len(found) > 1:
            raise row.error(f"dataset.pattern fits both {found[0]!r} and {found[1]!r}")
        return found[0] if found else path

    def _filled(self, field: re.Match[str], row: Row) -> str:
        name = field[1].strip().lower()
        column = self._path_column if name == _STEM else name
        if not (cell := row.cells[column]):
            raise row.error(f"the {column} is empty")
        cell = _EXTENSION.sub("", cell) if name == _STEM else cell
        return as_digits(cell).zfill(int(field[2])) if field[2] else cell

    def _listing(self, root: Path, folders: str) -> dict[str, list[Path]]:
        if (root, folders) not in self._listings:
            listing = self._listings[root, folders] = {}
            for file in sorted(root.glob(f"{folders}/*")):
                listing.setdefault(file.name, []).append(file.relative_to(root))
        return self._listings[root, folders]
