import numpy as np
import pytest
import torch
from scipy.stats import pearsonr

from keynet.errors import KeynetError
from keynet.features.midi import NoteRoll
from keynet.models.checkpoint import load_model
from keynet.models.su.template import SHARPNESS, Template
from keynet.theory.profiles import PROFILE_NAMES, key_profiles
from keynet.theory.scale import DEGREES, SCALES
from tests.running import SMALL, train

FRAMES = torch.rand(40, 5, 12, generator=torch.Generator().manual_seed(0)) ** 3
LENGTHS = torch.full((40,), 5)
CHROMA = FRAMES.mean(1).double().numpy()


def scores(frames=FRAMES, **settings):
    return Template(NoteRoll(), **settings).eval()(frames, LENGTHS)


def correlations(profile):
    templates = np.array([np.roll(own, tonic) for own in key_profiles(profile) for tonic in range(12)])
    return pearsonr(CHROMA[:, None], templates, axis=-1).statistic.reshape(-1, 2, 12)


@pytest.mark.parametrize("profile", PROFILE_NAMES)
def test_joint_scores_are_pearson_correlations(profile):
    found = scores(profile=profile, decision="joint") / SHARPNESS
    np.testing.assert_allclose(found, correlations(profile), atol=1e-5)


@pytest.mark.parametrize("profile", ["binary", "harmonic"])
def test_tonic_first_is_the_loudest_class_and_then_its_better_mode(profile):
    tonics = CHROMA.argmax(1)
    expected = [
        12 * own[:, tonic].argmax() + tonic for own, tonic in zip(correlations(profile), tonics, strict=True)
    ]
    assert scores(profile=profile).flatten(1).argmax(1).tolist() == expected


@pytest.mark.parametrize("profile", ["binary", "harmonic"])
def test_scale_first_is_the_best_scale_and_then_its_louder_tonic(profile):
    expected = [
        major if chroma[major] > chroma[(major + 9) % 12] else 12 + (major + 9) % 12
        for chroma, major in zip(CHROMA, correlations(profile)[:, 0].argmax(1), strict=True)
    ]
    assert scores(profile=profile, decision="scale_first").flatten(1).argmax(1).tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("decision", ["joint", "tonic_first", "scale_first"])
@pytest.mark.parametrize("profile", PROFILE_NAMES)
def test_transposition_rolls_the_scores(profile, decision):
    original = scores(profile=profile, decision=decision)
    for shift in range(1, 12):
        moved = scores(FRAMES.roll(shift, -1), profile=profile, decision=decision)
        torch.testing.assert_close(moved, original.roll(shift, -1), atol=1e-4, rtol=0)


@pytest.mark.slow
def test_trainable_binary_profiles_learn_to_tell_relative_keys_apart(tmp_path):
    common = ("model=template", "model.profile=binary", "model.decision=joint", "feature=midi", "split=train")
    fixed = train(None, *common, *SMALL).figures()
    learned = train(tmp_path, *common, *SMALL, "model.trainable=true", "trainer.max_epochs=15").figures()
    assert learned["accuracy"] > max(0.75, fixed["accuracy"] + 0.15)
    profiles = load_model(tmp_path / "model.ckpt").profiles
    assert (profiles[:, 0] > profiles[:, 2] + 0.05).all()


@pytest.mark.parametrize("profile", ["krumhansl", "binary"])
def test_each_of_the_72_scales_is_named_from_its_notes_and_tonic_triad(profile):
    chroma = torch.zeros(len(SCALES), 1, 12)
    for own, scale in zip(chroma, SCALES, strict=True):
        for degree, weight in zip(DEGREES[scale.name], (3, 1, 2, 1, 2, 1, 1), strict=True):
            own[0, (scale.tonic + degree) % 12] = weight
    model = Template(NoteRoll(), profile=profile, target="scale").eval()
    found = model.class_scores(chroma, torch.ones(len(SCALES))).argmax(1)
    assert [model.task.classes[index] for index in found] == list(map(str, SCALES))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"decision": "best"}, "model.decision"),
        ({"decay": "slow"}, "decay"),
        ({"target": "tonic"}, "model.target"),
        ({"target": "scale", "decision": "scale_first"}, "needs model.target=key"),
    ],
)
def test_a_bad_setting_is_named(settings, cause):
    with pytest.raises(KeynetError, match=cause):
        scores(**settings)


@pytest.mark.slow
def test_winterreise_gives_the_known_figures(shared_data):
    songs = ("dataset=manifest", f"dataset.path={shared_data / 'midi/winterreise'}", "split=all", "workers=0")
    common = ("model=template", "feature=midi", "calibrate=false", *songs)
    assert train(None, *common).figures()["accuracy"] == pytest.approx(0.75)
    assert train(None, *common, "local=true").figures()["accuracy"] == pytest.approx(0.568, abs=0.01)
