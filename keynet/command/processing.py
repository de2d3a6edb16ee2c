"""All that the command does with one file, but for printing."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from keynet.command.options import Options
from keynet.command.results import FileResult, Job
from keynet.command.review import key_to_compare
from keynet.detection.api import analyse_file
from keynet.detection.estimate import Estimate, estimate_of
from keynet.errors import DamageWarning, KeynetError, UnreadableFileError
from keynet.inference.analysis import Analysis
from keynet.io.audio import stream_audio
from keynet.io.files import WHOLE, Interval, describe_error, open_regular_file
from keynet.io.outputs import writing_output
from keynet.theory import Key

if TYPE_CHECKING:
    from keynet.library.tags import Reservation, StoredKey

_ANY_RATE = 8000


def process_file(options: Options, job: Job) -> FileResult:
    """Analyse a file and write its tags, plot and labels. A failure becomes an error in the result."""
    if options.skip_tagged and _is_tagged(options, job):
        return FileResult(job, is_skipped=True)
    if not options.write_tags:
        return _analysed(options, job)
    from keynet.library.tags import reserve

    with reserve(job.path) as reservation:
        result = _analysed(options, job)
        if result.key_to_write:
            _write_tags(options, result, result.key_to_write, reservation)
        return result


def piped_stdin() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise KeynetError("nothing is piped in; expected a call such as keynet - < song.mp3")
    return sys.stdin.buffer


def load_plugins(options: Options) -> None:
    if options.plugins:
        from keynet.registry import import_plugins

        import_plugins(options.plugins)


def _analysed(options: Options, job: Job) -> FileResult:
    result = FileResult(job)
    try:
        analysis = _analyse(options, job, result.warnings.append)
        estimate = estimate_of(analysis, offset=options.start or 0.0)
    # Whatever one file does, the rest of a library must still be analysed.
    except Exception as error:
        is_own = isinstance(error, UnreadableFileError) and error.path == job.path
        return FileResult(job, errors=[getattr(error, "cause", "") if is_own else describe_error(error)])
    result.estimate = estimate if options.local else replace(estimate, segments=None)
    if options.review:
        in_library = job.library_track.stored if job.library_track else ()
        stored = in_library or [each for found in _keys_in_tags(options, job) for each in found]
        result.stored = key_to_compare(stored, estimate.key)
    _write_outputs(options, result, analysis, estimate)
    if estimate.key and (options.write_tags or options.write_library):
        if estimate.confidence >= (options.min_confidence or 0):
            result.key_to_write = estimate.key
        else:
            shown = math.floor(estimate.confidence * 100) / 100  # never rounded up to the limit
            result.warnings.append(
                f"not tagged: the confidence, {shown:.2f}, is below --min-confidence {options.min_confidence:g}"
            )
    return result


def _is_tagged(options: Options, job: Job) -> bool:
    """Whether the key is in each place that this run is about."""
    if job.library_track and not options.write_tags:
        return bool(job.library_track.stored)
    if job.library_track and options.write_library and not job.library_track.stored:
        return False
    return all(_keys_in_tags(options, job))


def _keys_in_tags(options: Options, job: Job) -> "list[list[StoredKey]]":
    from keynet.library.tags import stored_keys

    if job.is_stdin or job.shares_file:
        return [[]]
    return stored_keys(job.path, options.tag_fields, options.notation_or("short"))


def _analyse(options: Options, job: Job, on_warning: Callable[[str], None]) -> Analysis:
    load_plugins(options)  # a worker that was not forked has not seen them
    with _contents(options, job, on_warning) as contents:
        return analyse_file(
            job.path,
            bool(options.local or options.plot or options.lab),
            options.model,
            on_warning,
            fast=options.fast,
            span=_span(options, job),
            contents=contents,
        )


@contextmanager
def _contents(options: Options, job: Job, warn: Callable[[str], None]) -> Iterator[Any]:
    """None where the path is enough."""
    if not job.is_stdin and not options.raw:
        yield None
        return
    with nullcontext(piped_stdin()) if job.is_stdin else open_regular_file(job.path) as file:
        yield options.raw.with_header(file, warn) if options.raw else file


def _span(options: Options, job: Job) -> Interval | None:
    """`--start` and `--end` count from the start of a cue sheet's track."""
    offset, limit = (job.cue_track.start, job.cue_track.end) if job.cue_track else WHOLE
    start = offset + (options.start or 0)
    if limit is not None and start >= limit:
        raise KeynetError(f"the track ends at {limit - offset:.1f} s, before --start")
    ends = [end for end in (limit, options.end and offset + options.end) if end]
    return (start, min(ends, default=None)) if start or ends else None


def _write_outputs(options: Options, result: FileResult, analysis: Analysis, estimate: Estimate) -> None:
    def attempt(output: Path, write: Callable[..., None], *contents: object) -> None:
        if options.dry_run:
            result.plans.append(f"would write {output}")
            return
        try:
            with writing_output(output, result.warnings.append) as temporary:
                write(temporary, *contents)
        except OSError as error:
            result.errors.append(f"cannot write {output}: {describe_error(error)}")

    if options.lab:
        from keynet.io.tables.lab import write_lab

        attempt(options.lab, write_lab, estimate.segments)
    if options.plot:
        from keynet.command.plot import plot_keys

        name = "stdin" if result.job.is_stdin else Path(result.job.name).name
        attempt(options.plot, plot_keys, name, analysis, estimate, options.notation_or("long"))


def _write_tags(options: Options, result: FileResult, key: Key, reservation: "Reservation") -> None:
    from keynet.library.tags import NoKeyFieldError, tag_file

    if result.job.shares_file:
        result.warnings.append("not tagged: it shares its file with other tracks")
        return
    if _is_damaged(options, result):
        reservation = reservation._replace(obstacle="the file is cut off or damaged")
    try:
        report = tag_file(
            result.job.path,
            key,
            options.notation_or("short"),
            options.tag_fields,
            overwrite=options.overwrite,
            dry_run=options.dry_run,
            keep_mtime=options.keep_mtime,
            journal=options.journal,
            reservation=reservation,
        )
    except NoKeyFieldError as error:
        result.warnings.append(f"not tagged: {error.cause}")
    except UnreadableFileError as error:
        result.errors.append(error.cause)
    else:
        result.add_report(report, options.dry_run)


def _is_damaged(options: Options, result: FileResult) -> bool:
    """Such a file may be a download that is not complete. `--fast` always decodes the end, but `--end` does not."""
    warnings = list(result.warnings)
    if options.end is not None:
        with suppress(UnreadableFileError):  # such as a MIDI file, which gets no tag anyway
            for _ in stream_audio(result.job.path, _ANY_RATE, warnings.append):
                pass
    return any(isinstance(warning, DamageWarning) for warning in warnings)
