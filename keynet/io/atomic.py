"""Writing a file so that readers see the old version or the new one, never a part."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty, hidden file beside `path`, with the same suffix, that replaces `path` on success.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    with temporary_beside(path) as temporary:
        yield temporary
        replace(path, temporary)


@contextmanager
def temporary_beside(path: Path) -> Iterator[Path]:
    """Yield an empty, hidden file beside the one that `path` leads to, and remove it if it is still there."""
    target = Path(os.path.realpath(path))
    with suppress(FileNotFoundError, NotADirectoryError):  # one look, as another run may move it between two
        if not stat.S_ISREG(target.stat().st_mode):
            raise OSError(errno.EINVAL, "not a regular file", str(path))
    # The stem is left out, as it may already be as long as a name can be.
    temporary = target.with_name(f"{_prefix(os.getpid())}{os.urandom(8).hex()}{path.suffix[:16]}")
    try:
        try:
            temporary.touch(exist_ok=False)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


def replace(path: Path, temporary: Path) -> None:
    target = Path(os.path.realpath(path))
    # Without this, a power cut could leave the new name on contents that never reached the disk.
    with temporary.open("rb+") as written:
        os.fsync(written.fileno())
    # The target may be new, and some file systems (FAT, network shares) have no modes.
    with suppress(OSError):
        temporary.chmod(stat.S_IMODE(target.stat().st_mode))
    temporary.replace(target)


def remove_leftovers(path: str | os.PathLike[str], pid: int) -> None:
    """Remove the temporary files that process `pid`, now dead, left beside `path`.

    A process that is killed, as any that is ended on Windows is, cannot do so itself.
    """
    with suppress(OSError, ValueError):
        for leftover in list(Path(os.path.realpath(path)).parent.glob(f"{_prefix(pid)}*")):
            with suppress(OSError):
                leftover.unlink()


def _prefix(pid: int) -> str:
    return f".keynet-{pid}-"
