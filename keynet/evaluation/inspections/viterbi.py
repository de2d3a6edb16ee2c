"""A piece's symbols and its Viterbi path, as in figures 4 and 6 of Kanyange and Sin."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from keynet.data.batching.batch import Batch
from keynet.data.loading.datasets import PieceDataset
from keynet.io.text import plot_text
from keynet.models.kanyange.baum_welch import HiddenMarkov
from keynet.models.kanyange.symbols import sounding, strongest_bin
from keynet.registry import INSPECTIONS
from keynet.theory import KEYS, TONIC_NAMES, Key

_SECONDS_SHOWN = 60
_COLOUR = "#c0392b"


class DecodedPiece(NamedTuple):
    """A piece under the HMM of its estimated key, on the CPU."""

    title: str
    key: Key
    chroma: Tensor  # (frames, bins)
    path: Tensor  # (frames,) the likeliest state of each frame, or -1 in silence


@INSPECTIONS.register("viterbi")
def draw_viterbi_path(model: HiddenMarkov, dataset: PieceDataset, folder: Path | None) -> dict[str, float]:
    """Draws viterbi.png for the first piece that is not silent."""
    if folder and (piece := decode_first_piece(model, dataset)):
        draw_path(piece, model.feature.frame_rate, folder / "viterbi.png")
    return {}


@torch.no_grad()
def decode_first_piece(model: HiddenMarkov, dataset: PieceDataset) -> DecodedPiece | None:
    """The first piece that is not silent, if there is one."""
    examples = (dataset.example(index) for index in range(len(dataset)))
    example = next((each for each in examples if each.frames.max() > 0), None)
    if example is None:
        return None
    batch = Batch.collate([example])
    frames, lengths = batch.frames.to(model.device), batch.lengths.to(model.device)
    estimate = model.class_scores(frames, lengths).argmax(1)
    heard = sounding(batch.frames, batch.lengths)[0]
    path = torch.full(heard.shape, -1)
    path[heard] = model.best_states(frames, lengths, estimate)[0, : heard.sum()].cpu()
    piece, key = dataset.pieces[example.piece], KEYS[int(estimate)]
    title = f"{piece.name}: estimate {key}" + (f", reference {piece.label}" if piece.label else "")
    return DecodedPiece(title, key, example.frames, path)


def draw_path(piece: DecodedPiece, rate: float, file: Path) -> None:
    """The symbols above the states, for up to a minute. `rate` is in frames a second."""
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    title, _, chroma, path = piece
    bins, symbols = chroma.shape[1], strongest_bin(chroma)
    names = _name_states(symbols, path)
    states = list(names)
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
    below.set_yticks(range(len(states)), names.values(), fontsize=8)
    below.set(xlabel="seconds", ylabel="Viterbi state", xlim=(left, right))
    below.grid(axis="y", alpha=0.3)
    save_figure(figure, file)


def _name_states(symbols: Tensor, path: Tensor) -> dict[int, str]:
    """The visited states in the order of their commonest symbol, each named with the symbols that it mostly covers."""
    described = []
    for state in path[path >= 0].unique().tolist():
        shares, order = symbols[path == state].mean(0).view(12, -1).sum(1).sort(descending=True, stable=True)
        common = order[shares >= shares[0] / 3][:3].tolist()
        described.append((common, state))
    return {
        state: f"{state} ({' '.join(TONIC_NAMES[each] for each in common)})"
        for common, state in sorted(described)
    }
