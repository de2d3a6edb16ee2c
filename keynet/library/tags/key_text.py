"""Finding a key in a tag's text, however keynet or another program wrote it."""

import re
from contextlib import suppress
from functools import lru_cache

from keynet.errors import KeynetError
from keynet.library.tags.fields import BLANKS
from keynet.theory import KEYS, Key, parse_key
from keynet.theory.notation import ACCIDENTALS, Notation

Keys = frozenset[Key]  # two where a program could not choose, as in `8A/9A`

SEPARATOR = " - "
# Stricter than `parse_key`, as it meets prose, where `a`, `am` and `3D` are words.
_ACCIDENTAL = r"(?:[ -]?(?ai:flat|sharp)|[#b♯♭])"
_SPELLING = rf"(?:(?:0?[1-9]|1[0-2])[ABdm]|[A-Ga-g]{_ACCIDENTAL}?[ :-]?(?ai:major|minor|maj|min)|[A-G]{_ACCIDENTAL}?m?)"
_SPELLINGS = re.compile(rf"(?i:key[:=]? ?)?[\[(]?{_SPELLING}(?:[ /|,:_()\[\]\u2013-]+{_SPELLING})*[\])]?")
_TWO_KEYS = re.compile(rf"(?![A-G] ?/ ?[A-G]\Z){_SPELLING} ?/ ?{_SPELLING}")  # `A/B` is a comparison
_CENTS = re.compile(r"(?: \(?[+\u2212-]|\(?\+)\d{1,2}(?:\.\d+)?(?: ?(?:c|ct|cents?))?\)?\Z")
_END_OF_KEY = re.compile(r" [|\u2013-](?: |\Z)|[\0\r\n]|\s*\Z")
_SIDE_OF_A_RECORD = re.compile(r"[A-D] . (?i:side)\b")
_LONGEST_KEY = 200
_SHORT_FIELD_LENGTH = 3


def keys_named_by(text: str, notation: Notation) -> Keys:
    """The keys of a field that holds nothing else. Text in `notation` is understood whatever its pattern."""
    text = text.strip(BLANKS)
    with suppress(KeynetError):
        return _spelled_keys(text, notation) or Keys([parse_key(_CENTS.sub("", text[:_LONGEST_KEY]))])
    return Keys()


def split_leading_key(text: str, notation: Notation, expected: Key | None = None) -> tuple[Keys, str]:
    """The keys at the start of a comment, and the rest from the separator on.

    A key stands alone or before a separator, so `A great track` and `Am I blue` have none.
    """
    ends = [match.start() for match in _END_OF_KEY.finditer(text) if match.start() <= _LONGEST_KEY]
    for end in reversed(ends):  # a pattern may hold a separator itself
        keys = _spelled_keys(text[:end], notation)
        if keys and (expected in keys or not _SIDE_OF_A_RECORD.match(text, end - 1) or end > 1):
            return keys, text[end:]
    return Keys(), text


def plain_name(key: Key, notation: Notation) -> str:
    """One name of up to three characters, which DJ programs read: that of `notation`, or else the short one."""
    text = notation.spell(key)
    is_plain = len(text) <= _SHORT_FIELD_LENGTH and re.fullmatch(_SPELLING, text)
    return text if is_plain else Notation("short", notation.accidentals).spell(key)


def _spelled_keys(text: str, notation: Notation) -> Keys:
    if key := _keys_by_text(notation.pattern).get(text):
        return Keys([key])
    text = _CENTS.sub("", text[: _LONGEST_KEY + 1])
    if len(text) > _LONGEST_KEY or not _SPELLINGS.fullmatch(text):
        return Keys()
    keys = Keys(map(parse_key, re.findall(_SPELLING, re.sub("(?i)^key", "", text))))
    return keys if len(keys) == 1 or _TWO_KEYS.fullmatch(text) else Keys()


@lru_cache(maxsize=8)
def _keys_by_text(pattern: str) -> dict[str, Key]:
    return {Notation(pattern, accidentals).spell(key): key for accidentals in ACCIDENTALS for key in KEYS}
