"""Every usual spelling of a key or a partial label, converted once, here."""

import re
import unicodedata

from keynet.errors import KeynetError
from keynet.theory.key import KEYS, Key, Mode
from keynet.theory.label import Label

_LETTERS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_MODE_WORDS: dict[str, Mode] = {"major": "major", "maj": "major", "minor": "minor", "min": "minor"}
_NO_KEY_WORDS = {"x", "no key", "atonal"}
_WHEELS = {code.lower(): key for key in KEYS for code in (key.camelot, key.open_key)}
_SIGNS = str.maketrans({"♯": "#", "♭": "b", "♮": "", "𝄪": "##", "𝄫": "bb", "\ufe0f": "", "\ufe0e": ""})
_NAME = re.compile(
    r"(?P<letter>[a-g])(?:[ _-]?(?P<accidental>sharp|flat|#{1,2}|b{1,2}))?"
    r"[ :_-]*(?P<mode>major|minor|maj|min|m|\?)?(?<![:_-])\.?",
    re.IGNORECASE | re.ASCII,
)


def parse_label(text: str) -> Label:
    """Read `F# minor`, `F#m`, `f#`, `F#:min`, `G♭ Major`, `11A`, `4m`, `minor`, `C ?` or `X`.

    A bare capital is major and a bare small letter minor. Where the mode is written out, case is free.
    """
    cleaned = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    lowered = cleaned.lower()
    if lowered in _NO_KEY_WORDS:
        return Label.of_key(None)
    if lowered in _MODE_WORDS:
        return Label.of_mode(_MODE_WORDS[lowered])
    if wheel_key := _WHEELS.get(lowered.replace(" ", "").removeprefix("0")):
        return Label.of_key(wheel_key)
    name = _NAME.fullmatch(cleaned)
    if name is None:
        raise KeynetError(
            f"unknown key {text!r}; expected a spelling such as 'F# minor', 'F#m', '11A', 'minor', 'C ?' or 'X'"
        )
    accidental = (name["accidental"] or "").lower().replace("sharp", "#").replace("flat", "b")
    tonic = (_LETTERS[name["letter"].lower()] + accidental.count("#") - accidental.count("b")) % 12
    match name["mode"]:
        case "?":
            return Label.of_tonic(tonic)
        case "M":
            raise KeynetError(f"the key {text!r} is ambiguous, as 'M' may be either mode; write the mode out")
        case None:
            return Label.of_key(Key(tonic, "major" if name["letter"].isupper() else "minor"))
        case word:
            return Label.of_key(Key(tonic, _MODE_WORDS.get(word.lower(), "minor")))


def parse_key(text: str) -> Key:
    """Read one whole key, in any spelling that `parse_label` takes."""
    key = parse_label(text).key
    if key is None:
        raise KeynetError(f"{text!r} does not name one key; expected a tonic and a mode, such as 'F# minor'")
    return key


def key_from_a_based_index(index: int) -> Key:
    """The numbering of the GTZAN key labels: 0-11 is A major to G# major, 12-23 the same in minor."""
    if index not in range(24):
        raise KeynetError(f"unknown key number {index}; expected 0 to 23")
    return KEYS[index].transpose(9)
