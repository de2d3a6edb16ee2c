"""`--plot`: the local keys, the probabilities behind them, and the chromagram."""

import colorsys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MultipleLocator

from keynet.command.printing import clock_time, key_name
from keynet.detection.estimate import Estimate
from keynet.inference.analysis import Analysis
from keynet.io.saving_plots import new_figure, save_figure
from keynet.io.text import plot_text
from keynet.theory import KEYS, NO_KEY, Key
from keynet.theory.key import class_of_key
from keynet.theory.notation import Notation

Times = tuple[float, float]  # of the picture's left and right edges, in seconds

_MOST_COLUMNS = 1500
_LETTERS_ACROSS = 125  # of a segment's label, in the width of the picture
_LONGEST_NAME = 70
_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400)
_MOST_TICKS = 12


def plot_keys(path: Path, name: str, analysis: Analysis, estimate: Estimate, notation: Notation) -> None:
    assert analysis.timeline is not None
    duration = max(analysis.duration, 0.1)
    start = estimate.segments[0].start if estimate.segments else 0.0  # that of `--start`
    times = (start, start + duration)
    figure = new_figure(11, 7)
    band, keys, pitches = figure.subplots(3, sharex=True, height_ratios=(1, 10, 5.5))
    _draw_segments(band, estimate, duration, notation)
    _draw_probabilities(keys, np.exp(analysis.timeline.log_probabilities), estimate, times, notation)
    _draw_chroma(pitches, analysis.timeline.chroma, times, notation)
    band.set_title(plot_text(_title(name, estimate, notation)), loc="left", fontsize=13)
    spacing = next(seconds for seconds in _TICK_SECONDS if duration / seconds <= _MOST_TICKS)
    pitches.xaxis.set_major_locator(MultipleLocator(spacing))
    pitches.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock_time(seconds)))
    pitches.set(xlim=times, xlabel="Time")
    figure.align_ylabels()
    save_figure(figure, path)


def _title(name: str, estimate: Estimate, notation: Notation) -> str:
    shown = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
    return f"{shown}: {key_name(estimate.key, notation)} (confidence {estimate.confidence:.0%})"


def _shorter(notation: Notation) -> Notation:
    return Notation("short", notation.accidentals) if notation.pattern == "long" else notation


def _colour(key: Key | None) -> tuple[float, float, float]:
    """Hue goes round the circle of fifths, and a minor key is darker than its relative."""
    if key is None:
        return (0.9, 0.9, 0.9)
    return colorsys.hls_to_rgb(key.fifths / 12, 0.82 if key.mode == "major" else 0.68, 0.6)


def _draw_segments(axes: Axes, estimate: Estimate, duration: float, notation: Notation) -> None:
    for start, end, key in estimate.segments or ():
        axes.axvspan(start, end, facecolor=_colour(key), linewidth=0)
        room = (end - start) / duration * _LETTERS_ACROSS
        labels = (key_name(key, notation), key_name(key, _shorter(notation)))
        if label := next((label for label in labels if len(label) < room), None):
            axes.text((start + end) / 2, 0.48, plot_text(label), ha="center", va="center", fontsize=10)
    axes.set(yticks=[], ylim=(0, 1), ylabel="Key")
    axes.tick_params(bottom=False)


def _draw_probabilities(
    axes: Axes, probabilities: np.ndarray, estimate: Estimate, times: Times, notation: Notation
) -> None:
    """Keys go round the circle of fifths with the piece's own in the middle, so related keys lie together."""
    centre = estimate.key.fifths if estimate.key else 0
    rows = [None, *sorted(KEYS, key=lambda key: ((key.fifths - centre + 6) % 12, key.index))]
    image = _draw_rows(axes, probabilities[:, [class_of_key(key) for key in rows]], times, "Blues")
    axes.set_yticks(range(NO_KEY + 1), [plot_text(key_name(key, notation)) for key in rows], fontsize=8)
    axes.get_yticklabels()[rows.index(estimate.key)].set_fontweight("bold")
    axes.set_ylabel("Key probability")
    axes.figure.colorbar(image, ax=axes, pad=0.01, aspect=30)


def _draw_chroma(axes: Axes, chroma: np.ndarray, times: Times, notation: Notation) -> None:
    strong = np.quantile(chroma[chroma > 0], 0.99) if (chroma > 0).any() else 1.0
    _draw_rows(axes, chroma / strong, times, "magma")
    tonics = Notation("short", notation.accidentals)
    axes.set_yticks(range(12), [tonics.spell(key) for key in KEYS[:12]], fontsize=8)
    axes.set_ylabel("Chromagram")


def _draw_rows(axes: Axes, values: np.ndarray, times: Times, colours: str) -> AxesImage:
    """(steps, rows) from 0 to 1. A long piece is averaged down to about a column a pixel."""
    edges = np.linspace(0, len(values), min(len(values), _MOST_COLUMNS) + 1).astype(int)
    columns = np.add.reduceat(values, edges[:-1]) / np.diff(edges)[:, None]
    extent = (*times, -0.5, values.shape[1] - 0.5)
    return axes.imshow(
        columns.T,
        colours,
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=extent,
        vmin=0,
        vmax=1,
    )
