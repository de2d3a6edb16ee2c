import numpy as np
import pytest
import torch
from scipy.ndimage import uniform_filter1d

from keynet.data.batching.batch import Batch, Example
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model
from keynet.models.keynet import model as keynet
from keynet.models.keynet.spectra import step_spectra
from keynet.models.keynet.targets import path_loss
from keynet.models.learning.loss import partial_label_loss
from keynet.theory import KEYS, NO_KEY, Label
from keynet.theory.timeline import UNLABELLED
from tests.running import SMALL, train


@pytest.fixture(params=[{"name": "pitchgram"}, {"name": "midi", "fold": False}], ids=["audio", "notes"])
def model(request):
    torch.manual_seed(0)
    return build_model({"name": "keynet", "width": 8}, request.param).eval().requires_grad_(False)


@pytest.fixture
def undisturbed(model, monkeypatch):
    """So that a few steps learn a few pieces by heart."""
    model.disturbance = 0.0
    monkeypatch.setattr(keynet, "long_and_short", lambda batch, *_: [(batch, False)])


def music_for(model, frames=120):
    """Random notes, with room to move an octave either way."""
    octave = model.feature.bins_per_octave
    sounding = (
        2 * torch.rand(1, frames, model.feature.size) * (torch.rand(1, frames, model.feature.size) < 0.2)
    )
    sounding[..., :octave] = sounding[..., -octave:] = 0
    return sounding


def scores(model, frames):
    return model.class_scores(frames, torch.tensor([frames.shape[1]]))[0]


@pytest.mark.parametrize("semitones", [-12, -5, 1, 7])
def test_transposing_rolls_the_global_and_the_local_scores(model, semitones):
    frames = music_for(model)
    moved = model.feature.transpose(frames, semitones)
    for of in (lambda each: scores(model, each), lambda each: model.steps(each).local):
        plain = of(frames)
        keys = plain[..., :NO_KEY].unflatten(-1, (2, 12))
        assert keys.std(-1).min() > 1e-3
        expected = torch.cat([keys.roll(semitones, -1).flatten(-2), plain[..., NO_KEY:]], dim=-1)
        torch.testing.assert_close(of(moved), expected, atol=1e-4, rtol=0)


def test_chunks_give_what_one_pass_gives(model, monkeypatch):
    frames = music_for(model, 1001)
    whole = model.steps(frames)
    monkeypatch.setattr(keynet, "_CHUNK_STEPS", 23)
    torch.testing.assert_close(tuple(model.steps(frames)), tuple(whole), atol=1e-4, rtol=0)


def test_silence_around_a_piece_and_padding_change_nothing(model):
    frames = music_for(model)
    silent = torch.nn.functional.pad(frames, (0, 0, 60 * model.network.stride, 333))
    torch.testing.assert_close(scores(model, silent), scores(model, frames), atol=1e-4, rtol=0)
    padded = torch.cat([frames, music_for(model, 40)], dim=1)
    torch.testing.assert_close(model.class_scores(padded, torch.tensor([120]))[0], scores(model, frames))
    assert (model.steps(silent).local[0, :40].argmax(-1) == NO_KEY).all()


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_mixed_precision_gives_nearly_the_same_probabilities(model, dtype):
    frames = music_for(model)
    with torch.autocast("cpu", dtype):
        mixed = scores(model, frames).float()
    torch.testing.assert_close(mixed.softmax(0), scores(model, frames).softmax(0), atol=0.01, rtol=0)


def test_step_spectra_are_means_of_levels_and_of_peaks_over_their_neighbours():
    frames = 2 * torch.rand(1, 6, 36, generator=torch.Generator().manual_seed(0)) ** 3
    levels = frames[0].numpy()
    relief = 4 * np.maximum(levels - uniform_filter1d(levels, 7, mode="constant"), -levels)
    peaks = relief.clip(min=0)
    lasting = 1.5 * np.minimum(peaks, np.vstack([np.zeros(36), peaks[:-1]]))
    views = np.stack([levels, levels**2 / 2, relief, peaks, lasting]).reshape(5, 2, 3, 12, 3)
    expected = views.mean(2).transpose(1, 2, 0, 3).reshape(2, 12, 15)
    np.testing.assert_allclose(step_spectra(frames, 3)[0], expected, atol=1e-5)


