"""A check on the settings that size a model."""

from keynet.errors import KeynetError


def require_count(**settings: int) -> None:
    for setting, value in settings.items():
        if not isinstance(value, int) or value < 1:
            raise KeynetError(f"model.{setting} is {value!r}; expected a whole number from 1")
