"""The errors that a user can cause. Commands print them as one line, with no traceback."""

from collections.abc import Collection
from os import PathLike

from keynet.support.printable import clipped, terminal_text

_LONGEST_NAME, _LONGEST_PATH = 255, 4096


class KeynetError(ValueError):
    """Bad input or a bad setting. The message is one line that names the cause."""

    def __str__(self) -> str:
        return terminal_text(super().__str__())


class UnreadableFileError(KeynetError):
    """A file that is missing, damaged or not of the expected kind.

    Attributes:
        path: As it was given. For a file's contents it is "<bytes>" or "<file object>".
        cause: What is wrong, without the path.
    """

    def __init__(self, path: str | PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return terminal_text(f"{shown_path(self.path)}: {self.cause}")


class DamageWarning(str):
    """The text of a warning that a file is cut off or damaged. Such a file is analysed, but never tagged."""


def shown_path(path: str | PathLike[str]) -> str:
    """A path is shown whole. What is too long to be one, such as a file's contents, is cut."""
    text = str(path)
    longest = max(map(len, text.replace("\\", "/").split("/")))
    is_path = len(text) <= _LONGEST_PATH and longest <= _LONGEST_NAME and "\0" not in text
    return text if is_path else clipped(terminal_text(text[:_LONGEST_NAME]))


def require_choice(setting: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise KeynetError(
            f"{setting} is {clipped(repr(value))}; expected one of {', '.join(map(str, choices))}"
        )


def require_positive(**settings: float) -> None:
    for setting, value in settings.items():
        if not isinstance(value, int | float) or not value > 0:
            raise KeynetError(f"{setting} is {clipped(repr(value))}; expected a number above 0")


def require_count(least: int = 1, /, **settings: object) -> None:
    for setting, value in settings.items():
        if not isinstance(value, int) or isinstance(value, bool) or value < least:
            raise KeynetError(f"{setting} is {clipped(repr(value))}; expected a whole number from {least}")
