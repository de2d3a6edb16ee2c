"""The music in folders, found as it is needed."""

import os
import re
from collections.abc import Callable, Iterable, Iterator

from keynet.io.audio import AUDIO_SUFFIXES
from keynet.io.symbolic import is_symbolic_name

# Not every name with a leading dot, `#` or `@`: there are albums such as "...And Justice for All".
_SYSTEM_NAMES = frozenset(
    (
        *("$recycle.bin", "recycler", "#recycle", "@recycle", ".recycle", "network trash folder"),
        *("@eadir", ".@__thumb", "@__thumb", ".thumbnails", ".wdmc", ".appledouble", "__macosx"),
        *("#snapshot", "@recently-snapshot", ".snapshot", ".snapshots", ".zfs", ".stversions"),
        *("system volume information", "lost+found", ".spotlight-v100", ".fseventsd", ".temporaryitems"),
        ".documentrevisions-v100",
    )
)
_SYSTEM_STARTS = ("._", ".keynet-", ".trash")
_DESKTOP_TRASH = re.compile(r"(^|/)\.local/share/Trash$")  # by its place, as an album may be named "Trash"


def is_system_file(name: str) -> bool:
    """Trash, thumbnails, snapshots and other things that systems leave among the music."""
    lowered = name.lower()
    return lowered in _SYSTEM_NAMES or lowered.startswith(_SYSTEM_STARTS)


def find_music(
    paths: Iterable[str], is_excluded: Callable[[str], bool] = lambda path: False
) -> Iterator[str | OSError]:
    """Files in the order given, each folder's by name. A folder that cannot be listed gives its error."""
    for path in paths:
        yield from _search(path, is_excluded) if os.path.isdir(path) else [path]


def _search(top: str, is_excluded: Callable[[str], bool]) -> Iterator[str | OSError]:
    seen = set()  # links may lead to a folder twice, or round in a circle
    pending = [(top, True)]
    while pending:
        path, is_folder = pending.pop()
        if not is_folder:
            yield path
        elif (real := os.path.realpath(path)) not in seen and (
            path == top or not _DESKTOP_TRASH.search(real)
        ):
            seen.add(real)
            try:
                pending += [entry for entry in reversed(_contents(path)) if not is_excluded(entry[0])]
            except OSError as error:
                yield error


def _contents(folder: str) -> list[tuple[str, bool]]:
    with os.scandir(folder) as entries:
        found = [(entry.path, _is_folder(entry)) for entry in entries if not is_system_file(entry.name)]
    return sorted(
        (path, is_folder)
        for path, is_folder in found
        if is_folder or os.path.splitext(path)[1].lower() in AUDIO_SUFFIXES or is_symbolic_name(path)
    )


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link to itself
        return False
