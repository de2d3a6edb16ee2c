"""One piece's label file, of any kind: local keys in a table or in JAMS, or one key as a line of text."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.tables.annotation import Annotation, LabelSpan
from keynet.io.tables.charsets import read_text
from keynet.io.tables.jams import read_jams
from keynet.io.tables.lab import ChordFileError, could_be_chord, read_spans
from keynet.theory.spelling import is_label

LABEL_SUFFIXES = (".lab", ".jams", ".key", ".txt", ".csv", ".tsv")  # of two files, the earlier is taken
_UNKNOWN = ("", "-", "unknown")
# Mean seconds between changes. It is under 5 in 91% of Billboard's chord files and 0.3% of DCML's key files.
_CHORD_SECONDS, _DOUBTFUL_SECONDS = 5, 10
_FEWEST_CHORDS = 4


def read_label_file(
    path: Path, annotator: int = 1, check_chords: bool = True, encoding: str | None = None
) -> tuple[Annotation, bool]:
    """Read a label file.

    Args:
        path: A `.jams` file, a table of `start end key`, or a text that is one key.
        annotator: Which annotation of a JAMS file, counting from 1.
        check_chords: Whether to tell triads from keys, which are spelled alike, by how fast they change.
        encoding: That of a table or a text that is not Unicode. None takes cp1252.

    Returns:
        Its labels, and whether they change so fast that they may be chords.

    Raises:
        ChordFileError: If they are chords.
    """
    if path.suffix.lower() == ".jams":
        return read_jams(path, annotator), False
    text = read_text(path, encoding).strip()
    if path.suffix.lower() != ".lab" and "\n" not in text and (is_label(text) or not text[:1].isdigit()):
        return _global_key(path, text), False
    spans = read_spans(path, encoding)
    seconds = _seconds_per_triad(spans) if check_chords else None
    if seconds is not None and seconds < _CHORD_SECONDS:
        raise ChordFileError(path, f"its labels change every {seconds:.1f} s, as chords do")
    return Annotation.of_spans(spans), seconds is not None and seconds < _DOUBTFUL_SECONDS


def _global_key(path: Path, text: str) -> Annotation:
    known = [part for part in text.split("|") if part.strip().lower() not in _UNKNOWN]
    try:
        return Annotation.of_text("|".join(known))
    except KeynetError as error:
        raise UnreadableFileError(path, str(error)) from None


def _seconds_per_triad(spans: Sequence[LabelSpan]) -> float | None:
    """The mean time between changes, or None where the labels cannot be chords or are too few to say."""
    named = [span for span in spans if span.text != "X"]
    changes = len(list(groupby(span.text for span in named)))
    if changes < _FEWEST_CHORDS or not all(could_be_chord(span.text) for span in named):
        return None
    return sum(end - start for start, end, _ in named) / changes
