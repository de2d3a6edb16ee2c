import numpy as np
import pytest
import torch
from sklearn.metrics import balanced_accuracy_score

from keynet.evaluation.inspections.tonalness import Fragments, report_fragments
from keynet.io import saving_plots as drawing
from keynet.theory import NO_KEY
from tests.running import SMALL, evaluate_in, train


@pytest.mark.slow
@pytest.mark.parametrize("feature", ["midi", "cqt"])
def test_the_picture_shows_the_circle_of_fifths_with_atonal_music_inside(tmp_path, monkeypatch, feature):
    figures = {}
    monkeypatch.setattr(drawing, "save_figure", lambda figure, path: figures.update({path.name: figure}))
    train(tmp_path, "model=diffusion", f"feature={feature}", *SMALL)
    evaluate_in(tmp_path / "all", f"ckpt={tmp_path / 'model.ckpt'}", "split=all")
    axes = figures["embedding.png"].axes[0]
    marks = {text.get_text(): complex(*text.get_position()) for text in axes.texts}
    scales = np.array(
        [marks[name] for name in ("C", "G", "D", "A", "E", "B", "F#", "Db", "Ab", "Eb", "Bb", "F")]
    )
    steps = np.angle(np.roll(scales, -1) / scales, deg=True)
    np.testing.assert_allclose(steps * np.sign(steps[0]), 30, atol=12)
    radii = {each.get_label(): np.hypot(*each.get_offsets().T).mean() for each in axes.collections}
    assert radii["atonal"] < min(radii["major"], radii["minor"]) / 2
    assert "tonalness.png" in figures


def test_fragment_figures_are_balanced_accuracies_at_the_given_and_the_best_cut():
    random = np.random.default_rng(0)
    tonal = random.random(80) < 0.8
    tonalness = (random.normal(size=80) + tonal).round(1)
    fragments = Fragments(None, torch.tensor(tonalness), torch.tensor(np.where(tonal, 3, NO_KEY)))
    assert report_fragments(fragments, 0.95, None) == pytest.approx(
        {
            "fragments": 80,
            "fragment_accuracy": balanced_accuracy_score(tonal, tonalness > 0.95),
            "best_fragment_accuracy": max(
                balanced_accuracy_score(tonal, tonalness > cut) for cut in tonalness
            ),
        }
    )


def test_tonal_fragments_alone_have_no_best_cut(tmp_path):
    fragments = Fragments(None, torch.tensor([0.2, 0.6, 0.7, 0.9]), torch.zeros(4))
    assert report_fragments(fragments, 0.5, tmp_path) == {"fragments": 4, "fragment_accuracy": 0.75}
    assert (tmp_path / "tonalness.png").read_bytes().startswith(b"\x89PNG")
