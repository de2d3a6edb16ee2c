import numpy as np
import pytest
from scipy.special import log_softmax

from keynet.theory import NO_KEY, parse_key
from keynet.theory.local_keys import path_around
from keynet.theory.timeline import segments_of

C, A_MINOR, G, D_FLAT = (parse_key(name).index for name in ("C", "Am", "G", "Db"))
SONG, CLASSICAL = 50.0, 2.0  # costs of a change


def heard(*stretches):
    """Each stretch is its seconds, its class, and by how many nats that class leads."""
    rows = [np.tile(lead * np.eye(25)[index], (10 * seconds, 1)) for seconds, index, lead in stretches]
    return log_softmax(np.concatenate(rows), axis=1)


def changes(path):
    return [(segment.start, segment.key and segment.key.index) for segment in segments_of(path)]


def test_a_verse_that_leans_to_the_relative_key_is_a_change_in_a_classical_piece_only():
    scores = heard((60, C, 5), (30, A_MINOR, 2), (60, C, 5))
    assert changes(path_around(C, scores, SONG)) == [(0, C)]
    assert changes(path_around(C, scores, CLASSICAL)) == [(0, C), (60, A_MINOR), (90, C)]


@pytest.mark.parametrize(("seconds", "key"), [(20, D_FLAT), (90, G)], ids=["last chorus", "next song"])
def test_a_song_that_really_changes_key_is_found_to(seconds, key):
    assert changes(path_around(C, heard((120, C, 5), (seconds, key, 5)), SONG)) == [(0, C), (120, key)]


def test_a_drum_break_keeps_the_key_and_silence_has_none():
    assert changes(path_around(C, heard((60, C, 5), (15, NO_KEY, 12), (60, C, 5)), SONG)) == [(0, C)]
    silent = heard((60, C, 5), (3, NO_KEY, 200), (60, C, 5))
    assert changes(path_around(C, silent, SONG)) == [(0, C), (60, None), (63, C)]


@pytest.mark.parametrize("seed", range(40))
def test_the_global_key_is_always_one_of_the_local_keys(seed):
    random = np.random.default_rng(seed)
    stretches = random.integers((1, 0, 1), (20, 25, 9), (random.integers(1, 5), 3)).tolist()
    home = int(random.integers(25))
    assert home in path_around(home, heard(*stretches), random.choice([0.0, CLASSICAL, SONG]))
