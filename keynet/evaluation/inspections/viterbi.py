"""A piece's symbols and its Viterbi path, as in figures 4 and 6 of Kanyange and Sin."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from keynet.data.batching.batch import Batch
from keynet.data.loading.datasets import PieceDataset
from keynet.io.text import plot_text
from keynet.models.kanyange.baum_welch import HiddenMarkov
from keynet.models.kanyange.symbols import sounding, strongest_bin
from keynet.registry import INSPECTIONS
from keynet.theory import KEYS, TONIC_NAMES

_SECONDS_SHOWN = 60
_COLOUR = "#c0392b"


@INSPECTIONS.register("viterbi")
@torch.no_grad()
def draw_viterbi_path(model: HiddenMarkov, dataset: PieceDataset, folder: Path | None) -> dict[str, float]:
    """Draws viterbi.png for the first piece that is not silent, under the model of its estimated key."""
    if folder is None:
        return {}
    examples = (dataset.example(index) for index in range(len(dataset)))
    example = next((each for each in examples if each.frames.any()), None)
    if example is None:
        return {}
    batch = Batch.collate([example])
    frames, lengths = batch.frames.to(model.device), batch.lengths.to(model.device)
    key = model.class_scores(frames, lengths).argmax(1)
    heard = sounding(batch.frames, batch.lengths)[0]
    path = torch.full(heard.shape, -1)
    path[heard] = model.best_states(frames, lengths, key)[0, : heard.sum()].cpu()
    piece = dataset.pieces[example.piece]
    title = f"{piece.name}: estimate {KEYS[int(key)]}" + (f", reference {piece.label}" if piece.label else "")
    _draw(example.frames, path, model, title, folder / "viterbi.png")
    return {}


def _draw(chroma: Tensor, path: Tensor, model: HiddenMarkov, title: str, file: Path) -> None:
    """`path` has a state for each of the (frames, bins) `chroma`, or -1 in silence."""
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    rate, bins = model.feature.frame_rate, chroma.shape[1]
    symbols = strongest_bin(chroma)
    states, names = _name_states(symbols, path)
    first = int((path >= 0).nonzero()[0])
    shown = slice(first, first + round(_SECONDS_SHOWN * rate))
    seconds = (np.arange(len(chroma)) / rate)[shown]
    left, right = seconds[0] - 0.5 / rate, seconds[-1] + 0.5 / rate

    heights = (2.4, max(1.2, 0.16 * len(states)))
    figure = new_figure(10, sum(heights) + 1)
    above, below = figure.subplots(2, sharex=True, height_ratios=heights)
    image = chroma[shown].T.numpy()
    extent = (left, right, -0.5, bins - 0.5)
    above.imshow(
        image, "Greys", aspect="auto", origin="lower", extent=extent, alpha=0.5, interpolation="nearest"
    )
    frame, symbol = symbols[shown].numpy().nonzero()
    above.plot(seconds[frame], symbol, ".", color=_COLOUR, markersize=4)
    above.set_yticks(range(0, bins, bins // 12), TONIC_NAMES, fontsize=8)
    above.set_ylabel("symbol, over the chroma")
    above.set_title(plot_text(title), loc="left", fontsize=10)

    rows = [states.index(state) if state >= 0 else np.nan for state in path[shown].tolist()]
    below.step(seconds, rows, ".-", where="mid", color=_COLOUR, linewidth=0.6, markersize=4)
    below.set_yticks(range(len(states)), names, fontsize=8)
    below.set(xlabel="seconds", ylabel="Viterbi state", xlim=(left, right))
    below.grid(axis="y", alpha=0.3)
    save_figure(figure, file)


def _name_states(symbols: Tensor, path: Tensor) -> tuple[list[int], list[str]]:
    """The visited states in the order of their commonest symbol, each named with the symbols that it mostly covers."""
    described = []
    for state in path[path >= 0].unique().tolist():
        shares, order = symbols[path == state].mean(0).view(12, -1).sum(1).sort(descending=True, stable=True)
        common = order[shares >= shares[0] / 3][:3].tolist()
        described.append((common, state))
    described.sort()
    names = [f"{state} ({' '.join(TONIC_NAMES[each] for each in common)})" for common, state in described]
    return [state for _, state in described], names
