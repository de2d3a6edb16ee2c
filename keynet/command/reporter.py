"""Results go to stdout, and all else to stderr."""

import io
import os
import sys
from collections import Counter
from collections.abc import Iterable

from keynet.command import printing
from keynet.command.options import Options
from keynet.command.outcome import Outcome
from keynet.errors import shown_path
from keynet.support.printable import terminal_text
from keynet.theory.notation import Notation


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            # Windows would write to a pipe or a file in its code page, which lacks most of the world's letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def say(kind: str, message: str) -> None:
    print(f"{kind}: {terminal_text(message)}", file=sys.stderr, flush=True)


class Reporter:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._on_terminal = sys.stdout.isatty()
        self._notation = options.notation_or("short" if options.key_only else "long")
        if options.json:
            self._notation = Notation("long", options.accidentals)
        self._needs_table_header = True
        self._counts: Counter[str] = Counter()

    @property
    def has_failures(self) -> bool:
        return self._counts["failed"] > 0

    def begin(self) -> None:
        if self._options.csv:
            from keynet.command.records import csv_header

            _write([csv_header(self._notation, self._options.probabilities)])

    def show(self, outcome: Outcome) -> None:
        if outcome.estimate or outcome.errors:
            _write(self._lines(outcome))
        messages = {"dry run": outcome.plans, "warning": outcome.warnings, "error": outcome.errors}
        for kind, lines in messages.items():
            for line in lines:
                say(kind, f"{shown_path(outcome.source.name)}: {line}")
        self._counts.update(
            analysed=int(outcome.estimate is not None),
            tagged=int(outcome.is_tagged),
            skipped=int(outcome.is_skipped),
            failed=int(bool(outcome.errors)),
        )

    def sum_up(self) -> None:
        counts = self._counts
        tagged = "would be tagged" if self._options.dry_run else "tagged"
        print(
            f"{counts['analysed']} analysed, {counts['tagged']} {tagged}, "
            f"{counts['skipped']} skipped, {counts['failed']} failed",
            file=sys.stderr,
        )

    def _lines(self, outcome: Outcome) -> Iterable[str]:
        options, notation, estimate = self._options, self._notation, outcome.estimate
        if options.json:
            from keynet.command.records import json_line

            return [json_line(outcome, notation, options.probabilities)]
        if options.csv:
            from keynet.command.records import csv_row

            row = csv_row(outcome, notation, options.probabilities)
            return [terminal_text(row) if self._on_terminal else row]
        if estimate is None:
            return []
        if options.key_only:
            return [notation.spell(estimate.key)] if estimate.key else []
        if not self._on_terminal:
            return printing.column_lines(outcome.source, estimate, notation)
        header = [printing.table_header(notation)] if self._needs_table_header else []
        self._needs_table_header = False
        return [*header, *printing.table_lines(outcome.source, estimate, notation)]


def _write(lines: Iterable[str]) -> None:
    # In one write, so that an interruption cannot leave half a line.
    sys.stdout.write("".join(f"{line}\n" for line in lines))
    sys.stdout.flush()
