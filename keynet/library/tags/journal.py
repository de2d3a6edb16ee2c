"""The journal: the old and new values of each field that was written, so that tagging can be undone.

It is JSON Lines in ASCII, under a header of `{"format": "keynet-journal", "version": 2}`. A line is either
`{"path", "time", "sound", "changes"}`, where a change is `{"field", "place", "old", "new"}` with two lists of texts,
or `{"path", "time", "undone"}`, with the times of earlier lines that no longer count. Version 1 has no `sound` and
no `undone`. A journal of that version gets a second header before anything is added to it.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, describe_error, open_regular_file
from keynet.io.text import path_of_text, text_of_path
from keynet.library.tags.fields import TAG_FIELDS, RefusalError, Slot
from keynet.library.tags.planning import Change, TagReport, quoted

_FORMAT, _VERSIONS = "keynet-journal", (1, 2)
_HEADER = json.dumps({"format": _FORMAT, "version": _VERSIONS[-1]}).encode()
_LONGEST_HEADER = 1000


class Edit(NamedTuple):
    """The values of one place in a file's tags, such as `ID3:TKEY`. An empty list means that it is absent."""

    field: str
    place: str
    old: list[str]
    new: list[str]


class Entry(NamedTuple):
    """One writing of a file's tags."""

    time: str
    sound: str | None  # a digest that no tag changes; None in version 1
    edits: list[Edit]


class Journal(NamedTuple):
    entries: dict[str, list[Entry]]  # those not yet undone, by the file's path, oldest first
    damaged_lines: list[int]


def start_journal(path: FilePath) -> None:
    """Create a journal, or check that the file is one that can be added to."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            open_regular_file(path).close()
        with _locked(path) as file:
            if file.seek(0, os.SEEK_END):
                file.seek(0)
                _check_header(path, file.readline(_LONGEST_HEADER))
                file.seek(0)
            if _HEADER not in map(bytes.strip, file):
                _add_line(file, _HEADER)
    except OSError as error:
        raise UnreadableFileError(path, f"cannot write the journal: {describe_error(error)}") from error


def record(
    journal: FilePath, path: FilePath, sound: str, before: Sequence[Slot], after: Sequence[Slot]
) -> Entry:
    """Add a line for what differs between a file's slots and those of its tagged copy."""
    places = dict.fromkeys((slot.field, slot.place) for slot in (*before, *after))
    edits = (Edit(field, place, _values(before, place), _values(after, place)) for field, place in places)
    entry = Entry(_now(), sound, [edit for edit in edits if edit.old != edit.new])
    changes = [edit._asdict() for edit in entry.edits]
    _append(journal, os.path.realpath(path), {"time": entry.time, "sound": sound, "changes": changes})
    return entry


def record_undone(journal: FilePath, path: FilePath, entries: Iterable[Entry]) -> None:
    """`path` is as the journal has it."""
    _append(journal, path, {"time": _now(), "undone": [entry.time for entry in entries]})


def read_journal(path: FilePath) -> Journal:
    """A line that a crash cut short is passed over: its file was not yet changed."""
    entries: dict[str, list[Entry]] = {}
    damaged_lines = []
    with open_regular_file(path) as file:
        _check_header(path, file.readline(_LONGEST_HEADER))
        for number, line in enumerate(file, 2):
            try:
                fields = json.loads(line) if line.strip() else None
                if fields is not None and "format" not in fields:
                    _take_line(fields, entries.setdefault(path_of_text(fields["path"]), []))
            except (ValueError, TypeError, KeyError, RecursionError):
                damaged_lines.append(number)
            else:
                if fields and "format" in fields:
                    _check_header(path, line)
    return Journal({name: own for name, own in entries.items() if own}, damaged_lines)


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


def _take_line(fields: Any, entries: list[Entry]) -> None:
    if "undone" in fields:
        entries[:] = [entry for entry in entries if entry.time not in fields["undone"]]
    else:
        entries.append(Entry(fields["time"], fields.get("sound"), list(map(_edit, fields["changes"]))))


def _edit(change: Any) -> Edit:
    edit = Edit(*(change[name] for name in Edit._fields))
    texts = [edit.place] + edit.old + edit.new  # noqa: RUF005 (only lists can be added)
    if edit.field not in TAG_FIELDS or not all(isinstance(text, str) for text in texts):
        raise ValueError(change)
    return edit


def _check_header(path: FilePath, line: bytes) -> None:
    header = None
    with suppress(ValueError, RecursionError):
        header = json.loads(line)
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise UnreadableFileError(path, "not a keynet journal")
    if header.get("version") not in _VERSIONS:
        raise UnreadableFileError(
            path,
            f"a journal of version {header.get('version')}; this keynet knows up to version {_VERSIONS[-1]}",
        )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _append(journal: FilePath, path: FilePath, fields: dict[str, Any]) -> None:
    try:
        with _locked(journal) as file:
            _add_line(file, json.dumps({"path": text_of_path(os.fspath(path)), **fields}).encode())
    except OSError as error:
        raise RefusalError(f"the journal cannot be written: {describe_error(error)}") from error


@contextmanager
def _locked(journal: FilePath) -> Iterator[BinaryIO]:
    """Several processes add to one journal."""
    import portalocker  # which a run that only reads tags need not wait for

    with Path(journal).open("ab+") as file, ExitStack() as unlocking:
        with suppress(portalocker.LockException):  # some network shares have no locks
            portalocker.lock(file, portalocker.LockFlags.EXCLUSIVE)
            unlocking.callback(portalocker.unlock, file)
        yield file


def _add_line(file: BinaryIO, line: bytes) -> None:
    """It must be on the disk before the file that it is about changes."""
    file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
    start = b"" if file.read(1) in (b"", b"\n") else b"\n"
    file.write(start + line + b"\n")
    file.flush()
    os.fsync(file.fileno())
