"""MEI. Verovio gives each note its time. The pitches are worked out here, as it ignores key signatures."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

import verovio

from keynet.io.scores.formats import BadScoreError, parse_xml
from keynet.io.scores.written import Row, Written, held_chords, midi_pitch, parse_symbol, placeholders

_ID = "{http://www.w3.org/XML/1998/namespace}id"
_DOCUMENT = (
    '<mei xmlns="http://www.music-encoding.org/ns/mei" meiversion="5.0">'
    "<music><body><mdiv>{}</mdiv></body></music></mei>"
)
_FIFTHS = "fcgdaeb"
_MODE_SHARPS = {
    "minor": -3,
    "aeolian": -3,
    "mixolydian": -1,
    "dorian": -2,
    "phrygian": -4,
    "lydian": 1,
    "locrian": -5,
}
_CHOICES = {"app", "choice"}  # of several readings, the first is played
_UNPLAYED = {"del", "graceGrp", "oStaff", "oLayer", "annot"}
_OF_PITCH = {"keySig", "keyAccid", "clef", "accid", "tie", "harm", "dot"}
# Verovio gets only the elements and attributes that time depends on, as a fault in any other may crash it.
_OF_TIME = {
    *("scoreDef", "staffGrp", "staffDef", "meterSig", "meterSigGrp", "mensur", "tempo", "section", "measure"),
    *("staff", "layer", "tuplet", "tupletSpan", "ligature", "fTrem", "note", "chord", "rest", "space"),
    *("mRest", "mSpace", "multiRest", "mRpt", "beatRpt", "halfmRpt"),
}
_TIME_ATTRIBUTE = re.compile(
    r".*\}id|n|dots|num|numbase|startid|endid|count|unit|sym|tstamp|metcon|ppq|notationtype|tempus|prolatio|modus.*"
    r"|(dur|meter|mensur|midi|mm)\b.*"
)


def read_mei(data: bytes, warn: Callable[[str], None]) -> Written:
    """The movements one after another. Separate parts sound together."""
    root = parse_xml(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if (music := root.find(".//music")) is None:
        raise BadScoreError("not an MEI score")
    _fill_copies(root)
    written, start = Written(), 0.0
    extracted = music.findall(".//*[score]/parts")  # the parts of a score that is there too
    movements = [each for each in music.iter() if each.tag in ("score", "parts")]
    for movement in (each for each in movements if each not in extracted):
        scores = movement.findall("part") if movement.tag == "parts" else [movement]
        start = max((_Score(score).add_to(written, start) for score in scores), default=start)
    return written


def _timemap(document: str) -> list[dict[str, Any]]:
    if not _toolkit().loadData(document):
        raise ValueError("Verovio finds no music in it")
    return _toolkit().renderToTimemap({"includeMeasures": True, "includeRests": True})


@cache
def _toolkit() -> Any:
    toolkit = verovio.toolkit()
    toolkit.setOptions(
        {"inputFrom": "mei", "breaks": "none", "header": "none", "footer": "none", "expandNever": True}
    )
    return toolkit


def _fill_copies(root: Element) -> None:
    by_id = {f"#{element.get(_ID)}": element for element in root.iter() if _ID in element.attrib}
    for element in root.findall(".//*[@copyof]"):
        if (original := by_id.get(element.attrib.pop("copyof"))) is not None and not len(element):
            copy = deepcopy(original)
            for each in copy.iter():
                each.attrib.pop(_ID, None)
            element.attrib, element[:] = copy.attrib | element.attrib, copy


def _simplify(element: Element) -> Iterator[Element]:
    """The needed children, and those that other children wrap, as an ending or an editor's addition does."""
    for child in element[:1] if element.tag in _CHOICES else element:
        if child.tag in _UNPLAYED or "grace" in child.attrib:
            continue
        if child.tag == "harm":
            child.text = "".join(text.strip() for text in child.itertext())
        if child.tag in _OF_TIME or child.tag in _OF_PITCH:
            child[:] = list(_simplify(child))
            yield child
        else:
            yield from _simplify(child)


