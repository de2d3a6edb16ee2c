from itertools import product

import librosa
import mir_eval
import numpy as np
import pytest

from keynet.theory import KEYS, NO_KEY, Segment
from keynet.theory.timeline import (
    TICKS_PER_SECOND,
    UNLABELLED,
    classes_at,
    resample_scores,
    runs,
    segments_of,
    smoothest_path,
    tick_times,
)


@pytest.mark.parametrize(("duration", "steps"), [(0, 1), (0.05, 1), (0.1 + 0.2, 3), (0.31, 4), (600, 6000)])
def test_steps_cover_the_duration(duration, steps):
    np.testing.assert_allclose(tick_times(duration), 0.1 * np.arange(steps))


def test_a_segment_holds_its_start_and_not_its_end():
    segments = [Segment(0.1, 0.3, KEYS[5]), Segment(0.3, 0.4, None), Segment(0.55, 9, KEYS[13])]
    assert classes_at(segments, tick_times(0.8)).tolist() == [-1, 5, 5, NO_KEY, -1, -1, 13, 13]


@pytest.mark.parametrize("seed", range(5))
def test_sampling_agrees_with_mir_eval(seed):
    random = np.random.default_rng(seed)
    intervals, classes = np.sort(random.uniform(0, 30, 12)).reshape(6, 2), random.integers(24, size=6)
    segments = [Segment(*span, KEYS[index]) for span, index in zip(intervals, classes, strict=True)]
    expected = mir_eval.util.interpolate_intervals(intervals, classes, tick_times(30), UNLABELLED)
    assert classes_at(segments, tick_times(30)).tolist() == expected


@pytest.mark.parametrize("seed", range(5))
def test_classes_survive_the_trip_through_segments(seed):
    random = np.random.default_rng(seed)
    classes = np.repeat(random.choice([UNLABELLED, 0, 23, NO_KEY], 40), random.integers(1, 9, 40))
    np.testing.assert_array_equal(classes_at(segments_of(classes), tick_times(len(classes) / 10)), classes)


def test_runs_are_as_long_as_can_be():
    assert runs(np.array([3, 3, -1, 3, 7, 7])).tolist() == [[0, 2], [2, 3], [3, 4], [4, 6]]


def test_scores_are_interpolated_and_held_at_the_ends():
    resampled = resample_scores(np.array([[0.0, 4.0], [2.0, 0.0]]), np.array([0.1, 0.3]), 0.5)
    np.testing.assert_allclose(resampled, [[0, 4], [0, 4], [1, 2], [2, 0], [2, 0]], atol=1e-6)


@pytest.mark.parametrize("smoothing", [0, 0.03, 0.1, 0.3, 100])
@pytest.mark.parametrize("steps", [1, 2, 7])
def test_viterbi_finds_the_best_of_all_paths(steps, smoothing):
    paths = np.array(list(product(range(3), repeat=steps)))
    changes = np.count_nonzero(np.diff(paths), axis=1)
    for seed in range(20):
        scores = np.log(np.random.default_rng(seed).dirichlet(np.ones(3), steps))
        totals = scores[np.arange(steps), paths].sum(axis=1) / TICKS_PER_SECOND - smoothing * changes
        np.testing.assert_array_equal(smoothest_path(scores, smoothing), paths[totals.argmax()])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_viterbi_with_a_table_of_costs_agrees_with_librosa(seed):
    random = np.random.default_rng(seed)
    scores = np.log(random.dirichlet(np.ones(5), 900))
    costs = random.uniform(0.2, 1 + seed, (5, 5)) * (1 - np.eye(5))
    # librosa wants rows that add up to 1, so a sixth class, which is never likely, takes what is left of each.
    odds = np.exp(-TICKS_PER_SECOND * costs) / 5
    transitions = np.block([[odds, 1 - odds.sum(1, keepdims=True)], [np.full(6, 1 / 6)]])
    expected = librosa.sequence.viterbi(np.pad(np.exp(scores), ((0, 0), (0, 1))).T, transitions)
    np.testing.assert_array_equal(smoothest_path(scores, costs), expected)


def test_viterbi_leaves_a_key_that_is_ruled_out():
    scores = np.array([[0, -np.inf], [-np.inf, 0], [0, -1]])
    assert smoothest_path(scores, 100).tolist() == [0, 1, 1]
