"""MusicXML. music21 gives each note its time, once the score is at sounding pitch and holds little else."""

import io
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from music21 import stream
from music21.musicxml.xmlToM21 import MusicXMLImporter

from keynet.io.scores.formats import MAX_BYTES, TOO_LARGE, BadScoreError, parse_xml
from keynet.io.scores.written import (
    Row,
    Written,
    held_chords,
    midi_pitch,
    parse_symbol,
    placeholders,
    suffix_of_kind,
)

# All that pitch and time depend on. The rest only takes time, and a fault in it would lose the whole score.
_NEEDED = {
    "measure": {"note", "backup", "forward", "attributes", "direction", "sound"},
    "note": {"pitch", "rest", "unpitched", "chord", "grace", "duration", "tie", "voice", "type", "dot"}
    | {"time-modification", "staff"},
    "attributes": {
        "divisions",
        "time",
        "staves",
    },
}
_CHORD_MARK = "keynet-chord"
_DRUM_CHANNEL = "10"


def read_musicxml(data: bytes, warn: Callable[[str], None]) -> Written:
    """A score as text, or as an `.mxl` archive."""
    root = _prepare(_unpack(data) if data.startswith(b"PK") else data)
    written = Written(heads=sum(note.find("grace") is None for note in root.iterfind(".//note[pitch]")))
    importer = MusicXMLImporter()
    importer.xmlRootToScore(root, importer.stream)
    parts = [part.flatten() for part in importer.stream.getElementsByClass(stream.Part)]
    chords = {}
    for part in parts:
        _add_notes(part, written)
        for words in part.getElementsByClass("TextExpression"):
            if words.content.startswith(_CHORD_MARK):
                chords[float(words.offset)] = [int(pitch) for pitch in words.content.split()[1:]]
    written.chords = held_chords(chords, max((float(part.highestTime) for part in parts), default=0))
    marks = [mark for part in parts for mark in part.getElementsByClass("MetronomeMark")]
    return written.in_seconds(
        {
            float(mark.offset): mark.getQuarterBPM()
            for mark in marks
            if (mark.number or mark.numberSounding or 0) > 0
        }
    )


def _add_notes(part: Any, written: Written) -> None:
    """Those of a flat part, with times in quarter notes."""
    tied: dict[int, Row] = {}
    for element in part.getElementsByClass(["Note", "Chord", "PercussionChord"]):
        if element.quarterLength > 0:
            start, end = float(element.offset), float(element.offset + element.quarterLength)
            for note in filter(lambda each: each.isNote, getattr(element, "notes", [element])):
                written.heads_read += 1
                row = tied.pop(pitch := round(note.pitch.ps), None)
                if not row or abs(row[1] - start) > 1e-6:
                    written.notes.append(row := [start, end, pitch])
                row[1] = end
                if note.tie and note.tie.type != "stop":
                    tied[pitch] = row


