"""Reading and writing the key in a file's tags."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from keynet.errors import UnreadableFileError, require_choice
from keynet.io.files import FilePath, describe_error, open_regular_file
from keynet.library.tags.containers import load_tags
from keynet.library.tags.fields import TAG_FIELDS, RefusalError, Slot, Tags
from keynet.library.tags.journal import Entry, record, record_undone, restore_slots
from keynet.library.tags.planning import Request, StoredKey, TagReport, fill_slots, find_keys
from keynet.library.tags.reserving import Reservation, reserve
from keynet.library.tags.saving import require_writable, save
from keynet.theory import Key
from keynet.theory.notation import Notation

_SHORT = Notation()


class NoKeyFieldError(UnreadableFileError):
    """A kind of file, such as MIDI or Matroska, in which keynet keeps no key."""


def tag_file(
    path: FilePath,
    key: Key,
    notation: Notation = _SHORT,
    fields: Iterable[str] = ("key",),
    *,
    overwrite: bool = False,
    dry_run: bool = False,
    keep_mtime: bool = False,
    journal: FilePath | None = None,
    reservation: Reservation | None = None,
) -> TagReport:
    """Put `key` in each of `fields` that has none, or with `overwrite` in all of them.

    A copy is tagged and checked, and then takes the original's place, so an `UnreadableFileError` means that
    nothing changed. `journal` is a file that `start_journal` has made. `reservation` is what `reserve` gave
    before the key was found: a file that has changed since is refused.
    """
    request = Request(key, notation, _checked(fields), overwrite)
    with (
        _naming_file(path, "cannot write the key"),
        nullcontext(reservation) if reservation else reserve(path) as reserved,
    ):
        fill = partial(fill_slots, request=request)
        return _edit_file(Path(path), reserved, fill, request, dry_run, keep_mtime, journal)


def restore_file(
    path: FilePath,
    entries: Sequence[Entry],
    journal: FilePath | None = None,
    *,
    dry_run: bool = False,
    keep_mtime: bool = False,
) -> TagReport:
    """Undo a journal's `entries` for one file, with the same care as `tag_file`, and note that in `journal`.

    A field that has changed since stays. So does all of a file that holds other sound than was tagged.
    """
    from keynet.library.tags.checking import sound_digest

    with _naming_file(path, "cannot restore the tags"), reserve(path) as reserved:
        with open_regular_file(path) as file:
            tags = load_tags(path, file)
        sound = sound_digest(Path(path), tags.demuxer) if tags else None
        if not (own := [entry for entry in entries if entry.sound in (sound, None)]):
            return TagReport(
                warnings=("its sound is not that of the file that was tagged, so its tags stay",)
            )
        restore = partial(restore_slots, edits=[edit for entry in own for edit in entry.edits])
        report = _edit_file(Path(path), reserved, restore, None, dry_run, keep_mtime, None)
    if journal and not dry_run:
        try:
            record_undone(journal, path, own)
        except RefusalError as error:
            return report._replace(warnings=(*report.warnings, str(error)))
    return report


def stored_keys(
    path: FilePath, fields: Iterable[str] = ("key",), notation: Notation = _SHORT
) -> list[list[StoredKey]]:
    """For each of `fields`, the keys that the file has there. A file that cannot be read has none."""
    fields, slots = _checked(fields), []
    with suppress(UnreadableFileError), _naming_file(path, "cannot read the tags"):
        slots = _read_slots(path)
    return [find_keys(slots, field, notation) for field in fields]


def _checked(fields: Iterable[str]) -> list[str]:
    unique = list(dict.fromkeys(fields))
    for field in unique:
        require_choice("the tag field", field, TAG_FIELDS)
    return unique


def _edit_file(
    path: Path,
    reservation: Reservation,
    edit: Callable[[Sequence[Slot]], TagReport],
    request: Request | None,
    dry_run: bool,
    keep_mtime: bool,
    journal: FilePath | None,
) -> TagReport:
    with open_regular_file(path) as file:
        tags = _load(path, file)
        slots = list(tags.slots())
        report = edit(slots)
        if not report.changes:
            return report
        require_writable(path)
        reservation.require_untouched(path)
        splices = sorted(tags.splices(), key=lambda splice: splice[:2])
    if dry_run:
        return report
    # FFmpeg and mutagen are slow to import, which a run that only reads need not pay.
    from keynet.library.tags.checking import check_copy, sound_digest

    recorded: list[Entry] = []

    def approve(copy: Path) -> None:
        try:
            check_copy(path, copy, tags.demuxer, report.changes, request)
        except RefusalError:
            reservation.require_untouched(path)  # which would be the true cause
            raise
        if journal:
            recorded.append(record(journal, path, sound_digest(copy, tags.demuxer), slots, _read_slots(copy)))
        reservation.require_untouched(path)

    try:
        save(path, splices, approve, keep_mtime)
    except (RefusalError, OSError):
        if journal and recorded:  # or an undo would take the same key, set by someone else, for keynet's
            with suppress(RefusalError):
                record_undone(journal, os.path.realpath(path), recorded)
        raise
    return report


def _read_slots(path: FilePath) -> list[Slot]:
    with open_regular_file(path) as file:
        return list(_load(path, file).slots())


def _load(path: FilePath, file: BinaryIO) -> Tags:
    if tags := load_tags(path, file):
        return tags
    raise NoKeyFieldError(
        path, "key tags are supported in MP3, WAV, AIFF, FLAC, Ogg, Opus, WMA and MP4 files only"
    )


@contextmanager
def _naming_file(path: FilePath, action: str) -> Iterator[None]:
    try:
        yield
    except NoKeyFieldError:
        raise
    except UnreadableFileError as error:
        raise UnreadableFileError(path, f"{action}: {error.cause}") from error
    except (RefusalError, OSError) as error:
        raise UnreadableFileError(path, f"{action}: {describe_error(error)}") from error
    # One malformed file must not end a run over a library, and Python's words would not help its owner.
    except Exception as error:
        raise UnreadableFileError(path, f"{action}: its tags or headers are damaged") from error
