"""Finding a data set's files in a folder of downloads, whether or not its archives were unpacked."""

import lzma
import os
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error

_ARCHIVE = re.compile(r"(.*?)\.(zip|tar|tgz|tar\.(gz|bz2|xz))", re.IGNORECASE)
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError)


@contextmanager
def downloaded_files(source: Path, names: str, without: Path) -> Iterator[list[Path]]:
    """The files below `source`, but not below `without`, whose names are the pattern `names`.

    Those in archives are unpacked for as long as the context lasts.
    """
    if not source.exists():
        raise UnreadableFileError(source, "no such file or folder")
    pattern = re.compile(names)
    found = list(_files_below(source, without.resolve())) if source.is_dir() else [source]
    # A set may come in several compressions, which hold the same.
    archives = {path.with_name(match[1]): path for path in found if (match := _ARCHIVE.fullmatch(path.name))}
    with TemporaryDirectory(prefix="keynet-") as temporary:
        files = [path for path in found if pattern.fullmatch(path.name)]
        for archive in archives.values():
            files += _unpack(archive, pattern, Path(temporary, archive.name))
        yield files


def _files_below(source: Path, without: Path) -> Iterator[Path]:
    visited = {without} - {source.resolve()}
    for folder, subfolders, files in os.walk(source, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(files) if not name.startswith("."))


def _unpack(archive: Path, pattern: re.Pattern[str], folder: Path) -> list[Path]:
    unpacked = []
    try:
        for name, contents in _members(archive):
            # Only the last two folders' names are kept, so no member can be written anywhere else.
            parts = [part for part in re.split(r"[/\\:]", name) if part.strip(".")][-3:]
            if parts and pattern.fullmatch(parts[-1]):
                unpacked.append(folder.joinpath(*parts))
                unpacked[-1].parent.mkdir(parents=True, exist_ok=True)
                with unpacked[-1].open("wb") as file:
                    shutil.copyfileobj(contents, file)
    except _DAMAGE as error:
        raise UnreadableFileError(
            archive, f"the archive is damaged or cut off: {describe_error(error)}"
        ) from None
    return unpacked


def _members(archive: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    with zipped.open(entry) as opened:
                        yield entry.filename, opened
    else:
        with tarfile.open(archive) as tarred:
            for member in tarred:
                if member.isfile() and (contents := tarred.extractfile(member)):
                    yield member.name, contents