def _unpack(data: bytes) -> bytes:
    """The score inside an `.mxl` archive."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        found = [name for name in names if name.endswith((".xml", ".musicxml")) and "/" not in name]
        if "META-INF/container.xml" in names:
            listed = parse_xml(_member(archive, "META-INF/container.xml")).iter("rootfile")
            found = [path for each in listed if (path := each.get("full-path")) in names] + found
        if not found:
            raise BadScoreError("the archive holds no MusicXML file")
        return _member(archive, found[0])


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadScoreError("the archive is compressed in a way that MusicXML does not allow")
    with archive.open(name) as file:
        if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise BadScoreError(f"unpacked, it is {TOO_LARGE}")
    return data


def _prepare(data: bytes) -> Element:
    """A `score-partwise` element at sounding pitch, in which drums, cue notes and slashes have no pitch."""
    root = parse_xml(data)
    if root.tag == "score-timewise":
        root = _by_part(root)
    if root.tag != "score-partwise":
        raise BadScoreError("not a MusicXML score")
    drums = set()
    for part in root.iterfind("part-list/score-part"):
        if {channel.text for channel in part.iter("midi-channel")} == {_DRUM_CHANNEL}:
            drums.add(part.get("id"))
        # music21 would guess a transposition from the instrument, where the score gives none.
        part[:] = part.findall("part-name")
    for part in root.iterfind("part"):
        _transpose(part, is_drums=part.get("id") in drums)
    for tag, needed in _NEEDED.items():
        for element in root.iter(tag):
            element[:] = [child for child in element if child.tag in needed and _has_effect(child)]
    return root


def _transpose(part: Element, is_drums: bool) -> None:
    slashes = {}
    for element, staff in _with_settings(part):
        if element.tag == "harmony":
            _as_words(element, staff["transpose"])
        elif (pitch := element.find("pitch")) is not None:
            letter, octave = pitch.findtext("step", "").strip().lower(), int(pitch.findtext("octave", "4"))
            raised = round(float(pitch.findtext("alter") or 0))
            _set_pitch(pitch, midi_pitch(letter, octave, raised) + staff["transpose"])
            if is_drums or staff["clef"] or element.find("cue") is not None:
                _set_pitch(pitch, None)
            elif staff["slash"] or element.findtext("notehead", "").strip() == "slash":
                slashes[pitch] = ((element.findtext("staff"), element.findtext("voice")), letter, octave)
    unpitched = placeholders(slashes.values())
    for pitch in (pitch for pitch, slash in slashes.items() if slash in unpitched):
        _set_pitch(pitch, None)


def _with_settings(part: Element) -> Iterator[tuple[Element, dict[str, int]]]:
    """Each note and chord symbol, with its staff's `transpose`, drum `clef` and `slash` notation."""
    settings: dict[str, dict[str | None, int]] = {"transpose": {}, "clef": {}, "slash": {}}
    for element in part.findall("measure/*"):
        for child in element if element.tag == "attributes" else ():
            if child.tag == "transpose":
                octaves = int(child.findtext("octave-change", "0"))
                name, value = "transpose", round(float(child.findtext("chromatic", "0"))) + 12 * octaves
            elif child.tag == "clef":
                name, value = "clef", child.findtext("sign") == "percussion"
            elif (slash := child.find("slash")) is not None:
                name, value = "slash", slash.get("type") == "start"
            else:
                continue
            number = child.get("number", "1" if name == "clef" else None)  # None stands for every staff
            settings[name] = (settings[name] if number else {}) | {number: value}
        if element.tag in ("note", "harmony"):
            number = element.findtext("staff", "1").strip()
            yield element, {name: own.get(number, own.get(None, 0)) for name, own in settings.items()}


def _set_pitch(pitch: Element, number: int | None) -> None:
    pitch.clear()
    if number is None:
        pitch.tag = "unpitched"
        return
    letter = "CCDDEFFGGAAB"[number % 12]
    for tag, text in (
        ("step", letter),
        ("alter", number % 12 - midi_pitch(letter, -1)),
        ("octave", number // 12 - 1),
    ):
        SubElement(pitch, tag).text = str(text)


def _as_words(harmony: Element, transposition: int) -> None:
    """Make a chord symbol a direction that lists its pitches, for music21 to place in time."""
    kind = harmony.findtext("kind", "").strip()
    symbol = kind != "none" and parse_symbol(
        harmony.findtext("root/root-step", "").strip() + suffix_of_kind(kind)
    )
    shift = transposition + round(float(harmony.findtext("root/root-alter") or 0))
    pitches = [str(pitch + shift) for pitch in symbol[1]] if symbol else []
    harmony.tag, harmony.attrib, harmony[:] = "direction", {"id": _CHORD_MARK}, harmony.findall("offset")
    SubElement(SubElement(harmony, "direction-type"), "words").text = " ".join([_CHORD_MARK, *pitches])


def _has_effect(element: Element) -> bool:
    has_tempo = (element.find(f".//{x}") is not None for x in ("metronome", "*[@tempo]"))
    return element.tag != "direction" or element.get("id") == _CHORD_MARK or any(has_tempo)


def _by_part(timewise: Element) -> Element:
    root, parts = Element("score-partwise"), dict[str, Element]()
    root.extend(timewise.findall("part-list"))
    for measure in timewise.iterfind("measure"):
        for music in measure.iterfind("part"):
            if (name := music.get("id", "")) not in parts:
                parts[name] = SubElement(root, "part", id=name)
            SubElement(parts[name], "measure", measure.attrib).extend(music)
    return root
