"""MusicXML, put into the form in which music21 reads it rightly."""

import io
import zipfile
from xml.etree.ElementTree import Element, SubElement

from keynet.io.scores.formats import MAX_BYTES, TOO_LARGE, BadScoreError
from keynet.io.scores.safe_xml import parse_xml

# All that pitch and time depend on. The rest only takes time, and a fault in it would lose the whole score.
_NEEDED = {
    "measure": {"note", "backup", "forward", "attributes", "direction", "sound"},
    "note": {"pitch", "rest", "unpitched", "chord", "grace", "duration", "tie", "voice", "type", "dot"}
    | {"time-modification", "staff"},
    "attributes": {"divisions", "time", "staves", "clef", "transpose"},
}
_DRUM_CHANNEL = "10"


def unpack(data: bytes) -> bytes:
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


def prepare(data: bytes) -> Element:
    """A `score-partwise` element in which drum parts and cue notes have no pitch."""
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
        for note in part.iter("note"):
            if part.get("id") in drums or note.find("cue") is not None:
                _silence(note)
    for tag, needed in _NEEDED.items():
        for element in root.iter(tag):
            element[:] = [child for child in element if child.tag in needed and _has_effect(child)]
    return root


def _silence(note: Element) -> None:
    if (pitch := note.find("pitch")) is not None:
        pitch.clear()
        pitch.tag = "unpitched"


def _has_effect(element: Element) -> bool:
    return element.tag != "direction" or any(
        element.find(f".//{x}") is not None for x in ("metronome", "*[@tempo]")
    )


def _by_part(timewise: Element) -> Element:
    root, parts = Element("score-partwise"), dict[str, Element]()
    root.extend(timewise.findall("part-list"))
    for measure in timewise.iterfind("measure"):
        for music in measure.iterfind("part"):
            if (name := music.get("id", "")) not in parts:
                parts[name] = SubElement(root, "part", id=name)
            SubElement(parts[name], "measure", measure.attrib).extend(music)
    return root
