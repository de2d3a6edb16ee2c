"""Names to classes. Configs and checkpoints hold names only, so they can build nothing but what is registered."""

import importlib
import inspect
import pkgutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from keynet.errors import KeynetError
from keynet.support.setting_types import keyword_annotations, require_type

Registered = TypeVar("Registered", bound=Callable[..., Any])


def _modules_named(name: str, package: str) -> Iterator[str]:
    """`NAME.py` at any depth below `package`, or `NAME/model.py`."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        path = f"{package}.{module.name}"
        if module.ispkg:
            yield from _modules_named("model" if module.name == name else name, path)
        elif module.name == name:
            yield path


class Registry:
    """A built-in entry lives in the module of its name below `package`, which is imported on first use."""

    def __init__(self, noun: str, package: str) -> None:
        self._noun = noun
        self._package = package
        self._entries: dict[str, Callable[..., Any]] = {}

    def register(self, name: str) -> Callable[[Registered], Registered]:
        """A decorator for a class or a function. A config then builds it as `{name: NAME, ARGUMENT: VALUE}`."""

        def add(entry: Registered) -> Registered:
            self._entries[name] = entry
            return entry

        return add

    def get(self, name: object) -> Any:
        """The class or function of that name. An unknown name is a `KeynetError`."""
        if isinstance(name, str) and name not in self._entries:
            for module in _modules_named(name, self._package):
                importlib.import_module(module)
        if not isinstance(name, str) or name not in self._entries:
            raise KeynetError(
                f"the {self._noun} {name!r} is neither keynet's own nor registered by your code; "
                "name its module with plugins=MODULE, or with --plugins MODULE"
            )
        return self._entries[name]

    def build(self, config: Mapping[str, Any], *arguments: Any) -> Any:
        """Call the entry `config["name"]` with `arguments` and the rest of `config` as keywords."""
        settings = dict(config)
        name = settings.pop("name", None)
        entry = self.get(name)
        annotations = keyword_annotations(entry)
        for setting, value in settings.items():
            if annotations is not None and setting not in annotations:
                raise KeynetError(f"{self._noun}={name} has no setting {setting}")
            require_type(f"{self._noun}.{setting}", value, (annotations or {}).get(setting, Any))
        try:
            inspect.signature(entry).bind(*arguments, **settings)
        except TypeError as error:
            raise KeynetError(f"the settings do not fit the {self._noun} {name!r}: {error}") from None
        return entry(*arguments, **settings)


def search_working_folder() -> None:
    """Let imports find the user's modules there, as an installed command does not."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def import_plugins(modules: str | Sequence[str] | None) -> None:
    """Import the user's modules by name, so that they register their classes. The working folder is searched last."""
    for module in [modules] if isinstance(modules, str) else modules or ():
        if module.endswith(".py") or not all(map(str.isidentifier, module.split("."))):
            raise KeynetError(f"plugins has {module!r}; expected a module's name, such as mine for mine.py")
        search_working_folder()
        try:
            importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise KeynetError(f"plugins: cannot import {module}: {error}") from None


DATASETS = Registry("dataset", "keynet.data.readers")
FEATURES = Registry("feature", "keynet.features")
MODELS = Registry("model", "keynet.models")
TASKS = Registry("task", "keynet.theory.tasks")
INSPECTIONS = Registry("inspection", "keynet.evaluation.inspections")
