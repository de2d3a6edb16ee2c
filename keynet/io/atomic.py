"""Writing a file so that readers see the old version or the new one, never a part."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty, hidden file beside `path`, with the same suffix, that replaces `path` on success.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "not a regular file", str(path))
    # The stem is left out, as it may already be as long as a name can be.
    temporary = target.with_name(f".keynet-{os.urandom(8).hex()}{path.suffix[:16]}")
    try:
        try:
            temporary.touch(exist_ok=False)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        yield temporary
        # Without this, a power cut could leave the new name on contents that never reached the disk.
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _copy_permissions(target, temporary)
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _copy_permissions(source: Path, destination: Path) -> None:
    # The source may be new, and some file systems (FAT, network shares) have no modes.
    with suppress(OSError):
        destination.chmod(source.stat().st_mode & 0o777)
