"""All that the command does with one file, but for printing."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from keynet.command.options import Options
from keynet.command.outcome import Outcome, Source
from keynet.detection.api import analyse_file
from keynet.detection.estimate import Estimate, estimate_of
from keynet.errors import KeynetError, UnreadableFileError
from keynet.inference.analysis import Analysis
from keynet.io.files import describe_error
from keynet.theory import Key


def process_file(options: Options, source: Source) -> Outcome:
    if options.skip_tagged and _has_key_tag(options, source):
        return Outcome(source, is_skipped=True)
    outcome = Outcome(source)
    try:
        analysis = _analyse(options, source, outcome.warnings.append)
        estimate = estimate_of(analysis)
    # Whatever one file does, the rest of a library must still be analysed.
    except Exception as error:
        if isinstance(error, UnreadableFileError) and error.path == source.path:
            return Outcome(source, errors=[error.cause])
        return Outcome(source, errors=[describe_error(error)])
    outcome.estimate = estimate if options.local else replace(estimate, segments=None)
    _write_outputs(options, outcome, analysis, estimate)
    if options.write_tags and estimate.key:
        _write_tags(options, outcome, estimate.key, estimate.confidence)
    return outcome


def _has_key_tag(options: Options, source: Source) -> bool:
    from keynet.io.tags import is_tagged

    is_own_file = not source.is_stdin and not source.shares_file
    return is_own_file and is_tagged(source.path, options.tag_fields, options.notation_or("short"))


def _analyse(options: Options, source: Source, on_warning: Callable[[str], None]) -> Analysis:
    if source.is_stdin and (sys.stdin is None or sys.stdin.isatty()):
        raise KeynetError("nothing is piped in; expected a call such as keynet - < song.mp3")
    track = source.track
    return analyse_file(
        source.path,
        bool(options.local or options.plot or options.lab),
        options.model,
        on_warning,
        fast=options.fast,
        span=(track.start, track.end) if track and (track.start or track.end) else None,
        contents=sys.stdin.buffer if source.is_stdin else None,
    )


def _write_outputs(options: Options, outcome: Outcome, analysis: Analysis, estimate: Estimate) -> None:
    def attempt(output: Path, write: Callable[..., None], *contents: object) -> None:
        if options.dry_run:
            outcome.plans.append(f"would write {output}")
            return
        try:
            write(output, *contents)
        except OSError as error:
            outcome.errors.append(f"cannot write {output}: {describe_error(error)}")

    if options.lab:
        from keynet.io.tables.lab import write_lab

        attempt(options.lab, write_lab, estimate.segments)
    if options.plot:
        from keynet.command.plot import plot_keys

        name = "stdin" if outcome.source.is_stdin else Path(outcome.source.path).name
        attempt(options.plot, plot_keys, name, analysis, estimate, options.notation_or("long"))


def _write_tags(options: Options, outcome: Outcome, key: Key, confidence: float) -> None:
    from keynet.io.tags import NoKeyFieldError, tag_file

    if outcome.source.shares_file:
        outcome.warnings.append("not tagged: it shares its file with other tracks")
        return
    if confidence < (options.min_confidence or 0):
        shown = math.floor(confidence * 100) / 100  # never rounded up to the limit
        outcome.warnings.append(
            f"not tagged: the confidence, {shown:.2f}, is below --min-confidence {options.min_confidence:g}"
        )
        return
    try:
        report = tag_file(
            outcome.source.path,
            key,
            options.notation_or("short"),
            options.tag_fields,
            overwrite=options.overwrite,
            dry_run=options.dry_run,
            keep_mtime=options.keep_mtime,
        )
    except NoKeyFieldError as error:
        outcome.warnings.append(f"not tagged: {error.cause}")
    except UnreadableFileError as error:
        outcome.errors.append(error.cause)
    else:
        outcome.is_tagged = bool(report.changes)
        outcome.warnings += report.warnings
        if options.dry_run:
            outcome.plans += (f"would change {change}" for change in report.changes)
