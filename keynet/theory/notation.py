"""How a key is written for a person: in a named notation, or by a pattern such as `{camelot} - {short}`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from keynet.errors import KeynetError, require_choice
from keynet.theory.key import NOTATIONS, Key

_TONIC_NAMES = {
    "sharps": ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"),
    "flats": ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"),
}
ACCIDENTALS = tuple(_TONIC_NAMES)
_PLACEHOLDER = re.compile(r"\{(short|long|camelot0?|open[-_]key)\}")


@dataclass(frozen=True)
class Notation:
    """A way of writing keys. `pattern` is a name such as `camelot`, or text with such names in braces."""

    pattern: str = "short"
    accidentals: str | None = None  # None takes the simpler key signature

    def __post_init__(self) -> None:
        if self.accidentals is not None:
            require_choice("the choice of accidentals", self.accidentals, ACCIDENTALS)
        literal, placeholders = _PLACEHOLDER.subn("", self._template)
        if not placeholders or "{" in literal or "}" in literal or not literal.isprintable():
            raise KeynetError(
                f"the notation is {self.pattern[:60]!r}; expected one of {', '.join(NOTATIONS)}, "
                "or a pattern with {short}, {long}, {camelot}, {camelot0} or {open-key}"
            )

    @property
    def _template(self) -> str:
        named = f"{{{self.pattern}}}"
        return named if _PLACEHOLDER.fullmatch(named) else self.pattern.strip()

    @lru_cache(maxsize=256)  # noqa: B019 (a notation is two short texts)
    def spell(self, key: Key) -> str:
        return _PLACEHOLDER.sub(lambda match: self._spell_as(match[1], key), self._template)

    def _spell_as(self, name: str, key: Key) -> str:
        if name == "camelot0":
            return key.camelot.zfill(3)
        if self.accidentals and name in ("short", "long"):
            mode = f" {key.mode}" if name == "long" else "m" if key.mode == "minor" else ""
            return _TONIC_NAMES[self.accidentals][key.tonic] + mode
        return key.spell(name.replace("_", "-"))