@dataclass
class _Staff:
    signature: dict[str, int] = field(default_factory=dict)  # the semitones by which letters are raised
    transposition: int = 0
    is_percussion: bool = False
    beats: float = 4

    def obey(self, element: Element) -> None:
        """Take over what a `scoreDef`, a `staffDef` or one of their children says."""
        own = {"keySig": "key.", "clef": "clef.", "meterSig": "meter."}.get(element.tag, "")
        said = {own + name: value for name, value in element.items()}
        sharps = re.fullmatch(r"(\d+)([sf]?)", said.get("keysig") or said.get("key.sig") or "")
        if (accidentals := element.findall("keyAccid")) and not sharps:
            self.signature = {each.get("pname", ""): _raised(each.get("accid", "")) for each in accidentals}
        elif sharps:
            self.signature = _signature(int(sharps[1]) * (-1 if sharps[2] == "f" else 1))
        elif tonic := said.get("key.pname"):
            major = _FIFTHS.index(tonic.lower()) - 1 + 7 * _raised(said.get("key.accid", ""))
            self.signature = _signature(major + _MODE_SHARPS.get(said.get("key.mode", ""), 0))
        self.transposition = round(float(said.get("trans.semi", self.transposition)))
        self.beats = sum(map(float, re.findall(r"[\d.]+", said.get("meter.count", "")))) or self.beats
        if "clef.shape" in said:
            self.is_percussion = said["clef.shape"] == "perc"


class _Head(NamedTuple):
    marks: dict[str, str]  # the attributes of the note, its chord and its accidental
    staff: _Staff  # as it was at this note
    staff_number: str
    measure: str

    @property
    def place(self) -> tuple[str, str, int]:
        return self.staff_number, self.marks.get("pname", "").lower(), int(self.marks.get("oct", "4"))


class _Score:
    """One `score` or `part` element."""

    def __init__(self, score: Element) -> None:
        score.tag, score[:] = "score", list(_simplify(score))
        for number, element in enumerate(score.iter()):
            element.attrib.setdefault(_ID, f"keynet-{number}")
        self._default, self._staves = _Staff(), dict[str, _Staff]()
        self._heads: dict[str, _Head] = {}
        self._symbols: list[tuple[Element, _Staff, str]] = []
        self._visit(score, None, "", {})
        self._ties = {tie.get("endid", "").lstrip("#") for tie in score.iter("tie")}
        self._text = _timing_document(score)

    def _visit(self, element: Element, number: str | None, measure: str, inherited: dict[str, str]) -> None:
        if element.tag == "measure":
            measure = element.attrib[_ID]
        elif element.tag in ("staff", "staffDef"):
            number = element.attrib["n"] = element.get("n") or number or "1"
            self._staves.setdefault(number, replace(self._default))
        if element.tag in ("scoreDef", "staffDef", "keySig", "clef", "meterSig"):
            for staff in [self._staves[number]] if number else [self._default, *self._staves.values()]:
                staff.obey(element)
        elif element.tag == "note" and number:
            marks = inherited | {k: v for each in (*element.iter("accid"), element) for k, v in each.items()}
            if not self._staves[number].is_percussion and marks.get("cue") != "true":
                self._heads[marks[_ID]] = _Head(marks, replace(self._staves[number]), number, measure)
        elif element.tag == "harm":
            staff = self._staves.get(element.get("staff", ""), self._default)
            self._symbols.append((element, replace(staff), measure))
        for child in element:
            self._visit(child, number, measure, element.attrib if element.tag == "chord" else inherited)

    def add_to(self, written: Written, start: float) -> float:
        """Add the music from `start` seconds on. Returns the time at which it ends."""
        starts, ends, now = dict[str, float](), dict[str, float](), start
        measures = []
        for event in _timemap(self._text):
            now = start + event["tstamp"] / 1000
            measure = [event["measureOn"]] if "measureOn" in event else []
            measures += measure
            starts |= dict.fromkeys([*event.get("on", ()), *event.get("restsOn", ()), *measure], now)
            ends |= dict.fromkeys(event.get("off", ()), now)
        ends |= zip(measures, [*(starts[each] for each in measures[1:]), now], strict=False)
        slashes = {
            name: head.place for name, head in self._heads.items() if head.marks.get("head.shape") == "slash"
        }
        unpitched = placeholders(slashes.values())
        names = [name for name in self._heads if slashes.get(name) not in unpitched]
        timed = sorted(
            (name for name in names if name in ends and self._heads[name].place[1]), key=starts.__getitem__
        )
        written.heads += len(names)
        written.heads_read += len(timed)
        written.notes += self._rows(timed, starts, ends)
        written.chords += held_chords(dict(self._chords(starts, ends)), now)
        return now

    def _rows(self, names: list[str], starts: dict[str, float], ends: dict[str, float]) -> list[Row]:
        rows: list[Row] = []
        in_bar: dict[tuple[str, tuple[str, str, int]], int] = {}
        ending: dict[tuple[tuple[str, str, int], float], Row] = {}
        for name in names:
            marks, staff, _, measure = head = self._heads[name]
            if "accid" in marks:
                in_bar[measure, head.place] = _raised(marks["accid"])
            is_tied = name in self._ties or set(marks.get("tie", "")) & set("mt")
            if not is_tied or not (row := ending.pop((head.place, starts[name]), None)):
                _, letter, octave = head.place
                raised = in_bar.get((measure, head.place), staff.signature.get(letter, 0))
                raised = _raised(marks["accid.ges"]) if "accid.ges" in marks else raised
                pitch = midi_pitch(letter, int(marks.get("oct.ges", octave)), raised) + staff.transposition
                rows.append(row := [starts[name], 0, pitch])
            row[1] = ends[name]
            ending[head.place, ends[name]] = row
        return rows

    def _chords(self, starts: dict[str, float], ends: dict[str, float]) -> Iterator[tuple[float, list[int]]]:
        for harm, staff, measure in self._symbols:
            text = harm.text or ""
            if measure in starts and ((symbol := parse_symbol(text)) or text == "N.C."):
                share = min(max(float(harm.get("tstamp", "1")) - 1, 0) / staff.beats, 1)
                time = starts[measure] + share * (ends[measure] - starts[measure])
                pitches = [pitch + staff.transposition for pitch in symbol[1]] if symbol else []
                yield starts.get(harm.get("startid", "").lstrip("#"), time), pitches


