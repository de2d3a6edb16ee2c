"""Results go to stdout, and all else to stderr."""

import io
import os
import sys
from collections import Counter
from collections.abc import Iterable

from keynet.command import printing, records
from keynet.command.options import Options
from keynet.command.results import FileResult
from keynet.errors import shown_path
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


class Reporter:
    """Prints each result in the form that was asked for, and counts them."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._on_terminal = sys.stdout.isatty()
        self._needs_table_header = True
        self._counts: Counter[str] = Counter()

    @property
    def has_failures(self) -> bool:
        return self._counts["failed"] > 0

    def begin(self) -> None:
        if self._options.csv:
            write_lines([records.csv_header(self._options)])

    def show(self, result: FileResult) -> None:
        is_listed = bool(
            (result.review and result.review.reasons)
            if self._options.review
            else result.estimate or result.errors
        )
        if is_listed:
            write_lines(self._lines(result))
        messages = {"dry run": result.plans, "warning": result.warnings, "error": result.errors}
        for kind, lines in messages.items():
            for line in lines:
                print_message(kind, f"{shown_path(result.track.name)}: {line}")
        self._counts.update(
            analysed=int(result.estimate is not None),
            listed=int(is_listed),
            tagged=int(result.is_tagged),
            skipped=int(result.is_skipped),
            failed=int(bool(result.errors)),
        )

    def sum_up(self) -> None:
        counts = self._counts
        tagged = "would be tagged" if self._options.dry_run else "tagged"
        to_review = f"{counts['listed']} to review, " if self._options.review else ""
        print(
            f"{counts['analysed']} analysed, {to_review}{counts['tagged']} {tagged}, "
            f"{counts['skipped']} skipped, {counts['failed']} failed",
            file=sys.stderr,
        )

    def _lines(self, result: FileResult) -> Iterable[str]:
        options, notation, estimate = self._options, self._options.output_notation(), result.estimate
        if options.json:
            return [records.json_line(result, options)]
        if options.csv:
            row = records.csv_row(result, options)
            return [terminal_text(row) if self._on_terminal else row]
        if estimate is None:
            return []
        if options.key_only:
            return [notation.spell(estimate.key)] if estimate.key else []
        if not self._on_terminal:
            return printing.column_lines(result, estimate, notation, options.review)
        header = [printing.table_header(notation, options.review)] if self._needs_table_header else []
        self._needs_table_header = False
        return [*header, *printing.table_lines(result, estimate, notation, options.review)]
