"""Three ways to place the minor profile against the major one, as in figure 2 of Duan, Lu and Zhang."""

from pathlib import Path

import torch
from torch import Tensor

from keynet.data.batching.batch import Batch
from keynet.data.loading.datasets import PieceDataset
from keynet.models.duan.alignment import align_modes
from keynet.models.duan.svm import SupportVectorMachine
from keynet.registry import INSPECTIONS
from keynet.theory import MODES

_TITLES = {
    "same_tonic": "(a) same tonic",
    "relative": "(b) relative",
    "least_correlated": "(c) least correlated",
}


@INSPECTIONS.register("alignments")
@torch.no_grad()
def draw_alignments(
    model: SupportVectorMachine, dataset: PieceDataset, folder: Path | None
) -> dict[str, float]:
    """Draws alignments.png from the pieces that are scored, if they include both modes."""
    if folder is None:
        return {}
    by_mode: tuple[list[Tensor], ...] = ([], [])
    for index, piece in enumerate(dataset.pieces):
        if (mode := model.task.target(piece.label)) is not None:
            by_mode[mode].extend(model.rows(Batch.collate([dataset.example(index)]))[0]["chroma"])
    if all(by_mode):
        major, minor = map(torch.stack, by_mode)
        profiles = {
            title: torch.stack([excerpts.mean(0) for excerpts in align_modes(major, minor, alignment)])
            for alignment, title in _TITLES.items()
        }
        _draw(profiles, folder / "alignments.png")
    return {}


def _draw(profiles: dict[str, Tensor], file: Path) -> None:
    """`profiles` has the (2, bins) mean chroma of major and minor for each title."""
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    figure = new_figure(9, 3.6)
    columns = figure.subplots(2, len(profiles), sharex=True, sharey=True).T
    for column, (title, pair) in zip(columns, profiles.items(), strict=True):
        width = 12 / pair.shape[1]
        for axes, profile, colour in zip(column, pair.numpy(), ("#2e86c1", "#c0392b"), strict=True):
            axes.bar([width * at for at in range(len(profile))], profile, 0.8 * width, color=colour)
            axes.plot(width * profile.argmax(), 1.1 * profile.max(), "k*")
        column[0].set_title(f"{title}: r = {float(pair.corrcoef()[0, 1]):.2f}", fontsize=10)
        column[1].set(xticks=range(12), xlabel="semitones above the major tonic")
    for axes, mode in zip(columns[0], MODES, strict=True):
        axes.set_ylabel(f"{mode} profile")
    save_figure(figure, file)
