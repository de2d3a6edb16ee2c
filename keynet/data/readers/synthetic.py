"""The embedded dataset: seeded pieces in all 24 keys, and some with no key, on the built-in synthesiser."""

import numpy as np

from keynet.data.generated.sources import Composed, RenderedSource
from keynet.data.piece import Piece
from keynet.errors import require_count, require_positive
from keynet.registry import DATASETS
from keynet.synth.score.compose import PLAIN_STYLES
from keynet.theory import KEYS

_ATONAL_STYLES = ("twelve_tone", "atonal")
_MODULATION_CHANCE = 0.2


@DATASETS.register("synthetic")
def read_synthetic(per_key: int = 8, atonal: int = 24, seconds: float = 20.0, seed: int = 0) -> list[Piece]:
    """Each piece is a group of its own, as no two share any music."""
    require_positive(per_key=per_key, seconds=seconds)
    require_count(0, atonal=atonal, seed=seed)
    pieces = []
    for number, key in enumerate([*KEYS * per_key, *[None] * atonal]):
        random = np.random.default_rng([seed, number])
        style = str(random.choice(PLAIN_STYLES if key else _ATONAL_STYLES))
        modulates = key is not None and random.random() < _MODULATION_CHANCE
        score = Composed(int(random.integers(2**31)), key, seconds, style, modulates)
        name = f"{style}-{number:03}"
        pieces.append(Piece(name, RenderedSource(score), *score.labels(), name, columns={"style": style}))
    return pieces
