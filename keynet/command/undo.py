"""`--undo`: put back the tags that a journal records."""

from pathlib import Path

from keynet.command.options import Options
from keynet.command.reporter import print_message, write_lines
from keynet.errors import UnreadableFileError, shown_path
from keynet.io.text import text_of_path
from keynet.library.tags import read_journal, restore_file, start_journal
from keynet.support.printable import terminal_text


def undo_tagging(options: Options) -> int:
    """Print each field that is restored, and return the exit status."""
    assert options.undo
    try:
        journal = read_journal(options.undo)
    except UnreadableFileError as error:
        print_message("error", str(error))
        return 2
    for number in journal.damaged_lines:
        print_message("error", f"{options.undo}: line {number} is damaged, and was passed over")
    has_failures = bool(journal.damaged_lines)
    noted_in = None if options.dry_run or not journal.entries else _writable(options.undo)
    for path, entries in journal.entries.items():
        name = shown_path(text_of_path(path))
        try:
            report = restore_file(
                path, entries, noted_in, dry_run=options.dry_run, keep_mtime=options.keep_mtime
            )
        except UnreadableFileError as error:
            print_message("error", f"{name}: {error.cause}")
            has_failures = True
            continue
        for change in report.changes:
            if options.dry_run:
                print_message("dry run", f"{name}: would change {change}")
            else:
                write_lines([f"{terminal_text(name)}\t{terminal_text(str(change))}"])
        for warning in report.warnings:
            print_message("warning", f"{name}: {warning}")
    return int(has_failures)


def _writable(journal: Path) -> Path | None:
    try:
        start_journal(journal)
    except UnreadableFileError as error:
        print_message("warning", f"{error}; it will not know what was undone, so do not use it again")
        return None
    return journal
