"""What the readers of music share: opening a user's file, a range of time in it, and the limit on its length."""

import logging
import os
import reprlib
import stat
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO

from keynet.errors import KeynetError, UnreadableFileError

logger = logging.getLogger(__name__)

FilePath = str | os.PathLike[str]
Interval = tuple[float, float | None]  # a start and an end in seconds, or None for the end of the file
WHOLE: Interval = (0.0, None)

MAX_SECONDS = 24 * 3600
TOO_LONG = "longer than the limit of 24 hours"


def interval(start: Any, end: Any) -> Interval:
    """A user's range of time in seconds, checked. `None` stands for the start or the end of the music."""
    for name, value in (("start", start), ("end", end)):
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if value is not None and not (is_number and value >= 0):
            raise KeynetError(f"{name} is {reprlib.repr(value)}; expected a number of seconds from 0")
    if (start or 0) >= MAX_SECONDS:
        raise KeynetError(f"start is {reprlib.repr(start)}; expected under {MAX_SECONDS} seconds (24 hours)")
    if end is not None and end <= (start or 0):
        raise KeynetError(f"end is {float(end):g}; expected a time after the start, {float(start or 0):g}")
    return float(start or 0), None if end is None or end > MAX_SECONDS else float(end)


def ends_before(seconds: float, start: float) -> str:
    return f"the sound ends at {seconds:.1f} s, before {start:.1f} s"


def open_regular_file(path: FilePath) -> BinaryIO:
    """Open a file that has contents. A pipe or a device, which may never end, is refused unopened."""
    try:
        status = Path(path).stat()
        if stat.S_ISREG(status.st_mode) and status.st_size:
            return Path(path).open("rb")
    except (OSError, ValueError) as error:
        raise UnreadableFileError(path, describe_error(error)) from error
    if stat.S_ISDIR(status.st_mode):
        raise UnreadableFileError(path, "a folder, not a file")
    cause = "the file is empty" if stat.S_ISREG(status.st_mode) else "not a regular file"
    raise UnreadableFileError(path, cause)


def warning_logger(path: FilePath) -> Callable[[str], None]:
    return lambda message: logger.warning("%s: %s", path, message)


def describe_error(error: BaseException) -> str:
    """The cause on one line, without the error number and file name."""
    text = " ".join((getattr(error, "strerror", None) or str(error) or type(error).__name__).split())
    return text[0].lower() + text[1:] if text[1:2].islower() else text
