"""The tracks that someone should listen to: those whose stored key disagrees, and those whose key is in doubt."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from keynet.detection.estimate import Estimate
from keynet.support.printable import clipped
from keynet.theory.notation import Notation

if TYPE_CHECKING:
    from keynet.library.tags import StoredKey


class Review(NamedTuple):
    stored: "StoredKey | None"  # the key that the track had, one that disagrees if any does
    confidence: float  # that by which it was judged
    reasons: list[str]  # none for a track that needs no listening

    def stored_name(self, notation: Notation) -> str | None:
        """In the notation of the answer beside it, unless the text names no key or two."""
        if self.stored is None:
            return None
        text, keys = self.stored
        return notation.spell(*keys) if len(keys) == 1 else clipped(text)


def review_track(
    estimate: Estimate, stored: Sequence["StoredKey"], min_confidence: float, by_mixing: bool = False
) -> Review:
    """With `by_mixing`, a key that mixes with the answer is as good as the answer."""
    key = estimate.key
    agreeing = {key, *(key.compatible if key and by_mixing else ())}
    mixing = estimate.mix_confidence if by_mixing else None
    confidence = estimate.confidence if mixing is None else mixing
    # Text that names no key, such as ID3's `o`, agrees with an answer of no key.
    other = next((each for each in stored if agreeing.isdisjoint(each.keys or [None])), None)
    reasons = {"tag disagrees": other is not None, "low confidence": confidence < min_confidence}
    return Review(other or next(iter(stored), None), confidence, [each for each in reasons if reasons[each]])
