"""`--review`: the tracks that someone should listen to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from keynet.command.results import FileResult
from keynet.support.printable import clipped
from keynet.theory import Key
from keynet.theory.notation import Notation

if TYPE_CHECKING:
    from keynet.library.tags import StoredKey


def key_to_compare(stored: Sequence["StoredKey"], key: Key | None) -> "StoredKey | None":
    return next((each for each in stored if key not in each.keys), stored[0] if stored else None)


def reasons_to_review(result: FileResult, min_confidence: float) -> list[str]:
    if not (estimate := result.estimate):
        return []
    # Text that names no key, such as ID3's `o`, agrees with an answer of no key.
    disagrees = result.stored is not None and estimate.key not in (result.stored.keys or [None])
    reasons = {"tag disagrees": disagrees, "low confidence": estimate.confidence < min_confidence}
    return [reason for reason, applies in reasons.items() if applies]


def stored_name(result: FileResult, notation: Notation) -> str | None:
    """In the notation of the answer beside it, unless the text names no key or two."""
    if result.stored is None:
        return None
    text, keys = result.stored
    return notation.spell(*keys) if len(keys) == 1 else clipped(text)
