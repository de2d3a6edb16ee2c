import numpy as np
import pytest
import torch

import keynet
from keynet.errors import KeynetError, UnreadableFileError
from keynet.features.base import Feature
from keynet.features.precomputed import Precomputed
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model
from keynet.theory import KEYS
from tests.running import SMALL, evaluate_in, train
from tests.stored_frames import chroma_of, write_stored_frames

CHROMA = chroma_of(KEYS[2])


def resolved(files, **settings):
    feature = Precomputed(5, **settings)
    feature.resolve({}, files)
    return feature


def frames_in(path, **settings):
    feature = resolved([path], **settings)
    return feature(feature.read_frames(path)[None])[0].numpy()


@pytest.mark.parametrize(
    "stored",
    [CHROMA, CHROMA.T, CHROMA[None], CHROMA.astype(">f8"), np.asfortranarray(CHROMA)],
    ids=["plain", "time last", "batch of one", "big-endian", "Fortran"],
)
@pytest.mark.parametrize("suffix", [".npy", ".npz"])
def test_any_layout_gives_the_same_frames(tmp_path, stored, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix == ".npy":
        np.save(path, stored)
    else:
        np.savez_compressed(path, times=np.arange(30), chroma=stored, frame_rate=5.0, about={"by": "me"})
    np.testing.assert_array_equal(frames_in(path), CHROMA)


def test_bass_and_treble_from_a_become_one_chroma_from_c(tmp_path):
    from_a = np.roll(CHROMA, -9, axis=1)
    np.save(tmp_path / "a.npy", np.hstack([from_a / 4, 3 * from_a / 4]))
    found = frames_in(tmp_path / "a.npy", bins_per_octave=12, first_pitch_class=9)
    np.testing.assert_allclose(found, CHROMA, rtol=1e-6)


@pytest.mark.parametrize(
    ("shapes", "settings", "expected"),
    [
        ([(30, 12), (40, 12)], {}, ("chroma", 12)),
        ([(30, 12), (40, 12)], {"kind": "embedding"}, ("embedding", 12)),
        ([(12, 768), (40, 768)], {}, ("embedding", 768)),
        ([(768, 30), (768, 40)], {}, ("embedding", 768)),
        ([(12, 768), (12, 768)], {"time_axis": 0}, ("embedding", 768)),
        ([(768,), (768,)], {}, ("embedding", 768)),
        ([(30, 24)], {"kind": "chroma", "bins_per_octave": 24}, ("chroma", 24)),
    ],
)
def test_the_files_settle_the_kind_and_size(tmp_path, shapes, settings, expected):
    files = [tmp_path / f"{index}.npy" for index in range(len(shapes))]
    for file, shape in zip(files, shapes, strict=True):
        np.save(file, np.ones(shape))
    feature = resolved([tmp_path / "missing.npy", *files], **settings)
    assert (feature.kind, feature.size) == expected
    assert feature.is_pitched == (feature.kind == "chroma")


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda file: np.save(file, np.ones((30, 13))), "expected 12 values"),
        (lambda file: np.save(file, CHROMA * np.nan), "NaN"),
        (lambda file: np.save(file, np.ones((0, 12))), "a row for each frame"),
        (lambda file: np.save(file, np.ones((2, 3, 12))), "a row for each frame"),
        (lambda file: np.save(file, CHROMA * 1j), "complex"),
        (lambda file: np.save(file, {"chroma": CHROMA}), "Python objects"),
        (lambda file: np.savez(file, bass=CHROMA, treble=CHROMA), "feature.array: bass, treble"),
        (lambda file: np.savez(file, chroma=CHROMA, frame_rate=10), "its frame_rate is 10"),
        (lambda file: (np.save(file, CHROMA), file.truncate(300)), "not a readable array"),
        (lambda file: (np.savez(file, CHROMA), file.truncate(300)), "not a readable array"),
        (lambda file: file.write(b"ID3 an MP3"), "not a .npy or .npz file"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, write, cause):
    with (tmp_path / "bad.npy").open("wb") as file:
        write(file)
    with pytest.raises(UnreadableFileError, match=f"bad.npy: .*{cause}"):
        Precomputed(5, size=12).read_frames(tmp_path / "bad.npy")


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["true", "false"])
def test_a_model_learns_from_stored_chroma_and_its_checkpoint_reads_more(tmp_path, cache):
    stored = write_stored_frames(tmp_path, np.transpose)
    (tmp_path / "valid3.npy").write_bytes(b"damaged")
    report = train(tmp_path / "out", "model=dictionary", *stored, f"cache={cache}", "augment.transpose=true")
    assert (report.figures()["n"], report.figures()["accuracy"]) == (23, 1)
    checkpoint = tmp_path / "out/model.ckpt"
    assert evaluate_in(tmp_path / "again", f"ckpt={checkpoint}", "split=all").figures()["n"] == 47
    assert load_model(checkpoint).feature.size == 12
    with pytest.raises(KeynetError, match="stored frames"):
        keynet.detect(np.random.default_rng(0).normal(size=40_000), 8000, model=checkpoint)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["feature.frame_rate=null"], "needs feature.frame_rate"),
        (["feature.kind=embedding", "model=template"], "do not suit"),
        (["feature.kind=embedding", "model=probe", "augment.transpose=true"], "frames of pitches"),
        (["feature.size=20"], "the first file's shape"),
        (["feature.bins_per_octave=24"], "divides 12"),
        (["augment.waveform_copies=1"], "no audio"),
    ],
)
def test_a_run_that_has_no_meaning_is_refused(tmp_path, overrides, cause):
    with pytest.raises(KeynetError, match=cause):
        train(None, *write_stored_frames(tmp_path), *overrides)


