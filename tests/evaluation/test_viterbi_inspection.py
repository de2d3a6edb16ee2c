from types import SimpleNamespace

import numpy as np
import pytest
import torch

from keynet.data.batching.batch import Example
from keynet.io import saving_plots as drawing
from keynet.models.build import build_model
from keynet.registry import INSPECTIONS


class Pieces(list):
    """As much of a FrameDataset as the picture needs."""

    @property
    def pieces(self):
        return [SimpleNamespace(name=f"piece {index}", label=None) for index in range(len(self))]

    def example(self, index):
        return Example(self[index], torch.ones(25, dtype=torch.bool), torch.zeros(len(self[index])), index)


@pytest.mark.parametrize("name", ["hmm", "gaussian_hmm"])
def test_the_picture_follows_the_notes_of_the_first_piece_that_sounds(name, tmp_path, monkeypatch):
    torch.manual_seed(0)
    figures = []
    monkeypatch.setattr(drawing, "save_figure", lambda figure, path: figures.append((figure, path)))
    model = build_model({"name": name, "states": 12}, {"name": "midi"})
    c, g, rest = torch.eye(12)[0], torch.eye(12)[7], torch.zeros(12)
    music = torch.stack([rest, c, g, rest]).repeat_interleave(20, dim=0).roll(10, dims=0)
    music[45:50] = 0

    INSPECTIONS.get(model.inspection)(model, Pieces([torch.zeros(5, 12), music]), tmp_path)

    figure, path = figures[0]
    above, below = figure.axes
    assert path == tmp_path / "viterbi.png"
    assert above.get_title("left").startswith("piece 1: estimate ")
    np.testing.assert_allclose(above.lines[0].get_xdata(), np.r_[30:45, 50:70] / 10)
    assert above.lines[0].get_ydata().tolist() == [0] * 15 + [7] * 20
    np.testing.assert_array_equal(
        below.lines[0].get_ydata(), [0] * 15 + [np.nan] * 5 + [1] * 20 + [np.nan] * 10
    )
    assert [label.get_text().split()[1] for label in below.get_yticklabels()] == ["(C)", "(G)"]


def test_silence_draws_nothing(tmp_path):
    model = build_model({"name": "hmm"}, {"name": "midi"})
    assert INSPECTIONS.get("viterbi")(model, Pieces([torch.zeros(5, 12)]), tmp_path) == {}
    assert not list(tmp_path.iterdir())
