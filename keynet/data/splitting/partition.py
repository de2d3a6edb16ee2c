"""Dealing whole units into parts of given shares, so that each part gets its share of each kind of item.

scikit-learn's group splitters count groups and not items, or make equal parts only and may leave one empty.
"""

import numpy as np

_ATTEMPTS = 60
_GOOD_ENOUGH = 0.02  # of the items misplaced. Asking for the best deal would give every seed the same one.


def partition(counts: np.ndarray, shares: np.ndarray, seed: int) -> np.ndarray:
    """(units,) int: each unit's part, given its items of each kind, (units, kinds), and (parts,) shares.

    Where there are enough units, no part is empty and each has every kind; earlier kinds and parts go first.
    """
    generator = np.random.default_rng(abs(seed))
    targets = np.outer(shares, counts.sum(axis=0))
    enough = max(_GOOD_ENOUGH * counts.sum(), targets.size / 4 if counts.sum(axis=1).max() == 1 else 0)
    deals = []
    for attempt in range(_ATTEMPTS):
        parts = _deal(counts, targets, generator.permutation(len(counts)), largest_first=attempt % 2 == 1)
        held = np.stack([counts[parts == part].sum(axis=0) for part in range(len(shares))])
        lacking = np.minimum((counts > 0).sum(axis=0), len(shares)) - (held > 0).sum(axis=0)
        misplaced = np.abs(held - targets).sum() / 2
        if misplaced <= enough and not lacking.any():
            return parts
        deals.append(((*lacking, misplaced), parts))
    return min(deals, key=lambda deal: deal[0])[1]


def _deal(counts: np.ndarray, targets: np.ndarray, order: np.ndarray, largest_first: bool) -> np.ndarray:
    parts = np.full(len(counts), -1)
    held = np.zeros_like(targets)

    def give(unit: int, part: int) -> None:
        parts[unit] = part
        held[part] += counts[unit]

    for kind in range(counts.shape[1]):
        for part in np.argsort(held.any(axis=1), kind="stable"):
            free = order[(parts[order] < 0) & (counts[order, kind] > 0)]
            if len(free) and not held[part, kind]:
                give(free[0], part)
    rest = order[parts[order] < 0]
    if largest_first:
        rest = rest[np.argsort(-counts[rest].sum(axis=1), kind="stable")]
    for unit in rest:
        give(unit, int(np.argmax((targets - held) @ counts[unit])))
    return parts
