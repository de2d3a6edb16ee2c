"""From the bytes of a score to its notes, through music21. A key signature only ever gives notes their pitch."""

from collections.abc import Callable
from typing import Any

import numpy as np
from music21 import abcFormat, clef, stream, tempo
from music21.humdrum.spineParser import HumdrumDataCollection
from music21.mei import MeiToM21Converter
from music21.musicxml.xmlToM21 import MusicXMLImporter

from keynet.io.scores import abc_notation, mei, musicxml
from keynet.io.scores.formats import BadScoreError, decode_text
from keynet.theory import Notes

_BEATS_A_MINUTE = 120.0  # where a score gives no tempo, as in MIDI
_VELOCITY = 80
_PITCHES = range(13, 128)  # C0 stands for a drum


def parse_notes(score_format: str, data: bytes, warn: Callable[[str], None]) -> Notes:
    parts = [part.flatten() for part in _parts(score_format, data, warn)]
    rows = np.array([row for part in parts for row in _rows(part)], float).reshape(-1, 3)
    rows = rows[np.lexsort((rows[:, 2], rows[:, 0]))]
    times = _seconds(parts, rows[:, :2])
    if not np.isfinite(times).all():
        raise BadScoreError("the score has a tempo or a length that is not a number")
    return Notes.from_rows(np.column_stack([times, rows[:, 2], np.tile((_VELOCITY, 0, 0), (len(rows), 1))]))


def _parts(score_format: str, data: bytes, warn: Callable[[str], None]) -> list[Any]:
    """At sounding pitch, in which kern is always written."""
    if score_format == "ABC":
        tunes = (
            abcFormat.ABCFile().readstr(voice) for voice in abc_notation.prepare(decode_text(data), warn)
        )
        return [abcFormat.translate.abcToStreamScore(tune) for tune in tunes]
    if score_format == "MEI":
        return list(MeiToM21Converter(mei.prepare(data)).run().getElementsByClass(stream.Part))
    if score_format == "kern":
        return list(_kern_score(decode_text(data), warn).parts)
    root = musicxml.prepare(data if score_format == "MusicXML" else musicxml.unpack(data))
    importer = MusicXMLImporter()
    importer.xmlRootToScore(root, importer.stream)
    importer.stream.toSoundingPitch(inPlace=True)
    return list(importer.stream.parts)


def _kern_score(text: str, warn: Callable[[str], None]) -> Any:
    if "**kern" not in text:
        raise BadScoreError("not a kern score: it has no **kern spine")
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("!")]
    if set(lines[-1].split()) != {"*-"}:
        warn("the file is cut off or damaged; using the notes that could be read")
    collection = HumdrumDataCollection(lines)
    collection.parse()
    if not isinstance(collection.stream, stream.Opus):
        return collection.stream
    warn(f"the file has {len(collection.stream.scores)} pieces; using the first")
    return collection.stream.scores[0]


def _rows(part: Any) -> list[list[float]]:
    """The start and end in quarter notes, and the pitch, of each note of a flat part. Tied notes are one."""
    rows: list[list[float]] = []
    tied: dict[int, list[float]] = {}
    is_percussion = False
    for element in part.getElementsByClass(["Clef", "Note", "Chord"]):
        if isinstance(element, clef.Clef):
            is_percussion = isinstance(element, clef.PercussionClef)
        elif not is_percussion and element.quarterLength > 0:
            start, end = float(element.offset), float(element.offset + element.quarterLength)
            for note in element.notes if element.isChord else [element]:
                if (pitch := round(note.pitch.ps)) not in _PITCHES:
                    continue
                row = tied.pop(pitch, None)
                if not row or abs(row[1] - start) > 1e-6:
                    rows.append(row := [start, end, pitch])
                row[1] = end
                if note.tie and note.tie.type != "stop":
                    tied[pitch] = row
    return rows


def _seconds(parts: list[Any], quarters: np.ndarray) -> np.ndarray:
    tempos = {0.0: _BEATS_A_MINUTE}
    for part in parts:
        for mark in part.getElementsByClass(tempo.MetronomeMark):
            if (mark.number or mark.numberSounding or 0) > 0:
                tempos[float(mark.offset)] = mark.getQuarterBPM()
    changes, speeds = np.array(sorted(tempos.items())).T
    starts = np.append(0, np.cumsum(np.diff(changes) * 60 / speeds[:-1]))
    last = np.searchsorted(changes, quarters, side="right") - 1
    return starts[last] + (quarters - changes[last]) * 60 / speeds[last]
