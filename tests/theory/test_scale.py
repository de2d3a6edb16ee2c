import numpy as np
import pytest
import torch
from music21 import scale as music21_scale

from keynet.data.batching.batch import Batch, Example
from keynet.theory import KEYS, Key, Label, Notes, tasks
from keynet.theory.heard_scale import label_by_notes
from keynet.theory.scale import DEGREES, ROOT_ONLY, SCALES, UNSETTLED, Scale, likeliest_scale, scales_of
from keynet.theory.timeline import UNLABELLED

D_MINOR, D_MAJOR = Key(2, "minor"), Key(2, "major")


def played_on_d(degrees):
    return Notes.from_rows([(at, at + 1, 62 + degree, 90, 0, False) for at, degree in enumerate(degrees)])


@pytest.mark.parametrize("name", DEGREES)
def test_degrees_are_those_of_music21(name):
    pitches = getattr(music21_scale, f"{name.title()}Scale")("C").pitches
    assert set(DEGREES[name]) == {pitch.pitchClass for pitch in pitches}


def test_a_scale_belongs_to_the_key_on_its_own_tonic():
    assert Scale(2, "dorian").key == D_MINOR
    assert [str(scale) for scale in scales_of(D_MINOR)] == ["D minor", "D dorian", "D phrygian"]
    assert all(SCALES[scale.index] == scale and scale.key == KEYS[scale.index % 24] for scale in SCALES)


def test_a_key_allows_its_three_scales_and_settles_none():
    assert Label.of_key(D_MINOR).scales == set(scales_of(D_MINOR))
    assert tasks.SCALE.target(Label.of_key(D_MINOR)) is None
    moved = Label.of_scale(Scale(2, "dorian")).transpose(5)
    assert tasks.SCALE.classes[tasks.SCALE.target(moved)] == "G dorian"


@pytest.mark.parametrize("name", DEGREES)
def test_a_whole_scale_is_labelled_as_itself(name):
    scale = Scale(2, name)
    assert label_by_notes(scale.key, played_on_d(DEGREES[name])).scale == scale


@pytest.mark.parametrize(
    ("key", "degrees", "case"),
    [
        (D_MINOR, (0, 12), ROOT_ONLY),
        (D_MAJOR, (0, 7), ROOT_ONLY),
        (D_MAJOR, (0, 4, 7), UNSETTLED),
        (D_MINOR, (0, 3, 5, 7, 10), UNSETTLED),
        (D_MINOR, (0, 2, 3, 5, 7, 8, 11), 0),  # harmonic minor
        (D_MINOR, (0, 2, 3, 5, 7, 9, 11), 0),  # melodic minor
        (D_MAJOR, (0, 3, 4, 5, 7, 10), 0),  # blues
    ],
)
def test_notes_that_name_no_mode(key, degrees, case):
    assert label_by_notes(key, played_on_d(degrees)).scale_case == case


def test_the_likeliest_case_may_be_no_scale():
    assert likeliest_scale(D_MINOR, np.array([0.1, 0.6, 0.1, 0.1, 0.1])) == (Scale(2, "dorian"), 0.6)
    assert likeliest_scale(D_MINOR, np.array([0.1, 0.1, 0.1, 0.6, 0.1]))[0] is None


def test_a_batch_allows_the_scales_of_its_labels():
    labels = [
        Label.of_scale(Scale(7, "mixolydian")),
        Label.of_key(D_MINOR),
        Label.of_tonic(4),
        Label.of_key(None),
        label_by_notes(D_MAJOR, played_on_d([0])),
    ]
    cases = [UNLABELLED if label.scale_case is None else label.scale_case for label in labels]
    batch = Batch.collate(
        [
            Example(torch.zeros(1, 1), torch.tensor(label.mask()), torch.zeros(1), 0, case)
            for label, case in zip(labels, cases, strict=True)
        ]
    )
    found = [{SCALES[at] for at in row.nonzero()[:, 0]} for row in batch.allowed_scales]
    assert found == [label.scales for label in labels]
