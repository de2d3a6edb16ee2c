"""ABC, played by abc2midi, which comes with symusic and runs as a program of its own.

It is given only the notes and the fields that bear on pitch and time. So it takes no repeats, adds no
ornaments, and never sees a directive that names a file, such as `%%abc-include`.
"""

import os
import re
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import symusic

from keynet.io.files import TOO_LONG
from keynet.io.scores.formats import BadScoreError, decode_text
from keynet.io.scores.written import Written, parse_symbol, placeholders

_FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)|%%(.*)")
_TOKEN = re.compile(
    r"""\[(?P<field>[A-Za-z]):(?P<value>[^\]]*)\]
    | "(?P<words>[^"]*)" | !(?P<decoration>[^!\s|]+)! | \+[a-z][\w().]*\+ | \{[^}]*\}
    | (?P<bar>(?:\[?\|[|\]]*|::)(?:\[?\d[-,\d]*)?|\[\d[-,\d]*)
    | (?:\^\^|__|[\^_=])?(?P<letter>[A-Ga-g])(?P<octave>[,']*)(?P<length>\d*/*\d*)
    | (?P<rhythm>[ZX]\d*|[zx\]]\d*/*\d*|\(\d(?::\d*){0,2}|[-<>\[&])""",
    re.VERBOSE,
)
_PITCH_DIRECTIVE = re.compile(r"(?:MIDI[ =]+)?(r?transpose)[ =]+([-+]?\d+)")
_SETTING = re.compile(r"\b(?:transpose|octave|sound|shift|instrument|clef)=\S+|\b[a-z]+\d?[-+]8\b")
_CHORD_PROGRAM = 1
_PLAYING = ["ratio 3 1", "chordattack 0", "randomchordattack 0"]
_STRUMMING = ["gchord bb", f"chordprog {_CHORD_PROGRAM}", f"bassprog {_CHORD_PROGRAM}"]
_MOST_SECONDS = 60  # the limit on this process's time does not reach abc2midi

Item = tuple[str, str] | re.Match[str]  # a field's name and value, or a token of the music


def read_abc(data: bytes, warn: Callable[[str], None]) -> Written:
    """The first tune."""
    opening, *tunes = re.split(r"^X:.*\n", decode_text(data), flags=re.MULTILINE)
    if len(tunes) > 1:
        warn(f"the file has {len(tunes)} tunes; using the first")
    shared = "".join(re.findall(r"^[LM]:.*\n", opening, re.MULTILINE))
    tune = _PlainTune(shared + tunes[0] if tunes else opening)
    written = Written(heads=tune.heads, heads_read=tune.ties)
    for track in _play(tune.text()).tracks if tune.heads or tune.symbols else ():
        rows = [[note.start, note.end, note.pitch] for note in track.notes]
        (written.chords if track.program == _CHORD_PROGRAM else written.notes).extend(rows)
    written.heads_read += len(written.notes)
    if written.notes and all("ABCDEFG".startswith("".join(each)) for each in tune.symbols.values()):
        written.chords = []  # they are rehearsal letters
    return written


def _play(tune: str) -> Any:
    if re.search(r"[A-Za-z,'\]]\d{6}", tune):  # abc2midi's clock would overflow
        raise BadScoreError(TOO_LONG)
    with TemporaryDirectory(prefix="keynet-") as folder:
        Path(folder, "tune.abc").write_text(tune, "ascii", "ignore")
        command = [os.environ["SYMUSIC_ABC2MIDI"], "tune.abc", "-o", "tune.mid", "-quiet"]
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_MOST_SECONDS
        )
        if done.returncode or not Path(folder, "tune.mid").exists():
            cause = done.stdout.decode(errors="replace").strip().rpartition("\n")[2]
            cause = "it has over 50,000 notes" if "runaway" in cause else cause
            raise BadScoreError(f"cannot be read as ABC: {cause[:120] or 'abc2midi failed'}")
        score: Any = symusic.Score.from_midi(Path(folder, "tune.mid").read_bytes())
    for track in score.tracks:
        for note in track.notes:  # each starts a tick late
            note.time, note.duration = note.time - 1, note.duration + 1
    return score.to("second")


