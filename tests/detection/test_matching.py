import numpy as np
import pytest
from mir_eval.key import weighted_score

import keynet
from keynet.theory import KEYS
from tests.music import KEY, RATE, song


def estimate(probabilities, cents=0.0):
    names = dict(zip(map(str, KEYS), probabilities.tolist(), strict=False))
    key = KEYS[probabilities[:24].argmax()]
    return keynet.Estimate(key, names[str(key)], None, sum(names.values()), cents, probabilities=names)


def mix(first, second):
    """mir_eval gives 1 for the same key, 0.5 for a fifth above and 0.3 for the relative."""
    return max(weighted_score(str(first), str(second)), weighted_score(str(second), str(first))) >= 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_the_probability_of_all_pairs_of_keys_that_mix(seed):
    first, second = np.random.default_rng(seed).dirichlet(np.full(25, 0.1), 2)
    expected = sum(first[a.index] * second[b.index] for a in KEYS for b in KEYS if mix(a, b))
    assert keynet.match(estimate(first), estimate(second)).fit == pytest.approx(expected)
    assert keynet.match(estimate(second), estimate(first)).fit == pytest.approx(expected)


def test_the_shift_leads_to_the_key_or_its_relative():
    for reference in KEYS:
        for track in KEYS:
            found = keynet.match(reference, track.camelot)
            assert track.transpose(found.shift_semitones) in (reference, reference.relative)
            assert -6 <= found.shift_semitones <= 5 and found.fit == mix(reference, track)


def test_tunings_on_either_side_of_a_quarter_tone():
    sharp_a, flat_a, flat_b_flat = (
        estimate(np.eye(25)[tonic], cents) for tonic, cents in ((9, 48), (9, -48), (10, -48))
    )
    assert keynet.match(sharp_a, flat_b_flat) == (1, -1, 96, pytest.approx(-0.23, abs=0.01))
    assert keynet.match(flat_b_flat, sharp_a).fit == 1 and keynet.match(sharp_a, flat_a).fit == 0


def test_a_track_that_is_played_at_that_speed_fits():
    reference, samples = keynet.detect(song(cents=20), RATE), song(KEY.relative.transpose(2), cents=-15)
    before = keynet.match(reference, keynet.detect(samples, RATE))
    after = keynet.match(reference, keynet.detect(samples, round(RATE * (1 + before.speed_percent / 100))))
    assert before.fit < 0.2 and before.shift_semitones == -2
    assert after.fit > 0.8 and abs(after.speed_percent) < 0.3


def test_no_key_is_no_clash():
    silence = keynet.detect(np.zeros(RATE), RATE)
    assert keynet.match("Am", silence) == keynet.match(silence, "Am") == keynet.Match(None, None, None, None)


@pytest.mark.parametrize("wrong", ["song.mp3", None, 3])
def test_what_is_no_key_is_refused(wrong):
    with pytest.raises(keynet.KeynetError, match="expected"):
        keynet.match("Am", wrong)
