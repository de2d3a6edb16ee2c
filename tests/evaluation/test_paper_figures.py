"""The pictures that follow Duan's figure 2, Kanyange's figure 7 and Tanprasert's figures 2 to 4."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy.stats import multivariate_normal

from keynet.data.batching.batch import Example
from keynet.io import saving_plots
from keynet.models.build import build_model
from keynet.registry import INSPECTIONS
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.theory import KEYS, Label
from tests.stored_frames import chroma_of


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Inspects a model on a piece in each of the keys, and gives the figures by their files' names."""
    figures = {}
    monkeypatch.setattr(saving_plots, "save_figure", lambda figure, path: figures.update({path.name: figure}))

    class Pieces(list):
        def example(self, index):
            key = self[index]
            allowed = torch.from_numpy(Label.of_key(key).mask())
            return Example(torch.from_numpy(chroma_of(key)), allowed, torch.zeros(30), index)

    def inspect(model, keys, source=None):
        dataset = Pieces(keys)
        dataset.feature = model.feature
        dataset.pieces = [SimpleNamespace(name="$1", label=Label.of_key(key), source=source) for key in keys]
        INSPECTIONS.get(model.inspection)(model, dataset, tmp_path)
        return figures

    return inspect


def heights(axes):
    return np.array([bar.get_height() for bar in axes.patches])


def test_the_three_alignments_move_only_the_minor_profile(draw):
    model = build_model({"name": "svm"}, {"name": "midi"})
    assert not draw(model, KEYS[:12])
    major, minor = np.array([heights(each) for each in draw(model, KEYS)["alignments.png"].axes]).reshape(
        2, 3, 12
    )
    assert major.argmax(1).tolist() == [0, 0, 0]
    assert minor.argmax(1).tolist()[:2] == [0, 9]
    assert minor[2] @ major[2] == pytest.approx(
        min(np.roll(minor[0], shift) @ major[0] for shift in range(12))
    )


def test_each_variant_of_the_pitch_profile_marks_the_tonic(draw):
    source = SimpleNamespace(audio=lambda rate: render(compose(3, KEYS[2], 8, "classical").notes, rate))
    model = build_model({"name": "tonic_mlp"}, {"name": "pitch_profile"})
    panels = draw(model, [KEYS[2]], source)["pitch_profiles.png"].axes
    for axes, bins in zip(panels, (24, 12, 12), strict=True):
        assert (len(heights(axes)), heights(axes).min(), heights(axes).max()) == (bins, 0, 1)
        marked = [at for at, bar in enumerate(axes.patches) if bar.get_fc() != axes.patches[0].get_fc()]
        assert marked == [2 * bins // 12]
        assert heights(axes)[marked] > 0.5


@pytest.mark.parametrize("tied", [True, False])
def test_the_gaussians_that_are_drawn_are_those_that_score_a_key(tied):
    model = build_model({"name": "gaussian_hmm", "states": 2, "tied": tied}, {"name": "midi"})
    model.off_diagonals.normal_()
    key, frames = KEYS[17], torch.rand(1, 4, 12)
    observations, _, models = model.in_keys(frames, torch.tensor([4]), torch.tensor([key.index]))
    scores = (model.statistics(observations) @ model.emission_weights()[models].mT)[0].T
    for found, mean, covariance in zip(scores, *model.gaussians(key), strict=True):
        expected = multivariate_normal(mean, covariance.double()).logpdf(model.observe(frames[0]))
        np.testing.assert_allclose(found, expected, atol=1e-2)


def test_the_trajectory_has_each_frame_and_its_path_joins_the_ellipses(draw):
    model = build_model({"name": "gaussian_hmm", "states": 4}, {"name": "midi"})
    chroma, path, *ellipses = draw(model, [KEYS[7]])["trajectory.png"].axes[0].lines
    assert len(chroma.get_xdata()) == 30
    centres = np.array([each.get_xydata()[:-1].mean(0) for each in ellipses])
    assert np.linalg.norm(path.get_xydata()[:, None] - centres, axis=-1).min(1).max() < 1e-4
