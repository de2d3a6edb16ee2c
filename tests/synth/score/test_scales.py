import numpy as np
import pytest

from keynet.data.readers.produced import read_produced
from keynet.errors import KeynetError
from keynet.synth.score.compose import compose
from keynet.synth.score.composition import TUNE_ROLES, Role
from keynet.synth.score.folk import folk_tune
from keynet.synth.score.loops import hit
from keynet.theory import Key
from keynet.theory.scale import DEGREES, Scale


@pytest.mark.slow
@pytest.mark.parametrize("name", DEGREES)
def test_folk_tunes_keep_to_their_scale_and_mostly_end_on_its_tonic(name):
    endings = []
    for seed in range(10):
        tune = folk_tune(seed, Scale(seed, name), 200)
        degrees = (tune.notes.select(np.isin(tune.roles, TUNE_ROLES)).pitch - seed) % 12
        assert set(degrees) <= {*DEGREES[name], *([11] if name == "minor" else [])}
        endings.append(degrees[-1])
    assert endings.count(0) >= 8


def test_modal_loops_are_labelled_with_the_scale_that_they_were_written_in():
    pieces = read_produced(modal_loops=60, scales=True)
    assert np.mean([piece.label.scale == piece.source.score.scale for piece in pieces]) > 0.8
    assert all(piece.label.scale is None for piece in read_produced(modal_loops=5))


def test_blues_rock_sings_a_minor_third_over_major_chords():
    sung, played = np.zeros((2, 12))
    for seed in range(10):
        song = compose(seed, Key(0, "major"), 24, "blues_rock")
        sung += np.bincount(song.part(Role.VOICE).pitch % 12, minlength=12)
        played += np.bincount(song.part(Role.CHORDS).pitch % 12, minlength=12)
    assert sung[3] > 3 * sung[4] and played[4] > played[3]


def test_a_hit_is_short_and_pitched_only_with_a_key():
    for seed in range(10):
        pitched, drum = hit(seed, Key(5, "minor")), hit(seed, None)
        assert pitched.seconds < 1 and 5 in pitched.notes.pitched().pitch % 12
        assert drum.notes.is_drum.all()


def test_styles_add_songs_and_keep_the_others():
    plain, more = read_produced(songs=5), read_produced(songs=5, styles={"modal_song": 3})
    assert more[:5] == plain and [piece.columns["style"] for piece in more[5:]] == ["modal_song"] * 3
    with pytest.raises(KeynetError, match="polka"):
        read_produced(styles={"polka": 1})
