import numpy as np
import pytest

from keynet.errors import KeynetError
from keynet.theory.profiles import PROFILE_NAMES, key_profiles, scale_profiles
from keynet.theory.scale import SCALE_NAMES


@pytest.mark.parametrize("name", ["binary", "krumhansl", "temperley"])
@pytest.mark.parametrize(
    ("scale", "white_tonic"), [("dorian", 2), ("phrygian", 4), ("lydian", 5), ("mixolydian", 7)]
)
def test_a_modal_profile_is_strongest_on_the_white_keys_from_its_own_tonic(name, scale, white_tonic):
    profile = np.roll(scale_profiles(name)[SCALE_NAMES.index(scale)], white_tonic)
    assert sorted(np.argsort(-profile)[:7]) == [0, 2, 4, 5, 7, 9, 11]


def test_the_binary_profiles_are_the_white_keys_from_c_and_from_a():
    white = np.array([len(name) == 1 for name in "C C# D D# E F F# G G# A A# B".split()])  # noqa: SIM905
    np.testing.assert_array_equal(key_profiles("binary"), [white, np.roll(white, -9)])


@pytest.mark.parametrize("a", [0.3, 0.9])
def test_the_harmonic_profiles_are_sums_of_sus_note_template(a):
    note = [1 + a + a**3 + a**7, 0, 0, 0, a**4, 0, 0, a**2 + a**5, 0, 0, a**6, 0]
    expected = [
        sum(np.roll(note, step) for step in np.flatnonzero(scale)) for scale in key_profiles("binary")
    ]
    np.testing.assert_allclose(key_profiles("harmonic", a), expected)


@pytest.mark.parametrize("name", ["krumhansl", "temperley"])
def test_a_measured_profile_ranks_the_tonic_triad_first(name):
    major, minor = np.argsort(-key_profiles(name), axis=1)[:, :3].tolist()
    assert (major[0], sorted(major), minor[0], sorted(minor)) == (0, [0, 4, 7], 0, [0, 3, 7])


def test_an_unknown_profile_lists_the_known_ones():
    with pytest.raises(KeynetError, match=", ".join(PROFILE_NAMES)):
        key_profiles("lydian")
