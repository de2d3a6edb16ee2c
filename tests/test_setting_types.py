from collections.abc import Sequence
from pathlib import Path

import pytest

from keynet.errors import KeynetError
from keynet.support.setting_types import keyword_annotations, require_type


@pytest.mark.parametrize(
    ("annotation", "good", "bad"),
    [
        (int, [0, -3], [1.0, True, "1", None]),
        (float, [1, 0.5], [float("nan"), float("inf"), False, "0,5"]),
        (bool, [False], [0, "no"]),
        (Sequence[int] | None, [None, [], [1, 2]], [1, "12", [1.5]]),
    ],
)
def test_values_against_annotations(annotation, good, bad):
    for value in good:
        require_type("size", value, annotation)
    for value in bad:
        require_type("size", value, Path)  # not a plain type, so not judged
        with pytest.raises(KeynetError, match=r"size is .*; expected"):
            require_type("size", value, annotation)


def test_settings_that_a_class_passes_on_are_found_in_its_base():
    class Base:
        def __init__(self, hop: int = 1): ...

    class Derived(Base):
        def __init__(self, gain: float = 1, **settings): ...

    annotations = keyword_annotations(Derived)
    assert (annotations["hop"], annotations["gain"]) == (int, float)
    assert keyword_annotations(lambda **settings: None) is None
