"""The rule for every output that a user asks for: a file that is already there is never lost.

It is renamed, as `a.lab` to `a.old-1.lab`, unless the new contents are the same. Files that are keynet's own to
replace, such as a cache, use `atomic.replacing`.
"""

import filecmp
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from keynet.errors import KeynetError
from keynet.io.atomic import temporary_beside
from keynet.io.files import FilePath

logger = logging.getLogger(__name__)

_LONGEST_STEM_BYTES = 220  # which leaves room in a name for `.old-1` and the suffix


@contextmanager
def writing_output(path: FilePath, on_warning: Callable[[str], None] = logger.warning) -> Iterator[Path]:
    """Yield an empty, hidden file with the suffix of `path`, which takes that name on success.

    `on_warning` is told where the old file went. An empty one is not kept, and a symbolic link stays a link.
    """
    target = Path(os.path.realpath(path))
    with temporary_beside(Path(path)) as temporary:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # the target may be new, and some file systems have no modes
            shutil.copymode(target, temporary)
        while not _take_free_name(temporary, target):
            with suppress(FileNotFoundError):  # another run has just moved it
                if filecmp.cmp(temporary, target, shallow=False):
                    return
                kept = _move_aside(target)
                # Looked at after the move, as another run may just have filled the name.
                if kept.stat().st_size:
                    on_warning(f"{path} was already there, and is kept as {kept.name}")
                else:
                    kept.unlink()


def refuse_input_as_output(output: FilePath, inputs: Iterable[FilePath | int]) -> None:
    """Raise `KeynetError` if `output` is one of `inputs`, by any path or link. A number is a file descriptor."""
    for each in inputs:
        if _is_same_file(output, each):
            raise KeynetError(f"cannot write {output}: it is also an input; expected another name")


def _is_same_file(first: FilePath, second: FilePath | int) -> bool:
    try:
        return os.path.samestat(*map(os.stat, (first, second)))
    except (OSError, ValueError):
        return False


def _take_free_name(temporary: Path, target: Path) -> bool:
    """A new link, unlike a rename, fails if another run took the name a moment ago."""
    try:
        target.hardlink_to(temporary)
    except FileExistsError:
        return False
    except OSError:
        if target.exists():
            return False
        temporary.replace(target)  # FAT and some network shares have no links
    return True


def _move_aside(target: Path) -> Path:
    stem = target.stem
    while len(os.fsencode(stem)) > _LONGEST_STEM_BYTES:
        stem = stem[:-1]
    numbers = count(1)
    while True:
        kept = target.with_name(f"{stem}.old-{next(numbers)}{target.suffix[:16]}")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    try:
        return target.replace(kept)
    except OSError:
        kept.unlink()
        raise
