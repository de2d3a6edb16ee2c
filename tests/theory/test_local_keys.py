from itertools import groupby

import numpy as np
import pytest
from scipy.special import log_softmax, softmax

from keynet.theory import NO_KEY, parse_key
from keynet.theory.local_keys import (
    COST_FACTORS,
    ONE_HOME_PRICES,
    SONG_PRICES,
    decode_local_keys,
    follow_key,
)
from keynet.theory.timeline import segments_of

C, A_MINOR, G, D_FLAT, E, C_SHARP_MINOR = (
    parse_key(name).index for name in ("C", "Am", "G", "Db", "E", "C#m")
)
SONG, CLASSICAL = 30.0, 2.0  # costs of a change


def heard(*stretches):
    """Each stretch is its seconds, its class, and by how many nats that class leads."""
    rows = [np.tile(lead * np.eye(25)[index], (10 * seconds, 1)) for seconds, index, lead in stretches]
    return log_softmax(np.concatenate(rows), axis=1)


def changes(scores, cost=SONG, prices=SONG_PRICES, global_key=C):
    path = decode_local_keys(scores, cost, prices, global_key)
    return [(segment.start, segment.key and segment.key.index) for segment in segments_of(path)]


def test_a_verse_that_leans_to_the_relative_key_is_a_change_in_a_classical_piece_only():
    scores = heard((60, C, 5), (30, A_MINOR, 2), (60, C, 5))
    assert changes(scores) == [(0, C)]
    assert changes(scores, CLASSICAL) == [(0, C), (60, A_MINOR), (90, C)]


@pytest.mark.parametrize(("seconds", "key"), [(20, D_FLAT), (90, G)], ids=["last chorus", "next song"])
def test_a_song_that_really_changes_key_is_found_to(seconds, key):
    assert changes(heard((120, C, 5), (seconds, key, 5))) == [(0, C), (120, key)]


def test_the_same_evidence_is_a_bridge_in_a_distant_key_and_none_in_a_close_one():
    def bridge(key):
        return heard((60, C, 5), (15, key, 4), (60, C, 5))

    assert changes(bridge(E)) == [(0, C), (60, E), (75, C)]
    assert changes(bridge(G)) == changes(bridge(E), COST_FACTORS["low"] * SONG) == [(0, C)]
    assert changes(bridge(G), COST_FACTORS["high"] * SONG) == [(0, C), (60, G), (75, C)]


def test_borrowed_chords_that_suggest_the_other_mode_are_no_bridge():
    assert changes(heard((60, C, 5), (15, C_SHARP_MINOR, 4), (60, C, 5))) == [(0, C)]


def test_a_long_lean_to_a_close_key_is_a_home_only_beside_other_homes():
    song = (100, C, 5), (50, A_MINOR, 2.5)
    assert changes(heard(*song)) == [(0, C)]
    assert changes(heard(*song, (60, E, 5))) == [(0, C), (100, A_MINOR), (150, E)]


def test_each_track_of_a_mix_is_a_home():
    scores = heard((70, C, 5), (40, E, 5), (15, C_SHARP_MINOR, 4), (40, E, 5), (60, G, 4))
    assert changes(scores, global_key=D_FLAT) == [(0, C), (70, E), (165, G)]


def test_home_delays_a_gradual_change_only_for_stored_models():
    share = np.concatenate([np.zeros(1000), np.linspace(0, 1, 200), np.ones(600)])[:, None]
    scores = log_softmax(6 * ((1 - share) * np.eye(25)[C] + share * np.eye(25)[G]), axis=1)
    assert changes(scores) == [(0, C), (110, G)]
    # There, the lead of G reaches the 2.8 nats that a second away from home costs.
    assert changes(scores, 70, ONE_HOME_PRICES) == [(0, C), (pytest.approx(110 + 10 * 2.8 / 6, abs=0.1), G)]


def test_no_change_is_cheaper_by_way_of_a_third_key():
    prices = SONG_PRICES.of_changes()[:NO_KEY, :NO_KEY]
    assert prices.max() < 2 * prices[prices > 0].min()


@pytest.mark.parametrize("prices", [SONG_PRICES, ONE_HOME_PRICES])
def test_a_drum_break_keeps_the_key_and_silence_has_none(prices):
    assert changes(heard((60, C, 5), (15, NO_KEY, 12), (60, C, 5)), prices=prices) == [(0, C)]
    assert changes(heard((60, C, 5), (3, NO_KEY, 200), (60, C, 5)), prices=prices) == [
        (0, C),
        (60, None),
        (63, C),
    ]


def test_a_short_piece_between_silences_has_its_key():
    scores = heard((20, NO_KEY, 200), (5, C, 3), (20, NO_KEY, 200))
    assert changes(scores) == [(0, None), (20, C), (25, None)]


@pytest.mark.parametrize("seed", range(40))
def test_with_one_home_the_global_key_is_one_of_the_local_keys(seed):
    random = np.random.default_rng(seed)
    stretches = random.integers((1, 0, 1), (20, 25, 9), (random.integers(1, 5), 3)).tolist()
    global_key, cost = int(random.integers(25)), random.choice([0.0, CLASSICAL, SONG])
    assert global_key in decode_local_keys(heard(*stretches), cost, ONE_HOME_PRICES, global_key)
    assert global_key in decode_local_keys(heard(stretches[0]), cost, SONG_PRICES, global_key)


@pytest.mark.parametrize("seed", range(10))
def test_transposing_the_scores_transposes_the_keys(seed):
    random = np.random.default_rng(seed)
    scores = heard(*random.integers((1, 0, 1), (40, 25, 9), (6, 3)).tolist())
    scores += random.normal(size=scores.shape)
    moved = np.append(
        np.roll(np.arange(NO_KEY).reshape(2, 12), -5, axis=1), NO_KEY
    )  # each class, a fourth up
    plain = decode_local_keys(scores, SONG, SONG_PRICES, A_MINOR)
    found = decode_local_keys(scores[:, moved.argsort()], SONG, SONG_PRICES, moved[A_MINOR])
    np.testing.assert_array_equal(found, moved[plain])


def followed(scores, sensitivity="normal"):
    """Pairs of a second and the class that is named from then on."""
    named = [NO_KEY]
    for end in range(10, len(scores) + 1, 10):
        window = scores[max(end - 200, 0) : end]
        named.append(follow_key(window, softmax(window.mean(0)), named[-1], SONG_PRICES, 20, sensitivity))
    return [next(run) for _, run in groupby(enumerate(named), lambda pair: pair[1])][1:]


def test_live_music_is_followed_sooner_to_a_distant_key_and_at_a_high_sensitivity():
    distant, close = (heard((30, C, 5), (30, key, 4)) for key in (E, G))
    assert followed(distant) == [(3, C), (34, E)]
    assert followed(close) == [(3, C), (40, G)]
    assert followed(close, "high")[1] < followed(close)[1] < followed(close, "low")[1]


def test_live_music_keeps_its_key_through_a_lean_but_not_a_wrong_start():
    assert followed(heard((30, C, 5), (10, A_MINOR, 2), (30, C, 5))) == [(3, C)]
    assert [key for _, key in followed(heard((4, A_MINOR, 4), (40, C, 1.2)))] == [A_MINOR, C]
