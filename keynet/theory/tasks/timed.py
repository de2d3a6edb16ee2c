"""Tasks whose labels change over time, and those labels laid on frames or ticks."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache, lru_cache
from numbers import Integral

import numpy as np

from keynet.errors import KeynetError
from keynet.registry import TASKS
from keynet.theory.timeline import TICKS_PER_SECOND, tick_times

Spans = Sequence[tuple[float, float, str]]  # start and end in seconds, and a label as it is written; in order


class TimedTask:
    """A question with an answer at each moment, such as the chord. Register a subclass with `TASKS`.

    Attributes:
        classes: The names of the answers, in the order of a model's scores.
        boundary_tolerance: How many seconds a change may be early or late, and still count as found.
        name: The one that it is registered under.
    """

    classes: Sequence[str]
    boundary_tolerance = 0.5
    name: str
    tick_offset = 0.5 / TICKS_PER_SECOND  # a tick of 0.1 s has the label of its middle

    def parse(self, text: str) -> int | None:
        """The index of a label's class, or None to leave that time out. By default a label is a class's name.

        Raise `ValueError` for a label that is wrong. keynet adds the file and the line.
        """
        if text not in self.classes:
            raise KeynetError(f"expected one of {', '.join(self.classes[:12])}")
        return self.classes.index(text)

    def allowed(self, text: str) -> Collection[int]:
        """The classes that training accepts for a label. Override it for labels that leave several open."""
        index = self.parse(text)
        return () if index is None else (index,)

    def transpose(self, index: int, semitones: int) -> int | None:
        """The class of the same music `semitones` higher, or None where there is no such class."""
        raise KeynetError(f"the task {self.name!r} cannot be transposed: it has no method transpose")

    def figures(self, reference: str, estimate: str) -> Mapping[str, float]:
        """What an estimate earns for a label, from 0 to 1, in each figure that counts that label.

        `estimate` is one of `classes`. A report has each figure's mean over time, beside the accuracy.
        """
        return {}

    def figure_name(self, figure: str) -> str:
        return f"{self.name}_{figure}"

    def tick_times(self, duration: float) -> np.ndarray:
        """(ticks,) the moments at which the task is scored, in seconds."""
        return tick_times(duration) + self.tick_offset


def timed_task(name: str) -> TimedTask:
    """The registered task of that name."""
    return _built(TASKS.get(name), name)


@cache
def _built(kind: type[TimedTask], name: str) -> TimedTask:
    if not (isinstance(kind, type) and issubclass(kind, TimedTask) and name.isidentifier()):
        raise KeynetError(f"the task {name!r} must be a subclass of TimedTask, with a name of one word")
    task = kind()
    task.name, classes = name, getattr(task, "classes", ())
    if not len(classes) or len(set(classes)) < len(classes) or not all(isinstance(c, str) for c in classes):
        raise KeynetError(f"the task {name!r} needs classes: a tuple of names, each of them different")
    return task


@lru_cache(maxsize=2**16)
def allowed_classes(task: TimedTask, text: str, semitones: int = 0) -> list[int]:
    """`task.allowed`, checked, for the same music `semitones` higher."""
    try:
        allowed: list[int | None] = list(task.allowed(text))
    except (ValueError, LookupError) as error:
        raise KeynetError(f"{text!r} is no label of the task {task.name}: {error}") from None
    if semitones:
        allowed = [task.transpose(index, semitones) for index in allowed if index is not None]
    for index in allowed:
        if index is not None and not (isinstance(index, Integral) and 0 <= index < len(task.classes)):
            raise KeynetError(
                f"the task {task.name} gives {index!r} for {text!r}; "
                f"expected a class's index, from 0 to {len(task.classes) - 1}, or None"
            )
    return [int(index) for index in allowed if index is not None]


def labels_at(spans: Spans, times: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The different labels of `spans`, and (times,) the position among them of each time's, or -1 in a gap."""
    texts: dict[str, int] = {}
    positions = np.full(len(times), -1)
    bounds = np.searchsorted(times, [span[:2] for span in spans]).tolist()
    for (first, last), (_, _, text) in zip(bounds, spans, strict=True):
        if first < last:
            positions[first:last] = texts.setdefault(text, len(texts))
    return list(texts), positions


def allowed_at(task: TimedTask, spans: Spans, times: np.ndarray, semitones: int = 0) -> np.ndarray:
    """(times, classes) bool: the classes allowed at each of the ascending `times`. A gap allows none."""
    texts, positions = labels_at(spans, times)
    allowed = np.zeros((len(texts) + 1, len(task.classes)), dtype=bool)
    for row, text in enumerate(texts):
        allowed[row, allowed_classes(task, text, semitones)] = True
    return allowed[positions]
