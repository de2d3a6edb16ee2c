"""Musical key, mode and tonality for audio and MIDI."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from keynet.detection.api import detect
    from keynet.detection.estimate import Estimate
    from keynet.detection.listener import Listener
    from keynet.detection.matching import Match, match
    from keynet.errors import KeynetError, UnreadableFileError
    from keynet.theory import Key, Segment

__version__ = "0.4.0"
__all__ = [
    "Estimate",
    "Key",
    "KeynetError",
    "Listener",
    "Match",
    "Segment",
    "UnreadableFileError",
    "detect",
    "match",
]

# Each name is imported on first use, so that `import keynet` costs nothing.
_MODULES = {
    "Estimate": "keynet.detection.estimate",
    "Key": "keynet.theory",
    "KeynetError": "keynet.errors",
    "Listener": "keynet.detection.listener",
    "Match": "keynet.detection.matching",
    "Segment": "keynet.theory",
    "UnreadableFileError": "keynet.errors",
    "detect": "keynet.detection.api",
    "match": "keynet.detection.matching",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'keynet' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
