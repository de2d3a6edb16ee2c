"""ABC, rewritten as one plain tune for each voice, with every pitch spelled out.

music21 times such a tune rightly. In ABC at large, it misses changes of key within a line and accidentals
that last through a bar, plays decorations as notes, and takes each line of a voice for a voice of its own.
"""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction

from keynet.io.scores.formats import BadScoreError
from keynet.io.scores.spelling import FIFTHS, midi_pitch, signature, spell

_FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)|%%(.*)")
_TOKEN = re.compile(
    r"""\[(?P<field>[A-Za-z]):(?P<value>[^\]]*)\]
    | "[^"]*" | ![^!\s|]+! | \+[a-z][\w().]*\+ | \{[^}]*\} | &[^|]*  # words, decorations, graces and overlays
    | (?P<bar>(?:\[?\|[|\]]*|::)(?:\[?\d[-,\d]*)?|\[\d[-,\d]*)
    | (?P<accidental>\^\^|__|[\^_=])?(?P<letter>[A-Ga-g])(?P<octave>[,']*)(?P<length>\d*/*\d*)
    | [ZX](?P<bars>\d*)
    | (?P<rhythm>[zx\]]\d*/*\d*|\(\d(?::\d*){0,2}|[-<>\[])""",
    re.VERBOSE,
)
_KEY = re.compile(r"([A-G])([#b]?)\s*(maj|ion|min|aeo|mix|dor|phr|lyd|loc|m(?![a-z]))?", re.IGNORECASE)
_MODE_SHARPS = {"m": -3, "min": -3, "aeo": -3, "mix": -1, "dor": -2, "phr": -4, "lyd": 1, "loc": -5}
_ACCIDENTALS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}


@dataclass
class _Voice:
    key: dict[str, int] = field(default_factory=lambda: signature(0))
    in_bar: dict[str, int] = field(default_factory=dict)  # accidentals, which hold in every octave
    tied: dict[str, int] = field(default_factory=dict)  # that of a note that is tied over the bar line
    last: dict[str, int] = field(default_factory=dict)
    transposition: int = 0
    is_drums: bool = False
    has_bars: bool = True  # early music may have none, and an accidental is then for one note
    bar: Fraction = Fraction(1)  # in whole notes
    unit: Fraction | None = None
    written_unit: Fraction | None = None
    text: list[str] = field(default_factory=list)

    def set(self, name: str, value: str) -> None:
        """Obey a field, such as `K` for the key. `I` stands for a line that starts with `%%`."""
        if name == "K":
            self.key, self.in_bar = _key_of(value, self.key), {}
        if name in "KV":
            self.is_drums |= bool(re.search(r"\bperc\b", re.sub('".*?"', "", value)))
        if name in "KVI" and (match := re.search(r"\btranspose[= ]\s*([-+]?\d+)", value)):
            self.transposition = int(match[1])
        if name == "I" and (match := re.match(r"MIDI[ =]+channel\s+(\d+)", value)):
            self.is_drums = match[1] == "10"
        match = re.search(r"([1-9][\d+]*)\)?/([1-9]\d*)(?:\s*=\s*([1-9]\d*))?", value)
        fraction = match and Fraction(sum(map(int, filter(None, match[1].split("+")))), int(match[2]))
        if name == "M":
            self.bar = fraction or Fraction(1)
        elif name == "L" and fraction:
            self.unit = fraction
        elif name == "Q" and fraction and match and match[3]:
            self.text.append(f"\nQ:{fraction.numerator}/{fraction.denominator}={match[3]}\n")

    def play(self, token: re.Match[str]) -> None:
        self.unit = self.unit or Fraction(1, 16 if self.bar < 0.75 else 8)
        if self.unit != self.written_unit:
            self.text.append(f"\nL:{self.unit.numerator}/{self.unit.denominator}\n")
            self.written_unit = self.unit
        if token["letter"]:
            self.text.append(self._spelled(token) + token["length"])
        elif token["bar"]:
            self.in_bar = {}
        elif token["bars"] is not None:
            length = int(token["bars"] or 1) * self.bar / self.unit
            self.text.append(f"z{length.numerator}/{length.denominator}")
        elif token["rhythm"]:
            self.tied = self.last if token["rhythm"] == "-" else self.tied
            self.text.append(token["rhythm"].replace("x", "z"))

    def _spelled(self, token: re.Match[str]) -> str:
        letter = token["letter"].lower()
        if token["accidental"]:
            self.in_bar[letter] = _ACCIDENTALS[token["accidental"]]
        raised = (self.key | self.tied | self.in_bar)[letter]
        self.last, self.tied = {letter: raised}, {}
        if not self.has_bars:
            self.in_bar = {}
        octave = 4 + token["letter"].islower() + token["octave"].count("'") - token["octave"].count(",")
        letter, octave, is_sharp = spell(
            min(max(midi_pitch(letter, octave, raised) + self.transposition, 12), 127)
        )
        return ("^" if is_sharp else "=") + letter.upper() + "," * (4 - octave) + "'" * (octave - 4)


