"""Writing one set of DATA/midi: MIDI files with notes only, their local keys, and a manifest."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import pretty_midi

from keynet.data.readers.manifest import MANIFEST_NAME
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.tables.lab import write_lab
from keynet.io.text import terminal_text, write_csv
from keynet.theory import Key, Label, Notes, Segment

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class LabelledNotes:
    notes: Notes
    label: Label
    group: str
    local_keys: Mapping[int, Sequence[Segment]] = field(default_factory=dict)  # by annotator, from 1


def write_midi_set(
    source: Path, folder: Path, pieces: Mapping[str, Callable[[], LabelledNotes]], expected: str
) -> list[str]:
    """Convert each piece, and pass over those that fail.

    Args:
        source: The folder of downloads, to name in an error.
        folder: Where the set goes.
        pieces: By its path in the set, less the extension, a function that reads each piece.
        expected: What `source` should hold, for when there are no pieces.

    Returns:
        Lines that say what was written, and what was left out.
    """
    if not pieces:
        raise UnreadableFileError(source, f"expected {expected}")
    rows = []
    for name, read in sorted(pieces.items()):
        try:
            piece = read()
            if not len(piece.notes):
                raise KeynetError("it has no notes")
        except KeynetError as error:
            logger.warning("skipped %s", terminal_text(f"{name}: {error}"))
            continue
        path = folder / f"{name}.mid"
        _write_midi(path, piece.notes)
        for annotator, segments in piece.local_keys.items():
            own = path.parent if annotator == 1 else path.parent / f"annotator{annotator}"
            own.mkdir(exist_ok=True)
            write_lab(own / f"{path.stem}.lab", segments)
        rows.append([f"{name}.mid", piece.label, piece.group])
    if not rows:
        raise UnreadableFileError(source, "none of its pieces could be converted")
    write_csv(folder / MANIFEST_NAME, ["path", "key", "group"], rows)
    skipped = len(pieces) - len(rows)
    return [
        f"{folder / MANIFEST_NAME}: {len(rows)} pieces",
        *[f"left out: {skipped}, as said above"] * bool(skipped),
    ]


def segments_from_changes(changes: Iterable[tuple[float, Key]], end: float) -> list[Segment]:
    """Each key lasts from its time, in seconds, until another key or `end`. Of two at one time, the last counts."""
    ordered = sorted({time: key for time, key in changes if time < end}.items())
    starts = [next(run) for _, run in groupby(ordered, key=lambda change: change[1])]
    ends = [*(time for time, _ in starts[1:]), end]
    return [Segment(start, last, key) for (start, key), last in zip(starts, ends, strict=False)]


def _write_midi(path: Path, notes: Notes) -> None:
    """With no key signature or text, which would give the answer away."""
    midi = pretty_midi.PrettyMIDI(resolution=480, initial_tempo=100)
    parts: dict[tuple[int, bool], pretty_midi.Instrument] = {}
    for at in range(len(notes)):
        sound = int(notes.program[at]), bool(notes.is_drum[at])
        note = pretty_midi.Note(int(notes.velocity[at]), int(notes.pitch[at]), notes.start[at], notes.end[at])
        parts.setdefault(sound, pretty_midi.Instrument(*sound)).notes.append(note)
    midi.instruments = list(parts.values())
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        midi.write(str(temporary))