def _timing_document(score: Element) -> str:
    """Only what time depends on, with the defaults that Verovio lacks, and with every staff declared."""
    if (definition := score.find("scoreDef")) is None:  # a part has only its staves
        definition = Element("scoreDef")
    staves = {each.attrib["n"]: Element("staffDef", n=each.attrib["n"]) for each in score.iter("staff")}
    staves |= {each.attrib["n"]: each for each in (*score.findall("staffDef"), *definition.iter("staffDef"))}
    definition[:] = [*definition.findall("meterSig"), group := Element("staffGrp")]
    group.extend(staves.values())
    section = Element("section")
    section.extend(child for child in score if child is not definition)
    score[:] = [definition, section]
    for element in list(score.iter()):
        if dots := element.findall("dot") if element.tag != "layer" else []:
            element.attrib.setdefault("dots", str(len(dots)))
        if element.tag in ("tuplet", "tupletSpan") and (count := element.get("num", "")).isdecimal():
            # Three in the time of two, and five in that of four. Two and four take the time of three.
            usual = 3 if count in ("2", "4") else 2 ** (int(count).bit_length() - 1)
            element.attrib.setdefault("numbase", str(usual))
        element.attrib = {
            name: text for name, text in element.items() if text and _TIME_ATTRIBUTE.fullmatch(name)
        }
        stray = "" if element.tag == "staffGrp" else "staffDef"
        element[:] = [child for child in element if child.tag in _OF_TIME and child.tag != stray]
        for number, layer in enumerate(element.findall("layer"), 1):
            layer.set("n", str(number))
    return _DOCUMENT.format(tostring(score, "unicode"))


def _signature(sharps: int) -> dict[str, int]:
    """Flats are negative."""
    return {letter: (sharps + 6 - place) // 7 for place, letter in enumerate(_FIFTHS)}


def _raised(accidental: str) -> int:
    """The semitones of `s`, `ff`, `x`, `ns` and so on."""
    triple = 3 if accidental in ("ts", "tf") else 1
    return triple * (accidental.count("s") + 2 * accidental.count("x") - accidental.count("f"))
