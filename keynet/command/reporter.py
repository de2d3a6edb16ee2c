"""Results go to stdout, and all else to stderr."""

import io
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from keynet.command import printing, records
from keynet.command.options import Options
from keynet.command.results import FileResult
from keynet.errors import shown_path
from keynet.io.files import describe_error
from keynet.io.outputs import writing_output
from keynet.support.printable import terminal_text


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            # Windows would write to a pipe or a file in its code page, which lacks most of the world's letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def print_message(kind: str, message: str) -> None:
    print(f"{kind}: {terminal_text(message)}", file=sys.stderr, flush=True)


def write_lines(lines: Iterable[str]) -> None:
    # In one write, so that an interruption cannot leave half a line.
    sys.stdout.write("".join(f"{line}\n" for line in lines))
    sys.stdout.flush()


def write_output(options: Options, path: Path, write: Callable[[Path], None]) -> bool:
    """For a file that is about the whole run. Return False if it could not be written."""
    if options.dry_run:
        print_message("dry run", f"would write {path}")
        return True
    try:
        with writing_output(path, partial(print_message, "warning")) as temporary:
            write(temporary)
    except OSError as error:
        print_message("error", f"cannot write {path}: {describe_error(error)}")
        return False
    return True


class Reporter:
    """Prints each result in the form that was asked for, and counts them."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._notation = options.output_notation()
        self._records, self._table = records.Records(options), printing.Table(options)
        self._on_terminal = sys.stdout.isatty()
        self._needs_table_header = True
        self._counts: Counter[str] = Counter()

    @property
    def has_failures(self) -> bool:
        return self._counts["failed"] > 0

    def print_header(self) -> None:
        if self._options.csv:
            write_lines([self._records.csv_header()])

    def print_results(self, results: Iterable[FileResult]) -> None:
        write_lines(line for result in results if self._is_listed(result) for line in self._lines(result))

    def note(self, result: FileResult) -> None:
        """Print its messages, and count it."""
        messages = {"dry run": result.plans, "warning": result.warnings, "error": result.errors}
        for kind, lines in messages.items():
            for line in lines:
                print_message(kind, f"{shown_path(result.track.name)}: {line}")
        counts = self._counts
        counts["analysed"] += result.estimate is not None
        counts["listed"] += self._is_listed(result)
        counts["tagged"] += result.is_tagged
        counts["skipped"] += result.is_skipped
        counts["failed"] += bool(result.errors)

    def sum_up(self) -> None:
        counts = self._counts
        tagged = "would be tagged" if self._options.dry_run else "tagged"
        to_review = f"{counts['listed']} to review, " if self._options.review else ""
        print(
            f"{counts['analysed']} analysed, {to_review}{counts['tagged']} {tagged}, "
            f"{counts['skipped']} skipped, {counts['failed']} failed",
            file=sys.stderr,
        )

    def _is_listed(self, result: FileResult) -> bool:
        if self._options.review:
            return bool(result.review and result.review.reasons)
        return bool(result.estimate or result.errors)

    def _lines(self, result: FileResult) -> Iterable[str]:
        options, notation, estimate = self._options, self._notation, result.estimate
        if options.json:
            return [self._records.json_line(result)]
        if options.csv:
            row = self._records.csv_row(result)
            return [terminal_text(row) if self._on_terminal else row]
        if estimate is None:
            return []
        if options.key_only:
            return [notation.spell(estimate.key)] if estimate.key else []
        if not self._on_terminal:
            return printing.column_lines(result, estimate, notation)
        header = [self._table.header()] if self._needs_table_header else []
        self._needs_table_header = False
        return [*header, *self._table.lines(result, estimate)]
