"""The questions that a model may answer, and the class that a label gives for each.

A task's `classes` are their names, in the order of a model's scores. `TimedTask` is the base of the tasks whose
answer changes over time, and the modules `key` and `chords` have those that are built in.

Attributes:
    KEY: The 24 keys: C major to B major, then C minor to B minor.
    KEY_OR_NONE: Those, then "X" for no key.
    MODE: "major" and "minor".
    TONIC: The 12 pitch classes, from C.
    TONALITY: "X" and "tonal".
    SCALE: 72 scales: major, minor, Lydian, Dorian, Mixolydian and Phrygian, each from C to B.
"""

from collections.abc import Callable
from dataclasses import dataclass

from keynet.theory.key import KEYS, MODES, Key, class_of_key
from keynet.theory.label import Label
from keynet.theory.scale import SCALES
from keynet.theory.tasks.timed import TimedTask as TimedTask


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    class_of: Callable[[Key | None], int | None]

    def target(self, label: Label | None) -> int | None:
        """The class of `label`, or None where it does not settle the question."""
        if label is None:
            return None
        classes = {self.class_of(key) for key in label.keys} or {self.class_of(None)}
        return classes.pop() if len(classes) == 1 else None


class _ScaleTask(Task):
    def target(self, label: Label | None) -> int | None:
        return label.scale.index if label and label.scale else None


def _key(key: Key | None) -> int | None:
    return None if key is None else key.index


def _mode(key: Key | None) -> int | None:
    return None if key is None else MODES.index(key.mode)


def _tonic(key: Key | None) -> int | None:
    return None if key is None else key.tonic


def _tonality(key: Key | None) -> int:
    return int(key is not None)


KEY = Task("key", tuple(map(str, KEYS)), _key)
KEY_OR_NONE = Task("key", (*KEY.classes, "X"), class_of_key)
MODE = Task("mode", MODES, _mode)
TONIC = Task("tonic", tuple(str(Label.of_tonic(tonic)) for tonic in range(12)), _tonic)
TONALITY = Task("tonality", ("X", "tonal"), _tonality)
# A label that names only a key allows three of these classes; `class_of` gives the plain one.
SCALE: Task = _ScaleTask("scale", tuple(map(str, SCALES)), _key)
