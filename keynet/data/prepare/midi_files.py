"""The sets of DATA/midi that come as MIDI files or scores: Winterreise, Nottingham, POP909 and atonal music."""

import re
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import pretty_midi

from keynet.data.piece import Piece
from keynet.data.prepare.downloads import downloaded_files
from keynet.data.prepare.midi_set import LabelledNotes, segments_from_changes, write_midi_set
from keynet.data.readers.winterreise import read_winterreise
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.symbolic import SYMBOLIC_SUFFIXES, read_notes
from keynet.io.tables.annotation import Annotation, LabelSpan
from keynet.io.tables.charsets import read_text
from keynet.theory import KEYS, Label, parse_label

_ATONAL_IN_MUSIC21 = ("schoenberg/opus19", "webern")


def prepare_winterreise(source: Path, folder: Path) -> list[str]:
    """The scores, with each annotator's local keys in seconds."""
    root = next((path.parent for path in sorted(source.rglob("02_Annotations"))), source)
    by_annotator = [read_winterreise(root, "score", annotator) for annotator in (1, 2, 3)]
    pieces = {str(own[0].group): partial(_song, own) for own in zip(*by_annotator, strict=True)}
    return write_midi_set(source, folder, pieces, "the Schubert Winterreise Dataset, unpacked")


def _song(versions: Sequence[Piece]) -> LabelledNotes:
    if (label := versions[0].label) is None:
        raise KeynetError("it has no global key")
    local_keys = {number: piece.segments for number, piece in enumerate(versions, 1) if piece.segments}
    return LabelledNotes(versions[0].source.notes(), label, "schubert_winterreise", local_keys)


def prepare_nottingham(source: Path, folder: Path) -> list[str]:
    """Tune N of BOOK.abc is BOOKN.mid. A tune that changes key is left out."""
    with downloaded_files(source, r"[a-z-]+(\.abc|\d+\.mid)", without=folder) as found:
        # The folders below MIDI/ hold the melodies and the chords apart.
        midi = {path.stem: path for path in found if path.parent.name == "MIDI"}
        pieces = {}
        for book in (path for path in found if path.parent.name == "ABC_cleaned"):
            for number, tune in re.findall(
                r"^X: *(\d+)(.*?)(?=^X:|\Z)", read_text(book), re.MULTILINE | re.DOTALL
            ):
                if (name := f"{book.stem}{number}") in midi:
                    pieces[name] = partial(_tune, midi[name], tune, re.sub(r".-.$", "", book.stem))
        return write_midi_set(
            source, folder, pieces, "jukedeck/nottingham-dataset, with ABC_cleaned/ and MIDI/"
        )


def _tune(midi: Path, abc: str, group: str) -> LabelledNotes:
    labels = {parse_label(text) for text in re.findall(r"(?:^|\[)K: *([^\]%\n]+)", abc, re.MULTILINE)}
    if len(labels) != 1:
        raise KeynetError(f"it has {len(labels)} keys")
    return LabelledNotes(read_notes(midi), labels.pop(), group)


def prepare_pop909(source: Path, folder: Path) -> list[str]:
    """The key signatures are the local keys, and the one that lasts longest is the global key."""
    with downloaded_files(source, r"\d{3} ?\.mid", without=folder) as found:
        pieces = {
            path.name[:3]: partial(_arrangement, path)
            for path in found
            if path.parent.name == "POP909_processed"
        }
        return write_midi_set(
            source, folder, pieces, "AndyWeasley2004/POP909-CL-Dataset, with POP909_processed/"
        )


def _arrangement(path: Path) -> LabelledNotes:
    try:
        midi = pretty_midi.PrettyMIDI(str(path))
    except Exception as error:  # mido raises many kinds
        raise UnreadableFileError(path, f"not a readable MIDI file: {error!r}") from None
    midi.instruments = [part for part in midi.instruments if part.name.upper() != "CHORDS"]  # the annotation
    with TemporaryDirectory(prefix="keynet-") as temporary:  # our own reader lets the pedal hold the notes
        midi.write(copy := f"{temporary}/{path.name}")
        notes = read_notes(copy)
    changes = [(float(change.time), KEYS[change.key_number]) for change in midi.key_signature_changes]
    segments = segments_from_changes(changes, notes.duration)
    label = Annotation.of_spans([LabelSpan(start, end, str(key)) for start, end, key in segments]).label
    if label is None:
        raise KeynetError("it has no key signature")
    return LabelledNotes(notes, label, "pop909", {1: segments})


def prepare_atonal(source: Path, folder: Path) -> list[str]:
    """Every score or MIDI file in `source`, grouped by its folder, and the three atonal pieces of music21."""
    names = rf".+({'|'.join(map(re.escape, SYMBOLIC_SUFFIXES))})"
    with downloaded_files(source, names, without=folder) as found:
        groups = {path: path.parent.name for path in found} | _in_music21()
        pieces = {f"{group}/{path.stem}": partial(_keyless, path, group) for path, group in groups.items()}
        return write_midi_set(source, folder, pieces, "scores or MIDI files of atonal music")


def _in_music21() -> dict[Path, str]:
    package = find_spec("music21")
    if package is None or package.origin is None:
        return {}
    corpus = Path(package.origin).parent / "corpus"
    return {
        path: name.partition("/")[0] for name in _ATONAL_IN_MUSIC21 for path in (corpus / name).glob("*.mxl")
    }


def _keyless(path: Path, group: str) -> LabelledNotes:
    return LabelledNotes(read_notes(path), Label.of_key(None), group)
