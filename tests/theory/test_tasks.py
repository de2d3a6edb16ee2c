import pytest

from keynet.theory import KEYS, Label, parse_label
from keynet.theory.tasks import KEY, KEY_OR_NONE, MODE, TONALITY, TONIC

TASKS = (KEY, KEY_OR_NONE, MODE, TONIC, TONALITY)


@pytest.mark.parametrize(
    ("label", "answers"),
    [
        ("F# minor", ["F# minor", "F# minor", "minor", "F# ?", "tonal"]),
        ("major", [None, None, "major", None, "tonal"]),
        ("Eb ?", [None, None, None, "Eb ?", "tonal"]),
        ("C major / G major", [None, None, "major", None, "tonal"]),
        ("C major / A minor", [None, None, None, None, "tonal"]),
        ("X", [None, "X", None, None, "X"]),
    ],
)
def test_a_label_answers_only_the_tasks_that_it_settles(label, answers):
    targets = [(task, task.target(parse_label(label))) for task in TASKS]
    assert [None if target is None else task.classes[target] for task, target in targets] == answers


def test_no_label_answers_nothing():
    assert [task.target(None) for task in TASKS] == [None] * len(TASKS)


@pytest.mark.parametrize("task", [KEY, KEY_OR_NONE, MODE, TONIC])
def test_each_class_is_named_by_the_label_of_its_keys(task):
    for index, name in enumerate(task.classes):
        assert parse_label(name) == Label(frozenset(key for key in KEYS if task.class_of(key) == index))
