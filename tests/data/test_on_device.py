"""The parts of the data path that run on the trainer's device."""

import numpy as np
import pytest
import torch

from keynet.data.augment.effects import apply_effects, apply_effects_together
from keynet.data.augment.frames import Augmentation
from keynet.data.augment.waveform import redrawn_copy
from keynet.data.batching.samplers import Draw
from keynet.data.loading import feature_cache as caching
from keynet.data.loading.feature_cache import FeatureCache, open_frames
from keynet.data.loading.on_the_fly import MusicDataset, NoCache, training_frames
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.synthetic import read_synthetic
from keynet.errors import KeynetError
from keynet.features.base import SAMPLE_RATE
from keynet.features.midi import NoteRoll
from keynet.registry import FEATURES
from tests.devices import OneDevice
from tests.recordings import write_recordings
from tests.running import FEATURE_NAMES

META = torch.device("meta")


@pytest.fixture(scope="module")
def pieces(tmp_path_factory):
    """The first is unreadable."""
    return read_manifest(str(write_recordings(tmp_path_factory.mktemp("recordings"))))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in FEATURE_NAMES if name not in ("midi", "encoder", "precomputed")]
)
def test_effects_feature_and_augmentation_stay_on_the_batchs_device(pieces, name):
    feature = FEATURES.build({"name": name})
    augmentation = Augmentation(transpose=True, crop=1.0, stretch=1.2)
    dataset = MusicDataset([pieces[1], *map(redrawn_copy, pieces[2:4])], NoCache(feature), augmentation)
    music = dataset[Draw([0, 1, 2], (0, 0))].to(META)
    with OneDevice():
        batch = training_frames(music, feature.to(META, torch.float64), torch.float64)
    assert {each.device for each in vars(batch).values() if isinstance(each, torch.Tensor)} == {META}
    assert (batch.frames.dtype, batch.frames.shape) == (
        torch.float64,
        (3, round(feature.frame_rate), feature.size),
    )


def test_a_copy_is_drawn_afresh_each_epoch_and_keeps_its_pitches(pieces):
    dataset = MusicDataset([pieces[1], redrawn_copy(pieces[1])], NoCache(FEATURES.build({"name": "cqt"})))
    originals, copies = (
        [dataset.example(index, (0, epoch)).frames for epoch in range(4)] for index in (0, 1)
    )
    assert all(torch.equal(originals[0], each) for each in originals)
    assert len({float(each[:15].sum()) for each in [originals[0], *copies]}) == 5
    assert all(torch.cosine_similarity(each.mean(0), originals[0].mean(0), 0) > 0.95 for each in copies)


def test_the_batched_effects_are_torchaudios_recursive_ones(pieces, monkeypatch):
    from torchaudio import functional

    monkeypatch.setattr(functional, "add_noise", lambda waveform, *_: waveform)
    overdrive, driven = functional.overdrive, []
    monkeypatch.setattr(
        functional, "overdrive", lambda *given, gain: driven.append(1) or overdrive(*given, gain)
    )
    waveforms = [piece.source.audio(SAMPLE_RATE) for piece in pieces[1:9]]
    randoms = [np.random.default_rng(seed) for seed in range(8)]
    together = apply_effects_together(list(map(torch.from_numpy, waveforms)), SAMPLE_RATE, randoms)
    for seed, (waveform, ours) in enumerate(zip(waveforms, together, strict=True)):
        theirs = apply_effects(waveform, SAMPLE_RATE, np.random.default_rng(seed))
        np.testing.assert_allclose(ours, theirs, atol=2e-3)
    assert 0 < len(driven) < 8


def test_effects_leave_silence_silent():
    randoms = [np.random.default_rng(seed) for seed in range(6)]
    changed = apply_effects_together([torch.zeros(size) for size in range(1, 601, 100)], SAMPLE_RATE, randoms)
    assert not torch.cat(changed).any()


def test_a_file_that_fails_in_training_is_skipped_while_another_is_left(pieces):
    feature = FEATURES.build({"name": "cqt"})
    dataset = MusicDataset(pieces, NoCache(feature))
    assert training_frames(dataset[Draw([0, 1])], feature, torch.float32).pieces.tolist() == [1]
    with pytest.raises(KeynetError, match=r"broken\.wav"):
        training_frames(dataset[Draw([0])], feature, torch.float32)


def test_notes_need_no_cache_either():
    pieces, feature = read_synthetic(per_key=1, seconds=5)[:3], NoteRoll()
    batch = training_frames(MusicDataset(pieces, NoCache(feature))[Draw([0, 1, 2])], feature, torch.float32)
    for piece, frames, length in zip(pieces, batch.frames, batch.lengths, strict=True):
        assert torch.equal(
            frames[:length], feature(torch.from_numpy(piece.source.notes().to_array())[None])[0]
        )


@pytest.mark.slow
def test_a_device_fills_the_cache_in_batches_with_the_same_frames(pieces, tmp_path, monkeypatch):
    monkeypatch.setattr(caching, "_WAITING_PIECES", 5)
    sources, feature, sizes, entries = (
        [piece.source for piece in pieces],
        FEATURES.build({"name": "cqt"}),
        [],
        [],
    )
    feature.register_forward_pre_hook(lambda _, given: sizes.append((len(given[0]), given[0].device.type)))

    def fill(folder, device):
        monkeypatch.setenv("KEYNET_CACHE", str(tmp_path / folder))
        sizes.clear()
        cache = FeatureCache(feature, {"name": "cqt"}, workers=0)
        assert list(cache.fill(sources, device)) == [0]
        return cache

    for folder, device in (("alone", None), ("together", torch.device("cpu"))):
        cache = fill(folder, device)
        entries.append(np.concatenate([open_frames(cache.path(source)) for source in sources[1:]]))
    np.testing.assert_allclose(*entries, atol=1e-4)
    monkeypatch.setattr(FeatureCache, "_store", lambda *_: None)
    with OneDevice():
        fill("meta", META)
    assert sizes == [(5, "meta"), (5, "meta"), (2, "meta")]


def test_a_feature_with_other_weights_has_another_cache():
    feature = FEATURES.build({"name": "cqt", "trainable": True})
    before = FeatureCache(feature, {"name": "mine"}).folder
    feature.transform.kernel_change.data[3, 3] = 0.1
    assert FeatureCache(feature, {"name": "mine"}).folder != before