def prepare(text: str, warn: Callable[[str], None]) -> list[str]:
    """The pitched voices of the first tune."""
    opening, *tunes = re.split(r"^X:.*\n", text, flags=re.MULTILINE)
    if len(tunes) > 1:
        warn(f"the file has {len(tunes)} tunes; using the first")
    shared = "".join(re.findall(r"^[LM]:.*\n", opening, re.MULTILINE))
    voices = _voices_of(shared + tunes[0] if tunes else opening)
    return ["M:4/4\nL:1/8\nK:C\n" + "".join(voice.text) + "\n" for voice in voices if not voice.is_drums]


def _voices_of(tune: str) -> list[_Voice]:
    header, declared, items = _Voice(has_bars="|" in tune and "nobarlines" not in tune), [], _items(tune)
    for item in items:
        if isinstance(item, tuple):
            if item[0] == "V":
                declared.append(item[1])
            else:
                header.set(*item)
            if item[0] == "K":
                break
    else:
        raise BadScoreError("not an ABC tune: it has no K: line")
    voices: dict[str, _Voice] = {}

    def voice_for(value: str) -> _Voice:
        name, _, settings = value.strip().partition(" ")
        if name not in voices:
            voices[name] = deepcopy(header)
        voices[name].set("V", settings)
        return voices[name]

    voice, *_ = map(voice_for, declared or ["1"])
    for item in items:
        if not isinstance(item, tuple):
            voice.play(item)
        elif item[0] == "V":
            voice = voice_for(item[1])
        else:
            voice.set(*item)
    return [voice for voice in voices.values() if voice.last]


def _items(tune: str) -> Iterator[tuple[str, str] | re.Match[str]]:
    """The name and value of each field, and the tokens of the music, up to the empty line that ends a tune."""
    tune = re.sub(r"^%%begin(\w+).*?^%%end\1", "%", tune, flags=re.MULTILINE | re.DOTALL)
    has_key = has_music = False
    for line in map(str.strip, tune.split("\n")):
        if not line and has_music:
            return
        if match := _FIELD.fullmatch(line):
            yield (match[1], match[2].partition("%")[0].strip()) if match[1] else ("I", match[3])
            has_key |= match[1] == "K"
        elif has_key:
            for token in _TOKEN.finditer(re.split(r"(?<!\\)%", line)[0]):
                has_music |= bool(token["letter"])
                yield (token["field"], token["value"].strip()) if token["field"] else token


def _key_of(value: str, before: dict[str, int]) -> dict[str, int]:
    """The signature of a K: field, such as `F#m`, `D mix`, `Ddor ^c` or `D exp _b _e`. A clef alone keeps it."""
    key = before
    if value.startswith(("none", "HP", "Hp")):  # pipe music has F and C sharp, whether it shows them or not
        key = signature(0 if value.startswith("none") else 2)
    elif (match := _KEY.match(value)) and not re.match(r"clef|bass|alto|bari|drum", value):
        sharps = FIFTHS.index(match[1].lower()) - 1 + {"#": 7, "b": -7}.get(match[2], 0)
        key = signature(0 if "exp" in value else sharps + _MODE_SHARPS.get((match[3] or "").lower(), 0))
    added = re.findall(r"(\^\^|__|[\^_=])([A-Ga-g])", re.sub(r"[a-z]{4,}=\S+", "", value))
    return key | {letter.lower(): _ACCIDENTALS[accidental] for accidental, letter in added}