def test_a_dataset_without_files_is_refused():
    with pytest.raises(KeynetError, match="needs a manifest"):
        train(None, "feature=precomputed", "feature.frame_rate=5", *SMALL)


def test_a_feature_of_ones_own_transposes_only_if_it_describes_pitches():
    class Mel(Feature):
        kind = "mel"

    class Semitones(Mel):
        folded = False

    assert Semitones().transpose(torch.tensor([1, 2, 3]), 1).tolist() == [0, 1, 2]
    with pytest.raises(KeynetError, match="mel frames are not pitches"):
        Mel().transpose(torch.ones(3), 1)


def bass_and_treble(path, **entries):
    rng = np.random.default_rng(0)
    roots = np.eye(12)[rng.integers(12, size=200)]
    treble = roots + np.roll(roots, 4, axis=1) + np.roll(roots, 7, axis=1)
    frames = (np.hstack([roots, treble]) + 0.3 * rng.random((200, 24))).astype(np.float32)
    np.savez(path, chroma=frames, **entries)
    return frames


@pytest.mark.parametrize("semitones", [-3, 1, 7])
def test_two_chromas_each_roll_by_themselves(tmp_path, semitones):
    frames = bass_and_treble(tmp_path / "a.npz")
    expected = np.hstack([np.roll(half, semitones, axis=1) for half in np.hsplit(frames, 2)])
    feature = resolved([tmp_path / "a.npz"], chromas=2)
    np.testing.assert_array_equal(feature.transpose(torch.from_numpy(frames), semitones), expected)
    found = frames_in(tmp_path / "a.npz", chromas=2, first_pitch_class=semitones % 12)
    np.testing.assert_array_equal(found, expected)


def test_two_chromas_are_not_taken_for_quarter_tones(tmp_path):
    semitones = bass_and_treble(tmp_path / "two.npz")[:, 12:]
    np.save(tmp_path / "quarters.npy", np.stack([semitones, 0 * semitones], axis=-1).reshape(-1, 24))
    quarter_tones = {"kind": "chroma", "bins_per_octave": 24}
    assert resolved([tmp_path / "quarters.npy"], **quarter_tones).size == 24
    with pytest.raises(KeynetError, match="chromas=2"):
        resolved([tmp_path / "two.npz"], **quarter_tones)
    assert resolved([tmp_path / "two.npz"], **quarter_tones, chromas=1).size == 24
    with pytest.raises(KeynetError, match="chroma of 36 values"):
        resolved([tmp_path / "two.npz"], chromas=3)


@pytest.mark.parametrize(("name", "size"), [("template", 12), ("hmm", 12), ("spc", 12), ("probe", 24)])
def test_a_model_of_one_chroma_gets_their_sum(tmp_path, name, size):
    frames = bass_and_treble(tmp_path / "a.npz")
    settings = {"name": "precomputed", "frame_rate": 5, "chromas": 2}
    config = build_model({"name": name}, settings, [tmp_path / "a.npz"]).config
    found = build_model(config["model"], config["feature"]).feature(torch.from_numpy(frames)[None])[0]
    np.testing.assert_allclose(found, frames.reshape(200, -1, size).sum(1))


@pytest.mark.parametrize(("stored", "given", "centre"), [(None, None, 0), (0.1, None, 0.1), (0.1, 0.0, 0)])
def test_the_first_centre_comes_from_the_setting_or_the_files(tmp_path, stored, given, centre):
    bass_and_treble(tmp_path / "a.npz", **({"first_centre": stored} if stored else {}))
    settings = {"name": "precomputed", "frame_rate": 5, "first_centre": given}
    config = build_model({"name": "probe"}, settings, [tmp_path / "a.npz"]).config
    times = build_model(config["model"], config["feature"]).feature.frame_times(np.arange(2))
    np.testing.assert_allclose(times, [centre, centre + 0.2])
