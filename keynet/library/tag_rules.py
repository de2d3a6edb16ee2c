"""Which keys a track has already, and whether it may be given one."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from keynet.errors import DamageWarning, UnreadableFileError
from keynet.io.audio import stream_audio
from keynet.library.finding import Track
from keynet.theory.notation import Notation

if TYPE_CHECKING:
    from keynet.library.tags import StoredKey

_ANY_RATE = 8000


def known_keys(track: Track, fields: Sequence[str], notation: Notation) -> "list[StoredKey]":
    """Those in its DJ library, or else those in its tags."""
    if track.library_track and track.library_track.stored:
        return list(track.library_track.stored)
    return [each for found in _keys_in_tags(track, fields, notation) for each in found]


def is_tagged(
    track: Track, fields: Sequence[str], notation: Notation, writes_tags: bool, writes_library: bool
) -> bool:
    """Whether the key is in each place that a run is about."""
    if track.library_track and not writes_tags:
        return bool(track.library_track.stored)
    if track.library_track and writes_library and not track.library_track.stored:
        return False
    return all(_keys_in_tags(track, fields, notation))


def reason_not_to_tag(track: Track, confidence: float, min_confidence: float) -> str | None:
    if confidence < min_confidence:
        shown = math.floor(confidence * 100) / 100  # never rounded up to the limit
        return f"the confidence, {shown:.2f}, is below --min-confidence {min_confidence:g}"
    return "it shares its file with other tracks" if track.shares_file else None


def is_damaged(path: str, warnings: Iterable[str], was_read_to_the_end: bool) -> bool:
    """Such a file is never tagged, as it may be a download that is not complete. `warnings` are of its analysis."""
    warnings = list(warnings)
    if not was_read_to_the_end:
        with suppress(UnreadableFileError):  # such as a MIDI file, which gets no tag anyway
            for _ in stream_audio(path, _ANY_RATE, warnings.append):
                pass
    return any(isinstance(warning, DamageWarning) for warning in warnings)


def _keys_in_tags(track: Track, fields: Sequence[str], notation: Notation) -> "list[list[StoredKey]]":
    from keynet.library.tags import stored_keys

    return [[]] if track.is_stdin or track.shares_file else stored_keys(track.path, fields, notation)
