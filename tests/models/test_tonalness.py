import numpy as np
import pytest
import torch
from torch.nn import functional

from keynet.errors import KeynetError
from keynet.features.midi import NoteRoll
from keynet.models.izmirli.diffusion import Diffusion
from keynet.models.izmirli.variance import Variance
from keynet.theory.profiles import key_profiles
from tests.running import train


def fragments_like(profile, count, seed):
    noise = torch.rand(count, 12, generator=torch.Generator().manual_seed(seed))
    return functional.normalize(torch.tensor(profile).float() + noise / 2, dim=-1)


IN_C = fragments_like(key_profiles("binary")[0], 40, seed=0)
CHROMATIC = fragments_like(np.full(12, 0.5), 10, seed=1)


def fitted(model, tonal=IN_C, atonal=CHROMATIC):
    fragments = torch.cat([tonal, atonal])
    model.solve({"fragments": fragments, "tonal": torch.arange(len(fragments)) < len(tonal)})
    return model


def called_tonal(model, fragments):
    return model(fragments[:, None], torch.ones(len(fragments), dtype=torch.long)).argmax(1) == 1


@pytest.mark.parametrize(
    ("length", "starts"), [(3, [0]), (24, [0, 10]), (25, [0, 10, 20]), (50, [0, 10, 20, 40])]
)
def test_fragments_leave_out_silence_and_a_short_tail(length, starts):
    frames = torch.rand(1, 57, 12, generator=torch.Generator().manual_seed(0))
    frames[:, 30:40] = 0
    vectors, counted = Variance(NoteRoll(), fragment=1.0).fragments(frames, torch.tensor([length]))
    sums = torch.stack([frames[0, :length][start : start + 10].sum(0) for start in starts])
    torch.testing.assert_close(vectors[counted], sums / sums.norm(dim=1, keepdim=True))


def test_the_variance_threshold_is_halfway_between_the_medians():
    tonal, atonal = IN_C[:9], CHROMATIC[:5]
    expected = np.mean([np.median(np.var(kind.numpy(), axis=1)) for kind in (tonal, atonal)])
    assert float(fitted(Variance(NoteRoll()), tonal, atonal).threshold) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [Diffusion, Variance])
def test_one_key_teaches_all_keys_and_silence_has_none(kind):
    model = fitted(kind(NoteRoll()))
    for shift in range(12):
        torch.testing.assert_close(
            model.tonalness(IN_C.roll(shift, -1)), model.tonalness(IN_C), atol=1e-4, rtol=0
        )
    assert called_tonal(model, IN_C).all()
    assert not called_tonal(model, torch.cat([CHROMATIC, torch.zeros(1, 12)])).any()


@pytest.mark.parametrize(("transpose", "points"), [(True, 24), (False, 30)])
def test_the_landmarks_are_capped(transpose, points):
    assert len(fitted(Diffusion(NoteRoll(), landmarks=30, transpose=transpose)).map.landmarks) == points


def test_with_no_atonal_piece_the_threshold_is_a_low_quantile_and_says_so(caplog, monkeypatch):
    monkeypatch.setattr("keynet.models.izmirli.tonalness.logger.handlers", [caplog.handler])
    model = fitted(Diffusion(NoteRoll()), atonal=CHROMATIC[:0])
    assert called_tonal(model, IN_C).sum() == 38
    assert not called_tonal(model, CHROMATIC).any()
    assert "No training piece is atonal" in caplog.text


def test_one_fragment_of_each_kind_is_enough():
    model = fitted(Diffusion(NoteRoll()), IN_C[:1], CHROMATIC[:1])
    assert called_tonal(model, torch.stack([IN_C[0], CHROMATIC[0]])).tolist() == [True, False]


def test_no_tonal_piece_is_named():
    with pytest.raises(KeynetError, match="no tonal music"):
        fitted(Variance(NoteRoll()), tonal=IN_C[:0])


@pytest.mark.parametrize(
    ("setting", "value"),
    [("dimensions", 1), ("landmarks", 11), ("landmarks", 10**6), ("width_scale", 0), ("fragment", -1)],
)
def test_a_bad_setting_is_named(setting, value):
    with pytest.raises(KeynetError, match=setting):
        Diffusion(NoteRoll(), **{setting: value})


@pytest.mark.slow
def test_diffusion_tells_real_tonal_scores_from_atonal_ones(shared_data, tmp_path):
    header, *rows = (shared_data / "midi/dcml/manifest.csv").read_text().splitlines()
    eighth = [header, *(f"{shared_data}/midi/dcml/{row}" for row in rows[::8])]
    (tmp_path / "manifest.csv").write_text("\n".join(eighth))
    paths = f"dataset.path=[{tmp_path},{shared_data / 'midi/atonal'}]"
    figures = train(None, "model=diffusion", "feature=midi", "dataset=manifest", paths, "workers=0").figures()
    assert min(figures["accuracy"], figures["fragment_accuracy"]) >= 0.93
