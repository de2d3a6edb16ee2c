"""The pictures that every evaluation draws."""

from pathlib import Path

import numpy as np

from keynet.evaluation.predict import NO_ANSWER
from keynet.evaluation.report import Report
from keynet.evaluation.scoring import local_reference
from keynet.io.saving_plots import new_figure, save_figure
from keynet.io.text import plot_text
from keynet.theory import KEYS, NO_KEY, tasks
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


def _fifths_around(home: int) -> list[int]:
    """The circle of fifths, cut opposite `home` so that its neighbours stay beside it, and then "no key"."""
    cut = (_IN_FIFTHS.index(home) + NO_KEY // 2) % NO_KEY
    return [*_IN_FIFTHS[cut:NO_KEY], *_IN_FIFTHS[:cut], NO_KEY]


def plot_timelines(report: Report, path: Path) -> None:
    """The first pieces' local keys against the reference."""
    scores = report.scores[:_TIMELINES]
    figure = new_figure(11, 2.1 * len(scores) + 0.5)
    for axes, scored in zip(figure.subplots(len(scores), squeeze=False)[:, 0], scores, strict=True):
        prediction = scored.prediction
        assert prediction.local is not None
        reference = local_reference(prediction)
        order = _fifths_around(int(np.bincount(scored.references).argmax()))
        shown = [index for index in order if index in reference or index in prediction.local]
        for name, classes, colour, width in (
            ("reference", reference, "#c6d4e1", 9),
            ("estimate", prediction.local, "#c0392b", 2.5),
        ):
            spans = runs(classes)
            spans = spans[classes[spans[:, 0]] != UNLABELLED]
            rows = [shown.index(index) for index in classes[spans[:, 0]]]
            axes.hlines(rows, *(spans.T / TICKS_PER_SECOND), colors=colour, linewidth=width, label=name)
        axes.set_yticks(range(len(shown)), [_SHORT_NAMES[index] for index in shown], fontsize=7)
        axes.set_ylim(-0.7, len(shown) - 0.3)
        title = f"{prediction.piece.name}: accuracy {scored.figures['accuracy']:.2f}"
        axes.set_title(plot_text(title), loc="left", fontsize=10)
    axes.set_xlabel("seconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    save_figure(figure, path)
