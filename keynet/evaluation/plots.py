"""The pictures that every evaluation draws."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from keynet.evaluation.predict import NO_ANSWER
from keynet.evaluation.report import Report
from keynet.evaluation.scoring import timed_reference
from keynet.io.saving_plots import new_figure, save_figure
from keynet.io.text import plot_text
from keynet.theory import KEYS, NO_KEY, tasks
from keynet.theory.tasks import TimedTask
from keynet.theory.timeline import TICKS_PER_SECOND, UNLABELLED, runs

_TIMELINES = 8
_IN_FIFTHS = [*sorted(range(NO_KEY), key=lambda index: (KEYS[index].fifths, index)), NO_KEY]
_SHORT_NAMES = [*(key.short for key in KEYS), "X"]


def plot_confusion(report: Report, path: Path) -> None:
    """Keys go round the circle of fifths, so that near misses lie beside the diagonal. Scales count as keys."""
    task = tasks.KEY if report.task is tasks.SCALE else report.task
    names = list(task.classes)
    counts = np.zeros((len(names), len(names)), dtype=int)
    for scored in report.scores:
        cells = scored.references % len(names), scored.estimates % len(names)
        np.add.at(counts, cells, scored.estimates != NO_ANSWER)
    if task.name == "key":
        order = _IN_FIFTHS[: len(names)]
        counts, names = counts[np.ix_(order, order)], [_SHORT_NAMES[index] for index in order]
    shares = counts / np.maximum(1, counts.sum(1, keepdims=True))
    side = 3.5 + len(names) / 5
    figure = new_figure(side, side)
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in np.argwhere(shares >= 0.005):
        text = f"{100 * shares[row, column]:.0f}" if report.local else str(counts[row, column])
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > 12 else 0)
    axes.set_yticks(range(len(names)), names)
    unit = "percent of each row's time" if report.local else "pieces"
    axes.set(xlabel="estimate", ylabel="reference", title=f"Confusion ({unit})")
    save_figure(figure, path)


def _fifths_around(global_key: int) -> list[int]:
    """The circle of fifths, cut opposite `global_key` so that its neighbours stay beside it, and then "no key"."""
    cut = (_IN_FIFTHS.index(global_key) + NO_KEY // 2) % NO_KEY
    return [*_IN_FIFTHS[cut:NO_KEY], *_IN_FIFTHS[:cut], NO_KEY]


def plot_timelines(report: Report, task: TimedTask, path: Path) -> None:
    """The estimates of the first pieces that have the task's labels, drawn over those."""
    accuracy = task.figure_name("accuracy")
    scores = [scored for scored in report.scores if accuracy in scored.figures][:_TIMELINES]
    if not scores:
        return
    names = _SHORT_NAMES if task.name == "key" else [plot_text(name) for name in task.classes]
    panels = []
    for scored in scores:
        reference = timed_reference(scored.prediction.piece, task)
        estimate = scored.prediction.timed[task.name]
        order: Sequence[int] = range(len(names))
        if task.name == "key":
            order = _fifths_around(int(np.bincount(scored.references).argmax()))
        shown = [index for index in order if index in reference or index in estimate]
        panels.append((scored, reference, estimate, shown))
    heights = [min(max(2.1, 0.14 * len(shown)), 8) for *_, shown in panels]
    figure = new_figure(11, sum(heights) + 0.5)
    all_axes = figure.subplots(len(scores), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (scored, reference, estimate, shown) in zip(all_axes, panels, strict=True):
        for name, classes, colour, width in (
            ("reference", reference, "#c6d4e1", 9),
            ("estimate", estimate, "#c0392b", 2.5),
        ):
            spans = runs(classes)
            spans = spans[classes[spans[:, 0]] != UNLABELLED]
            rows = [shown.index(index) for index in classes[spans[:, 0]]]
            axes.hlines(rows, *(spans.T / TICKS_PER_SECOND), colors=colour, linewidth=width, label=name)
        axes.set_yticks(range(len(shown)), [names[index] for index in shown], fontsize=7)
        axes.set_ylim(-0.7, len(shown) - 0.3)
        title = f"{scored.prediction.piece.name}: accuracy {scored.figures[accuracy]:.2f}"
        axes.set_title(plot_text(title), loc="left", fontsize=10)
    axes.set_xlabel("seconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    save_figure(figure, path)
