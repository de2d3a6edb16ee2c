"""A file's contents that come with no path: an upload, or what a pipe gives."""

import io
import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from itertools import chain
from typing import Any, BinaryIO, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, describe_error, open_regular_file

_CHUNK_BYTES, _PIECE_BYTES = 2**20, 2**16
_HELD_BYTES = 2**25  # more goes into a temporary file that has no name
_MAX_BYTES = 2**33  # a pipe may never end


class Contents(NamedTuple):
    name: str  # for messages
    file: BinaryIO


PathOrContents = FilePath | Contents


class JoinedFile:
    """Reads pieces of bytes in turn, and waits for no more than one. It cannot seek."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces, self._held = filter(None, pieces), memoryview(b"")

    @classmethod
    def of(cls, prefix: bytes, file: "BinaryIO | JoinedFile") -> "JoinedFile":
        return cls(chain([prefix], iter(lambda: file.read(_PIECE_BYTES), b"")))

    def read(self, count: int) -> bytes:
        held = self._held or memoryview(next(self._pieces, b""))
        self._held = held[count:]
        return bytes(held[:count])


def read_fully(file: BinaryIO | JoinedFile, count: int) -> bytes:
    """Fewer bytes only at the end, though a pipe gives what it has."""
    data = bytearray()
    while len(data) < count and (more := file.read(count - len(data))):
        data += more
    return bytes(data)


def name_of(source: PathOrContents) -> FilePath:
    return source.name if isinstance(source, Contents) else source


@contextmanager
def open_source(source: PathOrContents) -> Iterator[BinaryIO]:
    """The file, at its start. Only a path is opened anew, so whoever shares contents seeks before each read."""
    with nullcontext(source.file) if isinstance(source, Contents) else open_regular_file(source) as file:
        file.seek(0)
        yield file


@contextmanager
def hold_contents(name: str, given: Any) -> Iterator[Contents]:
    """From bytes or their like, or from a binary file object, which is left open and where it was."""
    try:
        file = _copy_of(name, given) if hasattr(given, "read") else io.BytesIO(given)
    except UnreadableFileError:
        raise
    except Exception as error:  # a file object may raise anything
        raise UnreadableFileError(name, f"cannot be read: {describe_error(error)[:100]}") from error
    with file:
        if not file.seek(0, os.SEEK_END):
            raise UnreadableFileError(name, "the file is empty")
        yield Contents(name, file)


def copy_part(file: BinaryIO, start: int, end: int, prefix: bytes = b"") -> BinaryIO:
    """A file of its own for a decoder. Reading it runs no Python, in which PyAV would swallow a Ctrl-C."""
    is_held = isinstance(file, io.BytesIO) or end - start <= _HELD_BYTES
    file.seek(start)
    if is_held:
        return io.BytesIO(prefix + file.read(end - start))
    copy = _temporary_file(prefix)
    for position in range(start, end, _CHUNK_BYTES):
        copy.write(file.read(min(_CHUNK_BYTES, end - position)))
    copy.seek(0)
    return copy


def _copy_of(name: str, given: Any) -> BinaryIO:
    if isinstance(given, io.TextIOBase):
        raise UnreadableFileError(name, "the file is open as text; open it with 'rb'")
    copy: BinaryIO = io.BytesIO()
    with closing(_chunks(given)) as chunks:
        try:
            for chunk in chunks:
                if not isinstance(chunk, bytes | bytearray):
                    raise UnreadableFileError(
                        name, f"its read() gives {type(chunk).__name__}; expected bytes"
                    )
                if isinstance(copy, io.BytesIO) and copy.tell() >= _HELD_BYTES:
                    copy = _temporary_file(copy.getvalue())
                copy.write(chunk)
                if copy.tell() > _MAX_BYTES:
                    raise UnreadableFileError(
                        name, "larger than the limit of 8 GiB for contents with no path"
                    )
        except BaseException:
            copy.close()
            raise
    return copy


def _chunks(given: Any) -> Generator[Any, None, None]:
    """From the start where that can be reached: an upload that was just written or checked stands elsewhere."""
    try:
        position = given.tell()
        given.seek(0)
    except (AttributeError, OSError):
        position = None
    try:
        while not isinstance(chunk := given.read(_CHUNK_BYTES), bytes | bytearray) or chunk:
            yield chunk
    finally:
        if position is not None:
            with suppress(Exception):  # some streams seek forwards only
                given.seek(position)


def _temporary_file(opening: bytes) -> BinaryIO:
    import tempfile  # slow to import, and seldom needed

    file = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
    file.write(opening)
    return file
