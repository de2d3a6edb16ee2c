"""Every usual spelling of a key or a partial label, converted once, here."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from keynet.errors import KeynetError
from keynet.theory.key import KEYS, Key, Mode
from keynet.theory.label import Label
from keynet.theory.scale import Scale

_LETTERS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_MODE_WORDS: dict[str, Mode] = {"major": "major", "maj": "major", "minor": "minor", "min": "minor"}
_NO_KEY_WORDS = {"x", "no key", "atonal"}
_WHEELS = {code.lower(): key for key in KEYS for code in (key.camelot, key.open_key)}
_WHEEL_CODE = re.compile(r"0?(\d{1,2}) ?([abdm])")
_SIGNS = str.maketrans(
    {"♯": "#", "♭": "flat", "♮": "", "𝄪": "##", "𝄫": "flatflat"}  # not `b`, or `1♭` would be 1B
    | dict.fromkeys("\u2010\u2013\u2014", "-")
    | dict.fromkeys("\u200b\ufe0e\ufe0f", "")
)
_NAME = re.compile(
    r"(?P<letter>[a-g])(?:[ _-]?(?P<accidental>sharp|(?:flat){1,2}|#{1,2}|b{1,2}))?"
    r"[ :_-]*(?P<mode>major|minor|maj|min|m|other|modal|\?)?(?<![:_-])\.?",
    re.IGNORECASE | re.ASCII,
)
# Each church mode's third, and its scale. Locrian is none of keynet's scales.
_CHURCH_MODES: dict[str, tuple[Mode, str | None]] = {
    "ionian": ("major", "major"),
    "dorian": ("minor", "dorian"),
    "phrygian": ("minor", "phrygian"),
    "lydian": ("major", "lydian"),
    "mixolydian": ("major", "mixolydian"),
    "aeolian": ("minor", "minor"),
    "locrian": ("minor", None),
}
_CHURCH_WORDS = {word: name for name in _CHURCH_MODES for word in (name, name[:3])}  # ABC writes `Dmix`
_CHURCH_MODE = re.compile(rf"[ :_(-]*({'|'.join(_CHURCH_WORDS)})\)?(?= ?(?:[/|]|$))", re.I | re.ASCII)
_VARIANT = re.compile(r" (harmonic|melodic|natural)(?= minor$)|(?<=or) (harmonic|melodic|pentatonic)$", re.I)
_AMBIGUOUS = {
    r"[A-Ga-g]\?": "'?' may be a sharp or flat that was lost on saving; write 'F#', 'Bb' or 'C ?'",
    r"[A-Ga-g](--|-[ :])": "'-' may be a flat; write 'Eb major' or 'E major'",
}


@lru_cache(maxsize=1024)
def parse_label(text: str) -> Label:
    """Read `F# minor`, `F#m`, `f#`, `F#:min`, `G♭ Major`, `11A`, `4m`, `minor`, `C ?` or `X`.

    A bare capital is major and a bare small letter minor. Where the mode is written out, case is free.
    `F#/Gb major` is one key, and `C major / A minor` or `C major | A minor` allows either.
    `D dorian` is the key of D minor, with that scale.

    Returns:
        The label, which is the set of keys that the text allows.

    Raises:
        KeynetError: If the spelling is unknown or ambiguous.
    """
    cleaned = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())
    lowered = cleaned.lower()
    if lowered in _NO_KEY_WORDS:
        return Label.of_key(None)
    if lowered in _MODE_WORDS:
        return Label.of_mode(_MODE_WORDS[lowered])
    if lowered in _CHURCH_MODES:
        return Label.of_mode(_CHURCH_MODES[lowered][0])
    names = [_parse_name(part.strip(), text) for part in re.split("[/|]", cleaned)]
    written_out = [name.label for name in names if not name.is_bare]
    if len(written_out) == len(names) and len(set(written_out)) > 1:
        return Label(frozenset(key for label in written_out for key in label.keys))
    readings = set(written_out) or {name.label for name in names}
    if len(readings) > 1 or len({name.label.tonic for name in names}) > 1:
        raise _ambiguous(text, "it names several keys and not the mode of each")
    return readings.pop()


class _Name(NamedTuple):
    label: Label
    is_bare: bool  # only the letter's case gives the mode


def _ambiguous(text: str, cause: str) -> KeynetError:
    return KeynetError(f"the key {text[:60]!r} is ambiguous, as {cause}")


def _parse_name(part: str, text: str) -> _Name:
    code = _WHEEL_CODE.fullmatch(part.lower())
    if code and (wheel_key := _WHEELS.get(code[1] + code[2])):
        return _Name(Label.of_key(wheel_key), False)
    for pattern, cause in _AMBIGUOUS.items():
        if re.match(pattern, part):
            raise _ambiguous(text, cause)
    church = _CHURCH_MODE.search(part)
    name = _NAME.fullmatch(part[: church.start()] if church else _VARIANT.sub("", part))
    if name is None:
        raise KeynetError(
            f"unknown key {text[:60]!r}; "
            "expected a spelling such as 'F# minor', 'F#m', '11A', 'D dorian', 'minor', 'C ?' or 'X'"
        )
    if name["mode"] == "M":
        raise _ambiguous(text, "'M' may be either mode; write the mode out")
    accidental = (name["accidental"] or "").lower().replace("sharp", "#").replace("flat", "b")
    tonic = (_LETTERS[name["letter"].lower()] + accidental.count("#") - accidental.count("b")) % 12
    if church:
        mode, scale = _CHURCH_MODES[_CHURCH_WORDS[church[1].lower()]]
        if name["mode"] and _MODE_WORDS.get(name["mode"].lower(), "minor") != mode:
            raise _ambiguous(text, f"{church[1]} has a {mode} third")
        return _Name(Label.of_scale(Scale(tonic, scale)) if scale else Label.of_key(Key(tonic, mode)), False)
    word = (name["mode"] or ("major" if name["letter"].isupper() else "minor")).lower()
    if word in ("?", "other", "modal"):  # mir_eval writes `C other`, and Isophonics `C:modal`
        return _Name(Label.of_tonic(tonic), False)
    return _Name(Label.of_key(Key(tonic, _MODE_WORDS.get(word, "minor"))), name["mode"] is None)


def names_church_mode(text: str) -> bool:
    """Whether a label is written with one of the seven church modes, as `D:dorian` and `A Aeolian` are."""
    return bool(_CHURCH_MODE.search(text.strip()))


def is_label(text: str) -> bool:
    """Whether `parse_label` can read the text."""
    try:
        parse_label(text)
    except KeynetError:
        return False
    return True


def parse_key(text: str) -> Key:
    """Read one whole key, in any spelling that `parse_label` takes.

    Raises:
        KeynetError: If the text is no label, or is a partial one such as `minor`.
    """
    key = parse_label(text).key
    if key is None:
        raise KeynetError(f"{text!r} does not name one key; expected a tonic and a mode, such as 'F# minor'")
    return key


def key_from_a_based_index(index: int) -> Key:
    """The numbering of the GTZAN key labels: 0-11 is A major to G# major, 12-23 the same in minor."""
    if index not in range(24):
        raise KeynetError(f"unknown key number {index}; expected 0 to 23")
    return KEYS[index].transpose(9)
