import random
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from keynet.data.piece import Piece
from keynet.data.splitting.splits import assign_folds, assign_splits
from keynet.errors import KeynetError
from keynet.theory import KEYS, Label


def collection(sizes, atonal_sizes=()):
    pieces = []
    for group, size in enumerate([*sizes, *atonal_sizes]):
        for number in range(size):
            key = KEYS[(group + number) % 24] if group < len(sizes) else None
            pieces.append(Piece(f"{group}/{number}.mid", None, Label.of_key(key), group=f"artist {group}"))
    return pieces


def splits(pieces, seed=0):
    return [piece.split for piece in assign_splits(pieces, seed)]


def folds(pieces, seed=0):
    return assign_folds(pieces, 3, seed)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("deal", "shares"), [(splits, {"train": 0.8, "valid": 0.2}), (folds, dict.fromkeys(range(3), 1 / 3))]
)
def test_parts_are_whole_balanced_and_mixed(deal, shares, seed, caplog):
    pieces = collection(random.Random(seed).choices(range(1, 20), k=25), atonal_sizes=[6, 3, 2])
    parts = deal(pieces, seed)
    parts_of_group = defaultdict(set)
    for piece, part in zip(pieces, parts, strict=True):
        parts_of_group[piece.group].add(part)
    assert all(len(each) == 1 for each in parts_of_group.values())
    assert {part: n / len(pieces) for part, n in Counter(parts).items()} == pytest.approx(shares, abs=0.04)
    assert len({(part, p.label.is_tonal) for p, part in zip(pieces, parts, strict=True)}) == 2 * len(shares)
    assert not caplog.text


@pytest.mark.parametrize("deal", [splits, folds])
@pytest.mark.parametrize("sizes", [[30], [3, 4, 5] * 5])
def test_only_the_seed_changes_the_parts(deal, sizes):
    pieces = collection(sizes)
    assert deal(pieces[::-1]) == deal(pieces)[::-1]
    copy = [replace(p, name=f"../{p.name}", label=Label.of_mode(p.label.mode)) for p in pieces]
    assert deal(copy) == deal(pieces)
    assert deal(pieces, seed=1) != deal(pieces)


@pytest.mark.parametrize(
    "pieces",
    [collection([20]), collection([10], [10]), [replace(piece, group=None) for piece in collection([20])]],
)
def test_too_few_groups_go_by_piece_and_say_so(pieces, caplog):
    assert Counter(splits(pieces)) == {"train": 16, "valid": 4}
    assert "by piece" in caplog.text
    assert sorted(Counter(folds(pieces)).values()) in ([6, 7, 7], [6, 6, 8])  # each kind is dealt evenly


def test_a_lone_atonal_group_stays_whole_in_train(caplog):
    assert splits(collection([5] * 6, [4]))[-4:] == ["train"] * 4
    assert "no key fill only 1 of the 2 parts" in caplog.text


@pytest.mark.parametrize(
    ("sizes", "counts"),
    [
        ([], {}),
        ([1], {"train": 1}),
        ([2], {"train": 1, "valid": 1}),
        ([1, 50], {"train": 50, "valid": 1}),
    ],
)
def test_tiny_sets(sizes, counts):
    assert Counter(splits(collection(sizes))) == counts


@pytest.mark.parametrize(
    ("given", "split"),
    [("TEST", "test"), ("train", "train"), ("val", "valid"), ("Validation", "valid"), ("dev", "valid")],
)
def test_a_given_split_stands(given, split):
    assert splits([replace(piece, split=given) for piece in collection([2, 2])]) == [split] * 4


def test_a_group_follows_its_given_split_however_it_is_typed():
    first, *rest = collection([3, 4, 4])
    assigned = splits([replace(first, split="test", group="ARTIST  0"), *rest])
    assert assigned[:3] == ["test"] * 3
    assert Counter(assigned[3:]) == {"train": 4, "valid": 4}


def test_a_word_processors_apostrophe_makes_no_new_group():
    first, second = collection([2])
    pieces = [replace(first, group="O'Neil", split="test"), replace(second, group="O\u2019Neil")]
    assert splits(pieces) == ["test", "test"]


def test_bad_settings_are_refused():
    pieces = collection([2])
    with pytest.raises(KeynetError, match="3 folds need at least 3 pieces"):
        folds(pieces)
    with pytest.raises(KeynetError, match="folds is 1"):
        assign_folds(pieces, 1, 0)
    with pytest.raises(KeynetError, match="valid_fraction is 1"):
        assign_splits(pieces, 0, 1)
