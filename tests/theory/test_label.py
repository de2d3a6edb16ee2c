import numpy as np
import pytest

from keynet.theory import KEYS, Key, Label, parse_label

PAIR = Label(frozenset({Key(0, "major"), Key(9, "minor")}))
LABELS = [
    *map(Label.of_key, (*KEYS, None)),
    *map(Label.of_mode, ("major", "minor")),
    *map(Label.of_tonic, range(12)),
    PAIR,
]


@pytest.mark.parametrize(
    ("label", "classes", "answers"),
    [
        (Label.of_key(Key(2, "minor")), [14], (Key(2, "minor"), "minor", 2, True)),
        (Label.of_mode("minor"), list(range(12, 24)), (None, "minor", None, True)),
        (Label.of_tonic(2), [2, 14], (None, None, 2, True)),
        (PAIR, [0, 21], (None, None, None, True)),
        (Label.of_key(None), [24], (None, None, None, False)),
    ],
)
def test_a_label_answers_only_what_it_knows(label, classes, answers):
    assert np.flatnonzero(label.mask()).tolist() == classes
    assert (label.key, label.mode, label.tonic, label.is_tonal) == answers


def test_transposing_rolls_the_mask():
    for label in LABELS:
        rolled = np.roll(label.mask()[:24].reshape(2, 12), 5, axis=1)
        assert label.transpose(5).mask().tolist() == [*rolled.ravel(), label.mask()[24]]


def test_every_label_is_read_back_from_its_text():
    assert [parse_label(str(label)) for label in LABELS] == LABELS
