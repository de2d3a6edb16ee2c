"""Holding a user's settings against type annotations, so that a slip is named before it can do harm.

It refuses only what is surely wrong, such as `true` or `nan` for a number. A library's validator would also refuse
text for a plugin's `Path`, though text is all that a setting can be.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from keynet.errors import KeynetError

_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}


def require_type(setting: str, value: object, annotation: Any) -> None:
    """An annotation that is not made of plain types and lists lets every value pass."""
    if not _fits(value, annotation):
        raise KeynetError(f"{setting} is {value!r}; expected {_describe(annotation)}")


def keyword_annotations(entry: Callable[..., Any]) -> dict[str, Any] | None:
    """The annotation of each argument that `entry` takes, or None where it takes any.

    A class that gathers `**settings` is taken to pass them on to its base.
    """
    bases: list[Any] = list(getattr(entry, "__mro__", ()))[:-1]
    annotations: dict[str, Any] = {}
    for function in [base.__init__ for base in bases] or [entry]:
        parameters = inspect.signature(function).parameters.values()
        annotations = {each.name: each.annotation for each in parameters} | annotations
        if all(each.kind != each.VAR_KEYWORD for each in parameters):
            return annotations
    return None


def _fits(value: object, annotation: Any) -> bool:
    origin, members = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return any(_fits(value, member) for member in members)
    if origin in (Sequence, list):
        item = members[0] if members else Any
        return isinstance(value, list | tuple) and all(_fits(each, item) for each in value)
    if origin in (Mapping, dict):
        return isinstance(value, Mapping)
    if origin is float:
        return _fits(value, int) or (isinstance(value, float) and math.isfinite(value))
    if origin is int:
        return isinstance(value, int) and not isinstance(value, bool)
    return origin not in _NAMES or isinstance(value, origin)


def _describe(annotation: Any) -> str:
    origin, members = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return ", or ".join(map(_describe, members))
    if origin in (Sequence, list):
        return f"a list in brackets, each item {_describe(members[0])}" if members else "a list in brackets"
    return _NAMES.get(origin, "settings in braces" if origin in (Mapping, dict) else "a value")
