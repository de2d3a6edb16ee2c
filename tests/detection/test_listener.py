import tracemalloc
from itertools import groupby

import numpy as np
import pytest

import keynet
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, song

BLOCK = RATE // 4


def changes(listener, samples):
    """Pairs of a time and the key that begins then."""
    heard = [(at / RATE, listener.feed(samples[at : at + BLOCK]).key) for at in range(0, len(samples), BLOCK)]
    return [next(run) for _, run in groupby(heard, lambda pair: pair[1])]


@pytest.mark.slow
@pytest.mark.parametrize("second", [OTHER_KEY, KEY.transpose(1), KEY.parallel], ids=str)
def test_it_finds_the_key_follows_a_change_and_lets_go_in_silence(second):
    music = np.concatenate([song(KEY, KEY, second, second), np.zeros(27 * RATE, np.float32)])
    times, keys = zip(*changes(keynet.Listener(RATE), music), strict=True)
    assert keys == (None, KEY, second, None)
    assert times[1] < 5 and 0 < times[2] - 2 * SECONDS < 15


def test_blocks_of_any_size_and_layout_give_the_same_estimate():
    music, random = song()[: round(6.5 * RATE)], np.random.default_rng(0)
    listener = keynet.Listener(RATE)
    expected = listener.feed(music)
    assert expected.key == KEY and listener.time == pytest.approx(6.5, abs=0.1)
    cuts = np.cumsum([500, *random.choice([0, 1, 2, 64, 5000], size=60)])
    for samples in music, (np.stack([music, music], axis=1) * 2**15).astype(np.int16):
        listener.reset()
        assert (listener.time, listener.feed(samples[:0]).key) == (0, None)
        *_, found = (listener.feed(block) for block in np.split(samples, cuts))
        assert found.probabilities == pytest.approx(expected.probabilities, abs=1e-3)


def test_the_caller_may_reuse_its_buffer():
    music, listener, buffer = song(rate=11025), keynet.Listener(11025), np.zeros(441, np.float32)
    for start in range(0, 6 * 11025, 441):
        buffer[:] = music[start : start + 441]
        found = listener.feed(buffer)
    assert found == keynet.Listener(11025).feed(music[: 6 * 11025])


@pytest.mark.slow
def test_it_holds_no_more_than_its_window():
    listener, music = keynet.Listener(RATE, seconds=3), song()
    tracemalloc.start()
    try:
        held = []
        for _ in range(4):
            listener.feed(music)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] - held[0] < music.nbytes / 4


@pytest.mark.parametrize(
    ("rate", "settings", "cause"),
    [
        (0, {}, "sample_rate is 0"),
        (RATE, {"seconds": 0}, "seconds is 0"),
        (RATE, {"seconds": float("nan")}, "seconds is nan"),
        (RATE, {"sensitivity": 2}, "sensitivity is 2"),
        (RATE, {"model": "pretrained-midi"}, "reads MIDI notes"),
    ],
)
def test_bad_arguments(rate, settings, cause):
    with pytest.raises(keynet.KeynetError, match=cause):
        keynet.Listener(rate, **settings)


def test_a_bad_block_is_refused_and_the_stream_goes_on():
    listener = keynet.Listener(RATE)
    with pytest.raises(keynet.KeynetError, match="integers or floats"):
        listener.feed(b"raw bytes")
    listener.feed(np.full(RATE, np.nan))
    assert listener.feed(song()).key == KEY
