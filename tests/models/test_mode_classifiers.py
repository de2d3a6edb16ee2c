import itertools

import numpy as np
import pretty_midi
import pytest
import torch
from scipy.spatial.distance import cosine
from sklearn.svm import SVC

from keynet.data.batching.batch import Batch
from keynet.errors import KeynetError
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model
from keynet.models.duan.alignment import align, align_modes, diatonic_mask
from keynet.theory import KEYS, MODES
from keynet.theory.profiles import key_profiles
from keynet.theory.scale import DEGREES
from tests.running import train

NAMES = ("spc", "mpc", "svm", "shift_invariant")
PROFILES = torch.tensor(key_profiles("krumhansl"), dtype=torch.float32)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def build(name, bins=12, **settings):
    feature = {"name": "midi"} if bins == 12 else {"name": "cqt", "bins": bins}
    return build_model({"name": name, **settings}, feature).eval()


def excerpts_of(mode, count=40, noise=1.0, bins=12):
    """Noisy copies of a mode's profile, on every tonic in turn."""
    chroma = torch.stack([PROFILES[mode].roll(5 * index) for index in range(count)])
    chroma = chroma.repeat_interleave(bins // 12, dim=1) + noise * torch.rand(count, bins)
    return chroma / chroma.sum(1, keepdim=True)


def fitted(name, bins=12, **settings):
    model = build(name, bins, **settings)
    if name != "shift_invariant":
        model.fit_excerpts(excerpts_of(0, bins=bins), excerpts_of(1, bins=bins))
    return model


def held(*stretches):
    """One piece at ten frames a second, from pairs of a chroma vector and seconds."""
    frames = torch.cat([chroma.expand(10 * seconds, -1) for chroma, seconds in stretches])
    return frames[None], torch.tensor([len(frames)])


@pytest.mark.slow
def test_alignment_finds_what_an_exhaustive_search_does():
    chroma = excerpts_of(1, count=4, noise=2.0).numpy()

    def total_correlation(vectors):
        return sum(1 - cosine(vector, vectors.mean(0)) for vector in vectors)

    choices = (
        np.stack([np.roll(vector, shift) for vector, shift in zip(chroma, (0, *shifts), strict=True)])
        for shifts in itertools.product(range(12), repeat=3)
    )
    assert np.array_equal(align(torch.from_numpy(chroma)), max(choices, key=total_correlation))


def test_the_second_pass_mends_what_a_poor_start_misplaced():
    misleading = PROFILES[0].roll(7) + torch.eye(12)[[0, 1]].sum(0) * 9
    chroma = torch.cat([misleading[None] / misleading.sum(), excerpts_of(0, noise=2.0)])
    aligned = align(chroma)
    for vector in aligned:
        assert max(range(12), key=lambda shift: vector.roll(shift) @ aligned.mean(0)) == 0


@pytest.mark.parametrize("mode", [0, 1])
def test_the_diatonic_notes_are_found_on_any_tonic(mode):
    for tonic in range(12):
        notes = sorted((tonic + degree) % 12 for degree in DEGREES[MODES[mode]])
        profile = PROFILES[mode].roll(tonic)
        assert diatonic_mask(profile).nonzero()[:, 0].tolist() == notes
        assert diatonic_mask(profile.repeat_interleave(2)).nonzero()[:, 0].tolist() == [2 * n for n in notes]


@pytest.mark.parametrize("elements", [12, 7])
def test_spc_scores_are_the_best_cosine_of_any_shift(elements):
    chroma = torch.rand(12)
    scores = build("spc", profile="krumhansl", elements=elements).score_excerpts(chroma)
    for mode, profile in enumerate(PROFILES.numpy()):
        kept = profile * (np.isin(np.arange(12), DEGREES[MODES[mode]]) | (elements == 12))
        assert scores[mode] == pytest.approx(
            max(1 - cosine(chroma.roll(k), kept) for k in range(12)), abs=1e-5
        )


@pytest.mark.parametrize("combine", ["max", "sum"])
def test_mpc_combines_its_profiles_at_each_shift(combine):
    model, chroma = fitted("mpc", combine=combine), torch.rand(12)
    for score, profiles, weights in zip(
        model.score_excerpts(chroma), model.profiles, model.weights, strict=True
    ):
        cosines = np.array([[1 - cosine(chroma.roll(k), profile) for profile in profiles] for k in range(12)])
        expected = cosines.max() if combine == "max" else (cosines @ weights.numpy()).max()
        assert score == pytest.approx(expected, abs=1e-5)


def test_mpc_recovers_two_kinds_of_a_mode_and_their_shares():
    major = torch.cat([excerpts_of(0, 30, noise=0.1), excerpts_of(0, 10, noise=0.1) ** 2])
    model = build("mpc", components=2)
    model.fit_excerpts(major / major.sum(1, keepdim=True), excerpts_of(1))
    weights, order = model.weights[0].sort()
    assert weights.tolist() == pytest.approx([0.25, 0.75], abs=1e-3)
    for profile, expected in zip(model.profiles[0, order], (PROFILES[0] ** 2, PROFILES[0]), strict=True):
        assert torch.allclose(profile, expected / expected.sum(), atol=5e-3)


@pytest.mark.parametrize("alignment", ["least_correlated", "same_tonic", "relative", "unaligned"])
def test_svm_decides_as_scikit_learn_does(alignment):
    major, minor, unseen = excerpts_of(0), excerpts_of(1, 30), excerpts_of(1, 9, noise=3.0)
    model = build("svm", alignment=alignment, penalty=3.0, gamma=1.0)
    model.fit_excerpts(major, minor)
    oracle = SVC(C=3.0, gamma="scale").fit(
        torch.cat(align_modes(major, minor, alignment)), [1] * 40 + [0] * 30
    )
    decisions = np.stack([oracle.decision_function(unseen.roll(shift, 1)) for shift in range(12)], axis=1)
    assert model.decision(unseen).numpy() == pytest.approx(decisions[:, 0], abs=1e-3)
    expected = np.stack([decisions.max(1), -decisions.min(1)], axis=1)
    assert model.score_excerpts(unseen).numpy() == pytest.approx(expected, abs=1e-3)


def test_svm_places_minor_against_major_in_each_of_the_three_ways():
    least = min(range(12), key=lambda shift: np.corrcoef(PROFILES[0], PROFILES[1].roll(shift))[0, 1])
    for alignment, tonic in {"same_tonic": 0, "relative": 9, "least_correlated": least}.items():
        chroma = excerpts_of(0, noise=0.1).roll(4, 1), excerpts_of(1, noise=0.1).roll(2, 1)
        major, minor = align_modes(*chroma, alignment)
        assert set(major.argmax(1).tolist()) == {0}
        assert set(minor.argmax(1).tolist()) == {tonic}


@pytest.mark.parametrize("name", NAMES[:3])
def test_unseen_excerpts_get_their_mode(name):
    model = fitted(name)
    for mode in (0, 1):
        assert (model.score_excerpts(excerpts_of(mode)).argmax(1) == mode).all()


def test_the_majority_of_excerpts_outvotes_one_that_is_sure():
    barely_minor = 0.45 * PROFILES[0] + 0.55 * PROFILES[1]
    piece = held((barely_minor, 15), (PROFILES[0], 15), (barely_minor, 15))
    assert build("spc", profile="krumhansl", excerpt=15)(*piece).argmax() == 1
    assert build("spc", profile="krumhansl", excerpt=None)(*piece).argmax() == 0


def test_the_surer_excerpt_breaks_a_tie_and_silence_has_no_vote():
    model = build("spc", profile="krumhansl", excerpt=15)
    for sure in (0, 1):
        unsure = 0.45 * PROFILES[sure] + 0.55 * PROFILES[1 - sure]
        sounding = (unsure, 15), (PROFILES[sure], 15)
        assert model(*held(*sounding)).argmax() == sure
        assert torch.allclose(model(*held(*sounding, (torch.zeros(12), 30))), model(*held(*sounding)))


@pytest.mark.parametrize("excerpt", [None, 10])
def test_the_start_and_the_end_can_outweigh_the_middle(excerpt):
    piece = held((PROFILES[1], 10), (PROFILES[0], 80), (PROFILES[1], 10))
    for edge_weight, mode in ((3, 0), (5, 1)):
        assert (
            build("spc", profile="krumhansl", excerpt=excerpt, edge_weight=edge_weight)(*piece).argmax()
            == mode
        )


@pytest.mark.parametrize("bins", [12, 24])
@pytest.mark.parametrize("name", NAMES)
def test_neither_transposition_nor_padding_changes_the_scores(name, bins):
    model = fitted(name, bins)
    frames, lengths = torch.rand(3, 700, bins) * torch.rand(3, 1, bins), torch.tensor([700, 333, 1])
    alone = torch.cat(
        [model(own[None, :length], length[None]) for own, length in zip(frames, lengths, strict=True)]
    )
    for semitones in range(12):
        assert torch.allclose(model(model.feature.transpose(frames, semitones), lengths), alone, atol=1e-4)
    assert model(torch.zeros_like(frames), lengths).isfinite().all()


def test_the_learned_alignment_moves_with_the_music():
    model, frames, lengths = build("shift_invariant"), torch.rand(2, 50, 12), torch.tensor([50, 31])
    moved = model.shift_scores(frames.roll(5, dims=-1), lengths)
    assert torch.allclose(moved, model.shift_scores(frames, lengths).roll(5, dims=-1), atol=1e-5)


@pytest.mark.parametrize(("context", "hears_order"), [(3, True), (1, False)])
def test_shift_invariant_can_learn_a_mode_that_only_the_order_of_frames_tells(context, hears_order):
    rising = torch.eye(12).repeat_interleave(5, dim=0)
    frames, lengths = torch.stack([rising, rising.flip(0)]), torch.tensor([60, 60])
    batch = Batch(
        frames, lengths, torch.eye(25, dtype=torch.bool)[[0, 12]], torch.zeros(2, 60), torch.arange(2)
    )
    model = build("shift_invariant", context=context)
    optimizer = torch.optim.Adam(model.parameters(), 0.03)
    for _ in range(30):
        optimizer.zero_grad()
        model.loss(batch).backward()
        optimizer.step()
    right = model.probabilities(frames.roll(3, dims=-1), lengths).diagonal()
    assert right.tolist() == pytest.approx([1, 1] if hears_order else [0.5, 0.5], abs=0.1)


@pytest.fixture(scope="module")
def tunes(tmp_path_factory):
    """A tune in each key, listed once with its key and once with its mode alone."""
    folder, random = tmp_path_factory.mktemp("tunes"), np.random.default_rng(0)
    for key in KEYS:
        weights = key_profiles("krumhansl")[key.index // 12] ** 3
        pitches = 60 + key.tonic + random.choice(12, 200, p=weights / weights.sum())
        midi = pretty_midi.PrettyMIDI()
        midi.instruments.append(pretty_midi.Instrument(0))
        midi.instruments[0].notes = [
            pretty_midi.Note(80, int(pitch), index / 10, (index + 1) / 10)
            for index, pitch in enumerate(pitches)
        ]
        midi.write(str(folder / f"{key.index}.mid"))
    for name, label in {"keys": str, "modes": lambda key: key.mode, "major": lambda key: "major"}.items():
        rows = [f"{key.index}.mid,{label(key)},{'train' if key.tonic % 3 else 'valid'}" for key in KEYS]
        (folder / f"{name}.csv").write_text("\n".join(["path,key,split", *rows]))
    return folder


def train_on(manifest, folder, *overrides):
    return train(
        folder, "feature=midi", "dataset=manifest", f"dataset.path={manifest}", "workers=0", *overrides
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_manifest_with_no_tonics_trains_the_same_model(name, tunes, tmp_path):
    states = []
    for labels in ("keys", "modes"):
        report = train_on(
            tunes / f"{labels}.csv", tmp_path / labels, f"model={name}", "trainer.max_epochs=25"
        )
        assert report.figures()["accuracy"] == 1
        states.append(load_model(tmp_path / labels / "model.ckpt").state_dict())
    torch.testing.assert_close(*states, rtol=0, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "overrides", "cause"),
    [
        ("major", ["model=svm"], "none in minor"),
        ("modes", ["model=mpc", "model.components=12"], "needs 12 different excerpts .* have 8 in major"),
    ],
)
def test_too_little_data_names_the_cause(tunes, labels, overrides, cause):
    with pytest.raises(KeynetError, match=cause):
        train_on(tunes / f"{labels}.csv", None, *overrides)


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("spc", "excerpt", 0),
        ("spc", "elements", 5),
        ("mpc", "components", 2.5),
        ("mpc", "combine", "mean"),
        ("svm", "alignment", "parallel"),
        ("svm", "gamma", "scale"),
        ("shift_invariant", "context", 0),
        ("shift_invariant", "agreement", -1),
        ("shift_invariant", "agreement", None),
    ],
)
def test_a_bad_setting_is_named(name, setting, value):
    with pytest.raises(KeynetError, match=setting):
        build(name, **{setting: value})
