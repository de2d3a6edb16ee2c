"""One piece's pitch profile in each variant, as in figures 2 to 4 of Tanprasert."""

from pathlib import Path

import torch
from torch import Tensor

from keynet.data.loading.datasets import PieceDataset
from keynet.data.piece import Piece
from keynet.features.pitch_profile import VARIANTS, PitchProfile
from keynet.io.text import plot_text
from keynet.models.tanprasert.tonic_mlp import TonicPerceptrons, scale_to_unit_range
from keynet.registry import INSPECTIONS
from keynet.theory import TONIC_NAMES


@INSPECTIONS.register("pitch_profiles")
@torch.no_grad()
def draw_pitch_profiles(
    model: TonicPerceptrons, dataset: PieceDataset, folder: Path | None
) -> dict[str, float]:
    """Draws pitch_profiles.png for the first piece with a tonic. Another feature than the paper's gets one panel."""
    if folder is None or not len(dataset):
        return {}
    with_tonic = (
        at for at, piece in enumerate(dataset.pieces) if piece.label and piece.label.tonic is not None
    )
    index = next(with_tonic, 0)
    piece, feature = dataset.pieces[index], dataset.feature
    if type(feature) is PitchProfile:
        waveform = torch.from_numpy(piece.source.audio(feature.sample_rate))[None]
        frames = {variant: PitchProfile(variant, feature.dynamic_range)(waveform)[0] for variant in VARIANTS}
    else:
        frames = {model.config["feature"]["name"]: dataset.example(index).frames}
    _draw({name: scale_to_unit_range(own.sum(0)) for name, own in frames.items()}, piece, folder)
    return {}


def _draw(profiles: dict[str, Tensor], piece: Piece, folder: Path) -> None:
    from keynet.io.saving_plots import new_figure, save_figure  # slow to import, and training draws nothing

    tonic = piece.label.tonic if piece.label else None
    figure = new_figure(max(5, 3.2 * len(profiles)), 2.8)
    panels = figure.subplots(1, len(profiles), sharey=True, squeeze=False)[0]
    for axes, (name, profile) in zip(panels, profiles.items(), strict=True):
        semitones = [12 * at / len(profile) for at in range(len(profile))]
        colours = ["#e67e22" if each == tonic else "#2e86c1" for each in semitones]
        axes.bar(semitones, profile.numpy(), 0.8 * 12 / len(profile), color=colours)
        axes.set_xticks(range(12), TONIC_NAMES, fontsize=8)
        axes.set_title(name, fontsize=10)
    panels[0].set_ylabel("scaled mean level")
    figure.suptitle(plot_text(piece.name + (f": {piece.label}" if piece.label else "")), fontsize=10)
    save_figure(figure, folder / "pitch_profiles.png")
