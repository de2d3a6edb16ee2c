"""The errors that a user can cause. Commands print them as one line, with no traceback."""

from os import PathLike


class KeynetError(ValueError):
    """Bad input or a bad setting. The message is one line that names the cause."""


class UnreadableFileError(KeynetError):
    """A file that is missing, damaged or not of the expected kind."""

    def __init__(self, path: str | PathLike[str], cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


def require_choice(setting: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise KeynetError(f"{setting} is {value!r}; expected one of {', '.join(map(str, choices))}")


def require_positive(**settings: float) -> None:
    for setting, value in settings.items():
        if not isinstance(value, int | float) or not value > 0:
            raise KeynetError(f"{setting} is {value!r}; expected a number above 0")


def require_count(least: int = 1, /, **settings: object) -> None:
    for setting, value in settings.items():
        if not isinstance(value, int) or isinstance(value, bool) or value < least:
            raise KeynetError(f"{setting} is {value!r}; expected a whole number from {least}")