def test_too_little_sound_has_no_key(model):
    def no_key(model, seconds):
        return scores(model, music_for(model, round(seconds * model.feature.frame_rate))).softmax(-1)[NO_KEY]

    released = build_model({"name": "keynet", "design": 1}, model.config["feature"]).eval()
    assert no_key(model, 0.2) < 0.999
    assert scores(model, torch.zeros(1, 9, model.feature.size)).argmax() == NO_KEY
    assert no_key(released, 1.3) > 0.999 > no_key(released, 1.7)


@pytest.mark.slow
def test_it_learns_which_music_changes_key_often(model, undisturbed):
    steady, changing = music_for(model, 150)[0], music_for(model, 150)[0] / 4
    anything = torch.ones(25, dtype=torch.bool)
    batch = Batch.collate(
        [
            Example(steady, anything, torch.zeros(150, dtype=torch.long), 0),
            Example(changing, anything, torch.arange(150) // 50, 1),
        ]
    )
    optimizer = torch.optim.Adam(model.requires_grad_().parameters(), 0.02)
    for _ in range(40):
        optimizer.zero_grad()
        model.loss(batch).backward()
        optimizer.step()
    steps = model.steps(batch.frames)
    rate = model.network.mean_change_rate(steps)
    assert rate[0] < rate[1] - 1
    apart = steps._replace(
        change_rate=torch.tensor([[-7.0], [-3.0]]).expand_as(steps.change_rate)
    )  # pop, and Schubert
    in_a_song = 60 if model.feature.reads_notes else 30
    assert model.change_cost(apart).tolist() == pytest.approx([in_a_song, 2])
    fixed = build_model({"name": "keynet", "smoothing": 3.0}, model.config["feature"])
    assert fixed.change_cost(fixed.steps(batch.frames)).tolist() == [3.0, 3.0]


@pytest.mark.slow
def test_the_self_supervised_loss_reaches_only_pieces_whose_key_is_open(model):
    def loss(agreement, allowed):
        torch.manual_seed(0)
        model.agreement = agreement
        return model.loss(Batch.collate([Example(frames, allowed, torch.full((150,), UNLABELLED), 0)] * 4))

    frames, anything, one_key = music_for(model, 150)[0], torch.ones(25) > 0, torch.arange(25) == 3
    assert loss(1.0, anything) > 0.1 and loss(0.0, anything) == 0
    two_keys = one_key | one_key.roll(9)
    assert loss(1.0, two_keys) > loss(0.0, two_keys) + 0.1
    assert loss(1.0, one_key) == loss(0.0, one_key)


def test_the_loss_is_the_probability_of_the_allowed_keys():
    logits = torch.randn(25, generator=torch.Generator().manual_seed(0))
    for label in (Label.of_key(KEYS[14]), Label.of_mode("minor"), Label.of_tonic(4), Label.of_key(None)):
        chance = sum(logits.softmax(0)[index] for index in [key.index for key in label.keys] or [NO_KEY])
        torch.testing.assert_close(partial_label_loss(logits, torch.from_numpy(label.mask())), -chance.log())


@pytest.mark.slow
def test_each_kind_of_label_teaches_its_own_answer(model, undisturbed):
    labels = [Label.of_key(KEYS[14]), Label.of_mode("major"), Label.of_tonic(4), Label.of_key(None), None]
    pieces = [music_for(model, 60)[0] for _ in labels]
    unknown, halves = torch.full((60,), UNLABELLED), torch.tensor([3] * 30 + [20] * 30)
    examples = [
        Example(frames, torch.tensor(label.mask() if label else [True] * 25), unknown if label else halves, 0)
        for frames, label in zip(pieces, labels, strict=True)
    ]
    batch = Batch.collate(examples)
    optimizer = torch.optim.Adam(model.requires_grad_().parameters(), 0.01)
    for _ in range(40):
        optimizer.zero_grad()
        model.loss(batch).backward()
        optimizer.step()
    answers = model.class_scores(batch.frames, batch.lengths).argmax(1, keepdim=True)
    assert batch.allowed.gather(1, answers).all()
    assert model.steps(batch.frames).local[-1, [1, -2]].argmax(-1).tolist() == [3, 20]


@pytest.mark.slow
def test_it_learns_keys_that_hold_for_other_pieces():
    report = train(
        None,
        "model=keynet",
        "feature=midi",
        *SMALL,
        "dataset.per_key=5",
        "model.width=12",
        "trainer.max_epochs=8",
    )
    assert report.figures()["accuracy"] > 0.65


@pytest.mark.parametrize("name", ["pretrained-audio", "pretrained-midi"])
def test_the_default_settings_fit_the_shipped_weights(name):
    shipped = load_model(name)
    fresh = build_model({"name": "keynet"}, shipped.config["feature"])
    assert [each.shape for each in fresh.parameters()] == [each.shape for each in shipped.parameters()]


def test_transposing_rolls_the_scales_and_the_embeddings(model):
    frames = music_for(model)
    moved = model.feature.transpose(frames, 5)
    plain, rolled = (model.scale_cases(model.steps(each)).unflatten(1, (2, 12)) for each in (frames, moved))
    torch.testing.assert_close(rolled, plain.roll(5, 2), atol=1e-4, rtol=0)
    plain, rolled = model.embeddings(frames), model.embeddings(moved)
    torch.testing.assert_close(rolled.steps, plain.steps.roll(5, 2), atol=1e-4, rtol=0)
    torch.testing.assert_close(rolled.piece, plain.piece.roll(5, 1), atol=1e-4, rtol=0)


def test_embeddings_ignore_padding_and_pass_gradients(model):
    frames = music_for(model).requires_grad_()
    padded = model.embeddings(torch.cat([frames, music_for(model, 30)], dim=1), torch.tensor([120]))
    alone = model.embeddings(frames)
    torch.testing.assert_close(padded.piece, alone.piece, atol=1e-4, rtol=0)
    assert not padded.steps[:, alone.steps.shape[1] :].any()
    alone.piece.sum().backward()
    assert frames.grad.abs().sum() > 0


@pytest.mark.slow
def test_scales_are_learned_where_labels_name_them(model, undisturbed):
    cases, allowed = [1, 2, 4], torch.tensor(Label.of_key(KEYS[14]).mask())
    pieces = [
        music_for(model, 30)[0] * (torch.arange(model.feature.size) % 12 < 4 + 3 * at) for at in range(3)
    ]
    unknown = torch.full((30,), UNLABELLED)
    batch = Batch.collate(
        [Example(own, allowed, unknown, 0, case) for own, case in zip(pieces, cases, strict=True)]
    )
    optimizer = torch.optim.Adam(model.requires_grad_().parameters(), 0.01)
    for _ in range(60):
        optimizer.zero_grad()
        model.loss(batch).backward()
        optimizer.step()
    assert model.scale_cases(model.steps(batch.frames))[:, 14].argmax(-1).tolist() == cases


def test_the_path_loss_is_that_of_all_paths_summed():
    logits = 9 * torch.randn(1, 3, 25, generator=torch.Generator().manual_seed(0))
    allowed = torch.eye(25, dtype=torch.bool)[torch.tensor([[3, 3, 7]])]
    allowed[0, 0, 5] = True
    odds = (0.15 * logits[0].log_softmax(-1).clamp(min=-30)).exp()
    moves = torch.eye(25) + 1e-3
    paths = torch.einsum("a,ab,b,bc,c->abc", odds[0], moves, odds[1], moves, odds[2])
    expected = (paths.sum() / paths[[3, 5], 3, 7].sum()).log()
    torch.testing.assert_close(path_loss(logits, allowed, torch.ones(1, 3))[0], expected)


def test_training_the_corrections_changes_only_local_keys_and_a_narrow_band():
    torch.manual_seed(0)
    model = build_model({"name": "keynet", "width": 8, "corrections_only": True}, {"name": "pitchgram"})
    frames = torch.rand(4, 120, 252) ** 4 * 2
    narrow = frames * (torch.arange(252) > 110)

    def answers():
        model.eval()
        return scores(model, frames[:1]), scores(model, narrow[:1]), model.steps(frames).sharpened

    model.setup("fit")
    before, one_key, unknown = answers(), torch.arange(25) == 3, torch.full((120,), UNLABELLED)
    optimizer = torch.optim.Adam(model.train().parameters(), 0.01)
    model.loss(Batch.collate([Example(own, one_key, unknown, 0) for own in frames])).backward()
    optimizer.step()
    assert [torch.equal(*pair) for pair in zip(before, answers(), strict=True)] == [True, False, False]
