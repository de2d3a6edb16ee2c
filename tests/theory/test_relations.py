from collections import Counter
from itertools import product

import mir_eval

from keynet.theory import KEYS, Label
from keynet.theory.relations import RELATIONS, relation

# mir_eval gives nothing for the fifth below.
CREDITS = {"same": 1, "fifth_above": 0.5, "fifth_below": 0, "relative": 0.3, "parallel": 0.2, "other": 0}


def test_every_pair_agrees_with_mir_eval():
    for pair in product([*KEYS, None], repeat=2):
        reference, estimate = (str(Label.of_key(key)) for key in pair)
        assert CREDITS[relation(*pair)] == mir_eval.key.weighted_score(reference, estimate), pair


def test_the_fifth_below_mirrors_the_fifth_above():
    for first, second in product(KEYS, repeat=2):
        assert (relation(first, second) == "fifth_below") == (relation(second, first) == "fifth_above")


def test_a_key_has_one_relative_of_each_kind():
    for reference in KEYS:
        counts = Counter(relation(reference, estimate) for estimate in KEYS)
        assert [counts[name] for name in RELATIONS] == [1, 1, 1, 1, 1, 19]
