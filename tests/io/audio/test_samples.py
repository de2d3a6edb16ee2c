import numpy as np
import pytest
import soxr

from keynet.errors import KeynetError
from keynet.io.audio import stream_samples
from keynet.io.files import interval

RATE, TARGET = 44100, 11025
MONO = 0.5 * np.sin(2 * np.pi * 440 * np.arange(4 * RATE) / RATE)
STEREO = np.stack([MONO * 1.5, MONO * 0.5])


def read(samples, rate=RATE):
    return np.concatenate([np.zeros(0, np.float32), *stream_samples(samples, rate, TARGET)])


@pytest.mark.parametrize(
    "samples",
    [
        MONO,
        MONO[:, None],
        [MONO] * 5,
        np.tile(MONO, (16, 1)),
        MONO.astype(np.float16),
        STEREO,
        STEREO.T.astype(">f4"),
        STEREO * [[1], [-1]],
        (STEREO * 2**15).astype(np.int16),
        (STEREO * 2**31).astype(np.int32),
        (MONO * 128 + 128).round().astype(np.uint8),
        (MONO * 2**15).astype(int).tolist(),
    ],
    ids=range(12),
)
def test_layouts_and_types_give_the_same_sound(samples):
    before, result = np.array(samples), read(samples)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, soxr.resample(MONO, RATE, TARGET), atol=0.01)
    np.testing.assert_array_equal(samples, before)


def test_tensors():
    import torch

    tensor = torch.tensor(STEREO, dtype=torch.bfloat16, requires_grad=True)
    np.testing.assert_allclose(read(tensor, torch.tensor(RATE)), read(MONO), atol=0.01)


def test_a_channel_that_flips_part_way_does_not_cancel():
    mono = np.tile(MONO, 10)
    flipped = mono * np.where(np.arange(len(mono)) < len(MONO), 1, -1)
    assert read([mono, flipped])[-20 * TARGET :].std() == pytest.approx(MONO.std(), rel=0.01)


@pytest.mark.parametrize("shape", [(0,), (2, 0), (1,), (1, 2)])
def test_next_to_nothing(shape):
    assert len(read(np.ones(shape))) <= 1


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        (MONO, None, "needs its sample_rate"),
        (MONO, 44.1, "sample_rate is 44.1"),
        (MONO, "44100", "sample_rate is '44100'"),
        (MONO.astype(complex), RATE, "complex"),
        (np.zeros((2, 2, 99)), RATE, "shape"),
        (np.zeros((99, 99)), RATE, "at most 64 channels"),
        ([[0.0, 0.0], [0.0]], RATE, "equal length"),
        (np.split(MONO[: 60 * 1024], 60), RATE, "60 blocks.*concatenate"),
        (np.split(MONO, 400), RATE, "400 blocks.*concatenate"),
        (np.split(MONO[: 2**17], 2**11), RATE, "2048 blocks.*concatenate"),
        (np.split(STEREO.T, 40), RATE, "40 blocks.*concatenate"),
        (np.array_split(MONO, 11), RATE, "equal length.*concatenate"),
        (MONO[: 60 * 1024].reshape(60, -1), RATE, "60 blocks.*concatenate"),
        (np.broadcast_to(0.0, 25 * 3600 * 8000), 8000, "24 hours"),
    ],
    ids=range(14),
)
def test_refusals_come_before_any_block(samples, rate, message):
    with pytest.raises(KeynetError, match=message):
        stream_samples(samples, rate, TARGET)


def test_a_range_of_time():
    np.testing.assert_array_equal(
        np.concatenate(list(stream_samples(MONO, RATE, TARGET, during=interval(1, 2.5)))),
        read(MONO[RATE : int(2.5 * RATE)]),
    )
    with pytest.raises(KeynetError, match=r"ends at 4\.0 s, before 5\.0 s"):
        stream_samples(MONO, RATE, TARGET, during=interval(5, float("inf")))


@pytest.mark.parametrize(
    ("start", "end"), [(-1, None), ("1", None), (float("nan"), 2), (2, 2), (None, 0), (1e99, None), (True, 2)]
)
def test_a_wrong_range_of_time(start, end):
    with pytest.raises(KeynetError, match=r"^(start|end) is .*; expected"):
        interval(start, end)
