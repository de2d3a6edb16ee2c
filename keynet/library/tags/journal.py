"""The journal: the old and new values of each field that was written, so that tagging can be undone.

Version 1 is JSON Lines in ASCII. The first line is `{"format": "keynet-journal", "version": 1}`. Each later one
is `{"path", "time", "changes"}`, and a change is `{"field", "place", "old", "new"}` with two lists of texts.
"""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, describe_error, open_regular_file
from keynet.io.text import path_of_text, text_of_path
from keynet.library.tags.fields import TAG_FIELDS, RefusalError, Slot
from keynet.library.tags.planning import Change, TagReport, quoted

_FORMAT, _VERSION = "keynet-journal", 1
_LONGEST_HEADER = 1000


class Edit(NamedTuple):
    """The values of one place in a file's tags, such as `ID3:TKEY`. An empty list means that it is absent."""

    field: str
    place: str
    old: list[str]
    new: list[str]


class Journal(NamedTuple):
    edits: dict[str, list[Edit]]  # by the file's path, oldest first
    damaged_lines: list[int]


def start_journal(path: FilePath) -> None:
    """Create a journal, or check that the file is one that can be added to."""
    try:
        if Path(path).exists() and (Path(path).stat().st_size or not Path(path).is_file()):
            with open_regular_file(path) as file:
                _check_header(path, file)
            _append(path, None)
        else:
            _append(path, {"format": _FORMAT, "version": _VERSION})
    except OSError as error:
        raise UnreadableFileError(path, f"cannot write the journal: {describe_error(error)}") from error


def record(journal: FilePath, path: FilePath, before: Sequence[Slot], after: Sequence[Slot]) -> None:
    """Add a line for what differs between a file's slots and those of its tagged copy."""
    places = dict.fromkeys((slot.field, slot.place) for slot in (*before, *after))
    edits = (Edit(field, place, _values(before, place), _values(after, place)) for field, place in places)
    entry = {
        "path": text_of_path(os.path.realpath(path)),
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "changes": [edit._asdict() for edit in edits if edit.old != edit.new],
    }
    try:
        _append(journal, entry)
    except OSError as error:
        raise RefusalError(f"the journal cannot be written: {describe_error(error)}") from error


def read_journal(path: FilePath) -> Journal:
    """A line that a crash cut short is passed over: its file was not yet changed."""
    journal = Journal({}, [])
    with open_regular_file(path) as file:
        _check_header(path, file)
        for number, line in enumerate(file, 2):
            try:
                # Two runs that start at once may each write the header.
                if line.strip() and "format" not in (entry := json.loads(line)):
                    edits = [_edit(change) for change in entry["changes"]]
                    journal.edits.setdefault(path_of_text(entry["path"]), []).extend(edits)
            except (ValueError, TypeError, KeyError, RecursionError):
                journal.damaged_lines.append(number)
    return journal


def restore_slots(slots: Sequence[Slot], edits: Sequence[Edit]) -> TagReport:
    """Write back the oldest values that the edits lead to without passing over someone else's."""
    changes, warnings = [], []
    for field, place in dict.fromkeys((edit.field, edit.place) for edit in edits):
        history = [edit for edit in edits if edit.place == place]
        values = now = _values(slots, place)
        for edit in reversed(history):
            values = edit.old if values == edit.new else values
        if values != now and now:
            _write_values(_stored(slots, place), values)
            changes.append(Change(field, ";".join(now), ";".join(values) or None))
        elif all(now != edit.old for edit in history):
            shown = quoted(";".join(now)) if now else "absent"
            warnings.append(f"its {field} has changed since, and stays {shown}")
    return TagReport(tuple(dict.fromkeys(changes)), tuple(dict.fromkeys(warnings)))


def _stored(slots: Iterable[Slot], place: str) -> list[Slot]:
    return [slot for slot in slots if slot.place == place and not slot.is_missing]


def _values(slots: Iterable[Slot], place: str) -> list[str]:
    return [slot.text for slot in _stored(slots, place)]


def _write_values(slots: Sequence[Slot], values: Sequence[str]) -> None:
    for index, slot in enumerate(slots):
        # Several keys that were overwritten became one, so the last slot takes all that are left.
        own = values[index:] if slot is slots[-1] else values[index : index + 1]
        slot.write("\0".join(own) if own else None)


def _edit(change: Any) -> Edit:
    edit = Edit(*(change[name] for name in Edit._fields))
    texts = [edit.place] + edit.old + edit.new  # noqa: RUF005 (only lists can be added)
    if edit.field not in TAG_FIELDS or not all(isinstance(text, str) for text in texts):
        raise ValueError(change)
    return edit


def _check_header(path: FilePath, file: BinaryIO) -> None:
    header = None
    with suppress(ValueError, RecursionError):
        header = json.loads(file.readline(_LONGEST_HEADER))
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise UnreadableFileError(path, "not a keynet journal")
    if header.get("version") != _VERSION:
        raise UnreadableFileError(
            path, f"a journal of version {header.get('version')}; this keynet knows version {_VERSION}"
        )


def _append(path: FilePath, entry: dict[str, Any] | None) -> None:
    """Several processes add to one journal, and a line must be on the disk before its file changes."""
    with Path(path).open("ab+") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        start = b"" if file.read(1) in (b"", b"\n") else b"\n"
        file.write(start + (json.dumps(entry).encode() + b"\n" if entry else b""))
        file.flush()
        os.fsync(file.fileno())
