import os

import numpy as np
import pytest
import soundfile
import torch

from keynet.data import sources
from keynet.data.augment.frames import Augmentation
from keynet.data.augment.waveform import altered, augmented_copy
from keynet.data.batching.samplers import Pool, ShuffledBatches, batches_by_length
from keynet.data.loading.datasets import FrameDataset
from keynet.data.loading.feature_cache import FeatureCache
from keynet.data.piece import Piece
from keynet.data.readers.produced import read_produced
from keynet.data.readers.synthetic import read_synthetic
from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.registry import FEATURES
from keynet.theory import KEYS, Label, Segment


def cache_for(workers=0, **settings):
    settings = {"name": "cqt"} | settings
    return FeatureCache(FEATURES.build(settings), settings, workers)


def tone(path, note):
    soundfile.write(path, np.sin(2 * np.pi * note_frequency(note) * np.arange(24_000) / 8000) / 2, 8000)
    key = KEYS[note % 12]
    return Piece(path.name, sources.FileSource(path), Label.of_key(key), (Segment(0, 3, key),))


def strongest(example):
    return int(example.frames.mean(0).argmax())


def test_a_second_run_decodes_nothing_until_the_file_or_the_settings_change(tmp_path, monkeypatch):
    decoded, read_audio = [], sources.read_audio
    monkeypatch.setattr(sources, "read_audio", lambda *given: decoded.append(given) or read_audio(*given))
    pieces = [tone(tmp_path / "a.wav", 62)]
    for _ in range(2):
        assert strongest(FrameDataset(pieces, cache_for()).example(0)) == 2
    assert len(decoded) == 1
    FrameDataset(pieces, cache_for(hop=2048))
    tone(tmp_path / "a.wav", 67)
    os.utime(tmp_path / "a.wav", (1, 1))
    assert strongest(FrameDataset(pieces, cache_for()).example(0)) == 7
    assert len(decoded) == 3


@pytest.mark.parametrize("kept", [0, 40, 300])
def test_a_damaged_cache_entry_is_made_again(tmp_path, kept):
    pieces, cache = [tone(tmp_path / "a.wav", 64)], cache_for()
    whole = FrameDataset(pieces, cache).example(0).frames
    entry = cache.path(pieces[0].source)
    entry.write_bytes(entry.read_bytes()[:kept])
    assert torch.equal(FrameDataset(pieces, cache).example(0).frames, whole)


@pytest.mark.slow
def test_workers_fill_the_cache_and_name_what_is_unreadable(tmp_path):
    pieces = [tone(tmp_path / f"{note}.wav", note) for note in range(50, 68)]
    (tmp_path / "51.wav").write_text("<html></html>")
    (tmp_path / "60.wav").unlink()
    dataset = FrameDataset(pieces, cache_for(workers=2))
    assert list(dataset.unreadable) == ["51.wav", "60.wav"]
    assert all(name in reason for name, reason in dataset.unreadable.items())
    tonics = [piece.label.tonic for piece in dataset.pieces]
    assert [strongest(dataset.example(index)) for index in range(16)] == tonics


def test_augmentation_moves_the_labels_with_the_music(tmp_path):
    augmentation = Augmentation(transpose=True, crop=1.5, stretch=1.3)
    dataset = FrameDataset([tone(tmp_path / "a.wav", 69)], cache_for(), augmentation)
    examples = [dataset.example(0, (seed,)) for seed in range(60)]
    assert len({strongest(example) for example in examples}) == 12
    for example in examples:
        assert example.allowed.nonzero().tolist() == [[strongest(example)]]
        assert example.local.tolist() == [strongest(example)] * 16


def test_a_crop_can_keep_both_ends():
    chosen = Augmentation(crop=4, keep_ends=True).choose_frames(1000, 10, np.random.default_rng(0))
    assert (len(chosen), chosen[0], chosen[-1]) == (40, 0, 999)
    assert (np.diff(chosen) > 0).all()


def test_waveform_copies_differ_and_keep_the_pitch(tmp_path):
    piece = tone(tmp_path / "a.wav", 69)
    dataset = FrameDataset([augmented_copy(piece, copy) for copy in range(3)], cache_for())
    examples = [dataset.example(index) for index in range(3)]
    assert [strongest(example) for example in examples] == [9] * 3
    assert not torch.equal(examples[0].frames[:20], examples[1].frames[:20])
    sharp = altered(piece, 35).source.audio(SAMPLE_RATE)
    hertz = np.abs(np.fft.rfft(sharp)).argmax() * SAMPLE_RATE / len(sharp)
    assert hertz == pytest.approx(note_frequency(69.35), abs=0.5)


def test_an_epoch_holds_each_piece_once_and_some_of_the_extra_ones():
    sampler = ShuffledBatches(23, 5, seed=1, pools=[Pool(50, 4)])
    first = [index for draw in sampler for index in draw.indices]
    assert sorted(first)[:23] == list(range(23))
    assert len(set(first)) == len(first) == 27
    sampler.set_epoch(1)
    assert [index for draw in sampler for index in draw.indices] != first


def test_a_long_piece_is_not_padded_against():
    batches = [draw.indices for draw in batches_by_length([100, 50_000, 120, 90])]
    assert batches == [[3, 0, 2], [1]]


def test_generated_datasets_are_seeded_and_cover_every_key():
    pieces = read_synthetic(per_key=1, atonal=2, seconds=6)
    assert [piece.label.key for piece in pieces] == [*KEYS, None, None]
    assert pieces == read_synthetic(per_key=1, atonal=2, seconds=6)
    assert pieces[0].source != read_synthetic(per_key=1, atonal=2, seconds=6, seed=1)[0].source
    records = read_produced(songs=2, keyless=1, noise=1, seconds=3)
    assert records[:2] == read_produced(songs=5, seconds=3)[:2]
    assert [piece.label.is_tonal for piece in records] == [True, True, False, False]
    assert {len(piece.source.audio(8000)) for piece in records} == {24_000}
