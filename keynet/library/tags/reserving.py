"""Making sure that the file that is replaced is the one that was analysed, and that no one is writing to it."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, open_regular_file
from keynet.library.tags.fields import RefusalError

if sys.platform != "win32":
    import fcntl

_LOCK_WAIT_SECONDS = 60
_RECENT_SECONDS = 3600  # lsof is too slow to ask about every file of a library
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb")


class Reservation(NamedTuple):
    """A file as it was when work on it began. With a `refusal`, it must not be written to."""

    version: tuple[int, ...]
    refusal: str | None = None

    def require_untouched(self, path: Path) -> None:
        """Raise `RefusalError` unless the file may be replaced now."""
        if _is_open_for_writing(path):
            raise RefusalError("another program has it open for writing")
        if _version(path) != self.version:
            raise RefusalError("the file changed while keynet was reading it")
        if self.refusal:
            raise RefusalError(self.refusal)


@contextmanager
def reserve(path: FilePath) -> Iterator[Reservation]:
    """Note a file's version, and make other runs of keynet wait for it until the context ends."""
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while True:
        with ExitStack() as stack:
            if _try_to_lock(path, stack):
                yield Reservation(_version(path))
                return
        if time.monotonic() > deadline or _is_open_for_writing(Path(path)):
            yield Reservation(_version(path), "another program has locked it")
            return
        time.sleep(0.05)


def _version(path: FilePath) -> tuple[int, ...]:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _try_to_lock(path: FilePath, stack: ExitStack) -> bool:
    """False if it is worth trying again. A file that cannot be locked is guarded by its version alone."""
    if sys.platform == "win32":  # where an open file cannot be replaced, by us or by another run
        return True
    try:
        file = stack.enter_context(open_regular_file(path))
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with Path(path).open("rb") as now:
            now.read(1)  # on a Windows share the lock may shut out our own readers
            return os.path.sameopenfile(file.fileno(), now.fileno())  # or another run has just replaced it
    except BlockingIOError:
        return False
    except (OSError, UnreadableFileError):
        stack.close()
        return True


def _is_open_for_writing(path: Path) -> bool:
    """As far as the system can tell. Windows itself refuses to replace a file that is open."""
    if sys.platform == "win32":
        return False
    with suppress(OSError, UnreadableFileError), open_regular_file(path) as file:
        status = os.fstat(file.fileno())
        if sys.platform != "linux":
            return time.time() - status.st_mtime < _RECENT_SECONDS and _lsof_shows_writer(path)
        answer = _lease_shows_writer(file)
        return _proc_shows_writer(path) if answer is None else answer
    return False


def _lease_shows_writer(file: BinaryIO) -> bool | None:
    """Linux grants no read lease on a file that is open for writing. None where it grants none anyway."""
    assert sys.platform == "linux"
    try:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the usual signal of a broken lease would kill us
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return None if _is_on_network(os.fstat(file.fileno()).st_dev) else True
    except OSError:  # another user's file, or a file system without leases
        return None
    return False


def _is_on_network(device: int) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        for mount in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            if mount.split()[2] == number:
                return mount.partition(" - ")[2].startswith(_NETWORK_FILE_SYSTEMS)
    return False


def _proc_shows_writer(path: Path) -> bool:
    target = path.resolve()
    for process in Path("/proc").iterdir():
        links = []
        with suppress(OSError):  # another user's, or one that has ended
            links = list((process / "fd").iterdir()) if process.name.isdigit() else []
        for link in links:
            with suppress(OSError):
                if link.lstat().st_mode & 0o200 and link.readlink() == target:
                    return True
    return False


def _lsof_shows_writer(path: Path) -> bool:
    import subprocess

    with suppress(OSError, subprocess.TimeoutExpired):
        listing = subprocess.run(["lsof", "-Ffa", "--", path.resolve()], capture_output=True, timeout=20)
        return not {b"aw", b"au"}.isdisjoint(listing.stdout.splitlines())
    return False
