"""Objects that the user's settings name by `_target_`. Nothing in a checkpoint ever comes here."""

from collections.abc import Mapping
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from keynet.errors import KeynetError
from keynet.registry import search_working_folder
from keynet.runs.config.objectives import is_better_lower


def build_target(setting: str, section: Any, *arguments: Any) -> Any:
    """Call the `_target_` of the section named `setting` with `arguments`, and the rest of it as keywords."""
    if not isinstance(section, Mapping) or not isinstance(section.get("_target_"), str):
        raise KeynetError(f"{setting} is {section!r}; expected a class, as +{setting}._target_=MODULE.CLASS")
    search_working_folder()
    try:
        return instantiate(section, _partial_=True, _convert_="all")(*arguments)
    except InstantiationException as error:
        cause = (error.__cause__ and error.__cause__.__cause__) or error.__cause__ or error
    except Exception as error:  # a constructor may refuse its arguments with any kind
        cause = error
    raise KeynetError(f"{setting}: cannot build {section['_target_']}: {' '.join(str(cause).split())[:300]}")


def with_mode(section: Any) -> Any:
    """A `mode` of null goes by the `monitor`, so that no accuracy is minimised by mistake."""
    if isinstance(section, dict) and section.get("monitor") and section.get("mode", "") is None:
        return section | {"mode": "min" if is_better_lower(str(section["monitor"])) else "max"}
    return section
