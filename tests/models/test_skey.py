from types import SimpleNamespace

import pytest
import torch

from keynet.data.batching.batch import Batch, Example
from keynet.models.baselines.skey import c_major_scale
from keynet.models.build import build_model
from keynet.theory import KEYS
from tests.recordings import quick_run, write_recordings
from tests.running import train


@pytest.fixture
def model():
    model = build_model({"name": "skey"}, {"name": "pitchgram"})
    model.trainer = SimpleNamespace(estimated_stepping_batches=0, global_step=0)
    return model


def triad(key):
    """(frames, 252), with the tonic loudest."""
    frames = torch.zeros(8, 84, 3)
    for interval, level in ((0, 2.0), (4 - key.index // 12, 1.0), (7, 1.0)):
        frames[:, 36 + key.tonic + interval, 1] = level
    return frames.flatten(1)


def test_the_scale_has_the_white_notes_and_no_others(model):
    frames = model.feature(torch.from_numpy(c_major_scale(model.feature.sample_rate))[None])
    chroma = frames.expm1()[0, :, 1::3].sum(0).view(-1, 12).sum(0)
    assert sorted(chroma.topk(7).indices.tolist()) == [0, 2, 4, 5, 7, 9, 11]


@pytest.mark.parametrize("semitones", [-6, 5])
def test_moving_the_window_is_transposing_the_music(model, semitones):
    frames, lengths = triad(KEYS[2])[None], torch.tensor([8])
    transposed = model(model.feature.transpose(frames, semitones), lengths)
    torch.testing.assert_close(model._keys(frames, lengths, torch.tensor([semitones])), transposed)


@pytest.mark.parametrize(
    ("answer", "is_right"),
    [
        (lambda key, shift: key.transpose(shift), True),
        (lambda key, shift: key, False),
        (lambda key, shift: key.relative.transpose(shift), False),
        (lambda key, shift: key.transpose(shift + 7), False),
    ],
    ids=["right", "deaf to transposition", "the other mode", "another C"],
)
def test_only_the_right_keys_have_no_loss(model, monkeypatch, answer, is_right):
    keys = {float(triad(key)[0] @ torch.arange(252.0)): key for key in KEYS}

    def network(frames, lengths, shifts):
        heard = [keys.get(float(each[0] @ torch.arange(252.0)), KEYS[0]) for each in frames]
        classes = [answer(key, int(shift)).index for key, shift in zip(heard, shifts, strict=True)]
        return 30.0 * torch.eye(24)[classes].view(-1, 2, 12)

    monkeypatch.setattr(model, "_keys", network)
    batch = Batch.collate(
        [Example(triad(key), torch.ones(25, dtype=bool), torch.zeros(8), 0) for key in KEYS]
    )
    assert len(keys) == 24
    assert (model.loss(batch) < 1e-4) if is_right else (model.loss(batch) > 1)


@pytest.mark.slow
def test_it_trains_on_a_folder_with_no_labels(tmp_path, library):
    report = train(
        tmp_path, "model=skey", "dataset=folder", f"dataset.path={library}", "trainer.max_epochs=1"
    )
    assert report.figures()["n"] == 0
    assert (tmp_path / "model.ckpt").is_file()


@pytest.mark.slow
def test_labels_change_nothing_that_it_learns(tmp_path):
    recordings = write_recordings(tmp_path / "music")
    header, *rows = (recordings / "manifest.csv").read_text().splitlines()
    cells = (row.split(",") for row in rows)
    relabelled = [f"{recordings}/{path},F#m,{group},{split}" for path, _, group, split in cells]
    (tmp_path / "manifest.csv").write_text("\n".join([header, *relabelled]))
    first, second = (quick_run(data, "model=skey", calibrate=False)[0] for data in (recordings, tmp_path))
    assert torch.equal(first.head.weight, second.head.weight)