class _PlainTune:
    """A tune with a line for each bar and each field, in which drums and slashes are rests."""

    def __init__(self, tune: str) -> None:
        self.heads = self.ties = self._heads_before_chord = 0
        self.symbols: dict[int, list[str]] = {}  # the chord symbols of each voice
        self._voices: dict[str, int] = {}
        self._voice = 0  # the header's, whose settings hold for all
        self._styles: dict[int, str] = {}
        self._drums: set[int] = set()
        self._slashes: dict[int, tuple[int, str, int]] = {}  # by their place in the text
        self._text = ["X:1\n"]
        self._has_key = False
        # Early music may have no bars, and an accidental is then for one note.
        self._accidentals = "pitch" if "|" in tune and "nobarlines" not in tune else "not"
        for item in _items(tune):
            self._add_field(*item) if isinstance(item, tuple) else self._add_token(item)
        if not self._has_key:
            raise BadScoreError("not an ABC tune: it has no K: line")
        unpitched = placeholders(self._slashes.values())
        for place in (place for place, slash in self._slashes.items() if slash in unpitched):
            self._text[place] = re.sub(r"^[^\d/]+", "z", self._text[place])
            self.heads -= 1

    def text(self) -> str:
        return re.sub(r"\n+", "\n", "".join(self._text)) + "\n"

    def _add_field(self, name: str, value: str) -> None:
        value = re.sub(r'"[^"]*"', "", value)[:200]
        if name == "V":
            voice, _, value = value.partition(" ")
            self._voice = self._voices.setdefault(voice, len(self._voices) + 1)
        elif name == "K" and not self._has_key:
            self._voice = 0
        if name in "KV" and (style := re.search(r"\bstyle=(\w+)", value)):
            self._styles[self._voice] = style[1]
        if re.search(r"\bperc\b" if name in "KV" else r"^MIDI[ =]+channel\s+10\b", value):
            self._drums.add(self._voice)
        if name == "V":
            self._text.append(f"\nV:{self._voice} {' '.join(_SETTING.findall(value))}\n")
            self._text.append("%%MIDI channel 1\n" * self._has_key)  # or the 16 channels would run out
        elif name in "LM" or (name == "Q" and re.search(r"\d/\d+ *= *[1-9]", value)):
            self._text.append(f"\n{name}:{value}\n")
        elif name == "K":
            self._add_key(value)
        elif name == "I" and (directive := _PITCH_DIRECTIVE.match(value)):
            self._text.append(f"\n%%MIDI {directive[1]} {directive[2]}\n")

    def _add_key(self, value: str) -> None:
        value = re.sub(r"^.*\bexp\b", "C", value)  # only the accidentals that follow are meant
        value = re.sub(r"\b(style|stafflines|middle)=\S+", "", value).strip()
        if re.match(r"(?!clef|bass|alto|bari|drum)[a-g]", value):
            value = value[0].upper() + value[1:]
        if not self._has_key and not re.match(r"[A-G]|H[Pp]|none", value):  # a clef alone
            value = f"C {value}"
        self._text.append(f"\nK:{value}\n" if value else "")
        if not self._has_key:
            self._text += [f"%%MIDI {each}\n" for each in _PLAYING]
            self._text.append(f"%%propagate-accidentals {self._accidentals}\n")
            self._has_key, self._voice = True, 1 if self._voices else 0
            self._text.append("V:1\n" if self._voices else "")

    def _add_token(self, token: re.Match[str]) -> None:
        if not self._voice:  # music before any V: line
            self._add_field("V", "1")
        if token["letter"] and {0, self._voice} & self._drums:
            self._text.append("z" + token["length"])
        elif token["letter"]:
            is_marked = self._text[-1] == " "
            if is_marked or self._styles.get(self._voice, self._styles.get(0)) == "rhythm":
                octave = (
                    4 + token["letter"].islower() + token["octave"].count("'") - token["octave"].count(",")
                )
                self._slashes[len(self._text)] = (self._voice, token["letter"].lower(), octave)
            self.heads += 1
            self._text.append(token[0])
        elif token["decoration"] == "style=rhythm":
            self._text.append(" ")
        elif token["bar"]:
            self._text.append("|\n")
        elif token["rhythm"]:
            if token[0] == "[":
                self._heads_before_chord = self.heads
            elif token[0] == "-":
                self.ties += self.heads - self._heads_before_chord if self._text[-1][:1] == "]" else 1
            self._text.append(token[0].replace("x", "z").replace("X", "Z"))
        elif symbol := parse_symbol(token["words"] or ""):
            if self._voice not in self.symbols:
                self._text += [f"\n%%MIDI {each}\n" for each in _STRUMMING]
            self.symbols.setdefault(self._voice, []).append(symbol[0])
            self._text.append(f'"{symbol[0]}"')


def _items(tune: str) -> Iterator[Item]:
    tune = re.sub(r"^%%begin(\w+).*?^%%end\1", "%", tune, flags=re.MULTILINE | re.DOTALL)
    has_key = has_music = has_ended = False
    is_double_spaced = "\n\nK:" in tune
    for line in map(str.strip, tune.split("\n")):
        # An empty line ends a tune, and prose may follow. A line with bars after it is still music.
        has_ended |= has_music and not line and not is_double_spaced
        if match := _FIELD.fullmatch(line):
            yield (match[1], match[2].partition("%")[0].strip()) if match[1] else ("I", match[3])
            has_key |= match[1] == "K"
        elif has_key and (not has_ended or "|" in line):
            for token in _TOKEN.finditer(re.split(r"(?<!\\)%", line)[0]):
                has_music |= bool(token["letter"])
                yield (token["field"], token["value"].strip()) if token["field"] else token
