"""Local keys and other labels in `.lab` files: a line a segment, `start end label`, in seconds."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from keynet.errors import UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.files import FilePath
from keynet.io.tables.annotation import Annotation, LabelSpan
from keynet.io.tables.decimals import is_number, read_numbers
from keynet.io.tables.reading import Row, read_table, without_duplicates
from keynet.theory import Segment, parse_label
from keynet.theory.spelling import is_label
from keynet.theory.tasks.timed import TimedTask, allowed_classes

logger = logging.getLogger(__name__)

_COLUMNS = ("start", "end", "key")
_ROUNDING = 0.0011  # an overlap of up to a millisecond comes from rounding the times
_NO_KEY_WORDS = ("n", "silence")
_KEY_PREFIX = re.compile(r"^key:?\s+", re.IGNORECASE)  # Isophonics writes `Key E:minor`
_CHORD = re.compile(r"X|[A-G][#b]{0,2}:?(maj|min|m|h?dim|aug|sus|add|[\d#b*(),+])*(/[A-G]?[\d#b]*)?")
_DECIMAL = re.compile(r"\d+[.,]\d+")
_START = re.compile(r"start|time|onset|begin", re.IGNORECASE)
_DURATION = re.compile(r"dur|length", re.IGNORECASE)


class ChordFileError(UnreadableFileError):
    """A label file that holds chords, where keys were expected."""


def read_lab(path: FilePath) -> tuple[Segment, ...]:
    """The local keys of a `.lab` file, in order. A partial label, such as `C ?`, leaves a gap."""
    return Annotation.of_spans(read_spans(path)).segments


def read_spans(path: FilePath, encoding: str | None = None) -> list[LabelSpan]:
    """The lines of a `.lab` file, in order.

    Disorder and repeats are mended with a warning. An overlap is an error, and so is a file of chords.
    """
    rows = _rows(path, encoding)
    texts = {_spelling(row.cells["key"]) for row in rows}
    if all(map(could_be_chord, texts)) and (chords := sorted(text for text in texts if not is_label(text))):
        raise ChordFileError(path, f"it holds chords, such as {chords[0][:60]!r}, and not keys")
    spans = _spans(rows, lambda cell: parse_label(_spelling(cell)))
    return [span._replace(text=_spelling(span.text)) for span in spans]


def read_task_spans(path: FilePath, task: TimedTask) -> list[LabelSpan]:
    """As `read_spans`, for the labels of any other task."""
    return _spans(_rows(path), lambda cell: allowed_classes(task, cell))


def could_be_chord(text: str) -> bool:
    """True of `A:min`, `Am`, `G7` and `X`, and false of `A minor`, `a` and `8A`."""
    return bool(_CHORD.fullmatch(text))


def write_lab(path: FilePath, segments: Iterable[Segment]) -> None:
    """Write local keys. `X` stands for no key."""
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(lab_bytes((start, end, str(key or "X")) for start, end, key in segments))


def lab_bytes(spans: Iterable[tuple[float, float, str]]) -> bytes:
    """Tab-separated lines, which mir_eval, Audacity and Sonic Visualiser import."""
    return "".join(f"{start:.3f}\t{end:.3f}\t{text}\n" for start, end, text in spans).encode()


def _rows(path: FilePath, encoding: str | None = None) -> list[Row]:
    table = read_table(Path(path), _COLUMNS, fit=_fit, encoding=encoding)
    if not table:
        logger.warning("%s: the file has no segments", path)
    elif _DURATION.match(table[0].cells["end"]):
        raise table[0].error(
            "the second column holds durations; expected the time at which each segment ends"
        )
    # Audacity puts a label's frequency range on a line of its own, after a backslash.
    return [_respaced(row) for row in table if row.cells["start"] != "\\"]


def _spans(rows: list[Row], parse: Callable[[str], object]) -> list[LabelSpan]:
    entries = []
    spans: dict[tuple[float, float], tuple[LabelSpan, Row]] = {}
    for row, (start, end) in zip(rows, read_numbers(rows, ("start", "end")), strict=True):
        if not 0 <= start <= end:
            raise row.error(f"the segment runs from {start:g} to {end:g}; expected 0 <= start <= end")
        label = row.parse("key", parse)
        if start == end:
            row.warn("the segment has no length, and is left out")
        else:
            entries.append((row, (start, end), label))
            spans.setdefault((start, end), (LabelSpan(start, end, row.cells["key"]), row))
    without_duplicates(entries)
    return _in_order(dict(spans.values()))


def _spelling(cell: str) -> str:
    return "X" if cell.lower() in _NO_KEY_WORDS else _KEY_PREFIX.sub("", cell)


def _fit(cells: list[str]) -> float:
    """Two good cells of three make a segment, so that a slip in the first one does not pass for a title."""
    has_key = len(cells) > 1 and is_label(_spelling(cells[-1]))
    is_whole = len(cells) == len(_COLUMNS)
    good = sum(map(is_number, cells[:2])) + has_key
    if good >= 2:
        return good + is_whole / 2
    # A worse slip, times such as `0:45` and a header of durations must be refused, and not passed over.
    first, second = [*cells, "", ""][:2]
    has_time = _DECIMAL.fullmatch(first) or (is_whole and has_key and first[:1].isdigit())
    return 1 if has_time or (is_whole and _START.match(first) and _DURATION.match(second)) else 0


def _respaced(row: Row) -> Row:
    """Mend a line that has spaces where the others have tabs."""
    if row.cells["key"]:
        return row
    cells = f"{row.cells['start']} {row.cells['end']}".split(maxsplit=2)
    if len(cells) < len(_COLUMNS):
        raise row.error(f"expected a start, an end and a label; found {' '.join(cells)!r}")
    return replace(row, cells=dict(zip(_COLUMNS, cells, strict=True)))


def _in_order(row_of: dict[LabelSpan, Row]) -> list[LabelSpan]:
    segments = list(row_of)
    if early := next((after for before, after in pairwise(segments) if after.start < before.start), None):
        row_of[early].warn("the segment is out of order; the segments are sorted by their start")
    ordered = sorted(segments, key=lambda segment: segment.start)
    for index, (before, after) in enumerate(pairwise(tuple(ordered))):
        if before.end - after.start > _ROUNDING or before.start == after.start:
            raise row_of[after].error(
                f"the segment starts at {after.start:g} and overlaps that of line {row_of[before].line}, "
                f"which ends at {before.end:g}"
            )
        ordered[index] = before._replace(end=min(before.end, after.start))
    return ordered
