"""Putting a tagged copy in a file's place, with the file's owner, permissions and attributes."""

import ctypes
import os
import shutil
import stat
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from keynet.io.atomic import replace, temporary_beside
from keynet.library.tags.fields import RefusalError, Splice

_BLOCK_BYTES = 2**20
_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4  # of macOS
# The kernel's own checksums of the contents.
_UNCOPIED_ATTRIBUTES = {"security.ima", "security.evm"}


def require_writable(path: Path) -> None:
    # A rename would get past the file's own permissions, and so would root.
    if not path.stat().st_mode & 0o222 or not os.access(path, os.W_OK):
        raise RefusalError("the file is read-only")
    if not os.access(path.resolve().parent, os.W_OK):
        raise RefusalError("its folder is read-only, and a copy must be made there")


def save(path: Path, splices: Sequence[Splice], approve: Callable[[Path], None], keep_mtime: bool) -> None:
    """Apply `splices`, which are in order, unless `approve` raises when it is shown the finished copy."""
    status = path.stat()
    with temporary_beside(path) as copy:
        is_alike = _copy_attributes(path, copy, status)
        if not is_alike and any(splice.growth and splice.start < status.st_size for splice in splices):
            raise RefusalError("a copy could not keep its owner or attributes; tag it as its owner")
        _write_copy(path, copy, splices)
        approve(copy)
        if not is_alike:
            _write_in_place(path, status, splices, keep_mtime)
            return
        if keep_mtime:
            os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
        replace(path, copy)


def _write_copy(path: Path, copy: Path, splices: Sequence[Splice]) -> None:
    with path.open("rb") as source, copy.open("rb+") as target:
        for start, end, data in splices:
            while block := source.read(min(max(start - source.tell(), 0), _BLOCK_BYTES)):
                target.write(block)
            target.write(data)
            source.seek(end)
        shutil.copyfileobj(source, target, _BLOCK_BYTES)
        target.truncate()
        os.fsync(target.fileno())  # now, so that no slow step lies between the last check and the rename


def _write_in_place(path: Path, status: os.stat_result, splices: Sequence[Splice], keep_mtime: bool) -> None:
    """For splices that move nothing, so that no interruption can reach the audio."""
    times = (status.st_atime_ns, status.st_mtime_ns)
    if keep_mtime:
        try:
            os.utime(path, ns=times)
        except PermissionError:
            raise RefusalError("only its owner can keep its time of change") from None
    with path.open("rb+") as file:
        # What is appended goes first, as it alone can find the disk full.
        file.seek(status.st_size)
        file.write(b"".join(splice.data for splice in splices if splice.start >= status.st_size))
        for start, _, data in splices:
            if start < status.st_size:
                file.seek(start)
                file.write(data)
    if keep_mtime:
        os.utime(path, ns=times)


def _copy_attributes(path: Path, copy: Path, status: os.stat_result) -> bool:
    """Return False where the copy cannot be made like the file. Only root can give a file away."""
    if sys.platform == "win32":
        shutil.copy2(path, copy)  # from Python 3.12 on, with the attributes and alternate streams
        return True
    # Some file systems (FAT, network shares) refuse these calls, and give all files the same.
    with suppress(OSError):
        os.chown(copy, status.st_uid, status.st_gid)
    with suppress(OSError):  # now, so that a private file is never open to others
        copy.chmod(stat.S_IMODE(status.st_mode) | stat.S_IRUSR | stat.S_IWUSR)
    made = copy.stat()
    return (made.st_uid, made.st_gid) == (status.st_uid, status.st_gid) and _copy_extended(path, copy)


def _copy_extended(path: Path, copy: Path) -> bool:
    if sys.platform == "darwin":  # where Python has no calls for them
        flags = _COPYFILE_ACL | _COPYFILE_XATTR
        return ctypes.CDLL(None).copyfile(bytes(path.resolve()), bytes(copy), None, flags) == 0
    try:
        wanted, present = _extended_attributes(path), _extended_attributes(copy)
        for name in present.keys() - wanted.keys():  # such as the folder's default access list
            os.removexattr(copy, name)
        for name, value in wanted.items() - present.items():
            os.setxattr(copy, name, value)
    except OSError:
        return False
    return True


def _extended_attributes(path: Path) -> dict[str, bytes]:
    try:
        names = os.listxattr(path)
    except (OSError, AttributeError):  # a file system or a system that has none
        return {}
    return {name: os.getxattr(path, name) for name in names if name not in _UNCOPIED_ATTRIBUTES}
