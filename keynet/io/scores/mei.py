"""MEI, rewritten at sounding pitch. music21 ignores its key signatures, and guesses at transpositions."""

import re
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element, tostring

from keynet.io.scores.formats import BadScoreError
from keynet.io.scores.safe_xml import parse_xml
from keynet.io.scores.spelling import midi_pitch, signature, spell

_NAMESPACE = "http://www.music-encoding.org/ns/mei"
_ACCIDENTALS = {
    "s": 1,
    "f": -1,
    "ss": 2,
    "x": 2,
    "ff": -2,
    "n": 0,
    "ns": 1,
    "nf": -1,
    "xs": 3,
    "ts": 3,
    "tf": -3,
}
_SIGNATURE = re.compile(r"(\d)([sf]?)")
# music21 skips these with the notes in them. Of several readings, or a tremolo's two notes, the first is played.
_CHOICES = {"app", "choice", "fTrem"}
_EDITORIAL = {"lem", "rdg", "corr", "sic", "reg", "orig", "supplied", "unclear", "add"}
_WRAPPERS = {*_CHOICES, *_EDITORIAL, "ending", "bTrem", "ligature"}
_UNNEEDED = {"meiHead", "instrDef", "verse", "del", "slur", "artic"}


@dataclass
class _Staff:
    sharps: int = 0
    transposition: int = 0
    is_percussion: bool = False
    in_bar: dict[tuple[str, int], int] = field(default_factory=dict)  # accidentals, by letter and octave


def prepare(data: bytes) -> str:
    root = parse_xml(data)
    _simplify(root)
    if root.find(".//music") is None:
        raise BadScoreError("not an MEI score")
    # A file that gives any sounding accidental gives them all, and a note without one is then natural.
    _Transposer(is_explicit=root.find(".//*[@accid.ges]") is not None).visit(root, None)
    root.set("xmlns", _NAMESPACE)
    return tostring(root, "unicode")


def _simplify(element: Element) -> None:
    element.tag = element.tag.rpartition(":")[2]
    element.attrib = {
        name: value
        for name, value in element.items()
        if name == "xml:id" or not (":" in name or name in ("xmlns", "label", "artic", "slur"))
    }
    if element.tag == "measure":
        element.attrib.pop("n", None)  # music21 refuses a number such as "4a"
    children: list[Element] = []
    for child in element[:1] if element.tag in _CHOICES else element:
        _simplify(child)
        children += list(child) if child.tag in _WRAPPERS else [] if child.tag in _UNNEEDED else [child]
    element[:] = children


class _Transposer:
    def __init__(self, is_explicit: bool) -> None:
        self._is_explicit, self._default = is_explicit, _Staff()
        self._staves: dict[str, _Staff] = {}

    def visit(self, element: Element, staff: _Staff | None) -> None:
        if element.tag in ("staff", "staffDef"):
            staff = self._staves.setdefault(element.get("n", ""), replace(self._default))
            staff.in_bar = {}
        if element.tag in ("scoreDef", "staffDef", "keySig", "clef"):
            for each in [staff] if staff else [self._default, *self._staves.values()]:
                _define(each, element.attrib)
            for name in ("trans.semi", "key.sig", "key.pname", "clef.shape"):
                element.attrib.pop(name, None)
        if element.tag == "note" and staff:
            self._respell(element, staff)
        for child in element:
            self.visit(child, staff)
        element[:] = [child for child in element if child.tag != "clef"]  # music21 fails on some

    def _respell(self, note: Element, staff: _Staff) -> None:
        marks = {name: value for each in (*note.iterfind("accid"), note) for name, value in each.items()}
        letter, octave = note.get("pname", "c").lower(), int(note.get("oct", "4"))
        if "accid" in marks:
            staff.in_bar[letter, octave] = _ACCIDENTALS.get(marks["accid"], 0)
        raised = staff.in_bar.get((letter, octave), signature(staff.sharps)[letter])
        if "accid.ges" in marks or (self._is_explicit and "accid" not in marks):
            raised = _ACCIDENTALS.get(marks.get("accid.ges", "n"), 0)
        pitch = midi_pitch(letter, int(note.get("oct.ges", octave)), raised) + staff.transposition
        # C0 is dropped later, and until then a drum keeps its place in time.
        letter, octave, is_sharp = spell(12 if staff.is_percussion or "pname" not in marks else pitch)
        note[:] = [child for child in note if child.tag != "accid"]
        note.attrib.pop("accid.ges", None)
        note.attrib.update(pname=letter, oct=str(max(octave, 0)), accid="s" if is_sharp else "n")


def _define(staff: _Staff, attributes: dict[str, str]) -> None:
    written = attributes.get("keysig") or attributes.get("key.sig") or attributes.get("sig") or ""
    if match := _SIGNATURE.fullmatch(written):
        staff.sharps = int(match[1]) * (-1 if match[2] == "f" else 1)
    if "trans.semi" in attributes:
        staff.transposition = round(float(attributes["trans.semi"]))
    if shape := attributes.get("clef.shape") or attributes.get("shape"):
        staff.is_percussion = shape == "perc"
