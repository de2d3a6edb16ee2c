"""All that the command does with one file, but for printing."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from keynet.command.options import Options
from keynet.command.results import FileResult
from keynet.detection.api import analyse_file
from keynet.detection.estimate import Estimate, estimate_of, second_key
from keynet.errors import KeynetError, UnreadableFileError
from keynet.inference.analysis import Analysis
from keynet.io.files import WHOLE, Interval, describe_error, open_regular_file
from keynet.io.outputs import writing_output
from keynet.library.albums import album_tracks
from keynet.library.finding import Notice, Track
from keynet.library.review import review_track
from keynet.library.tag_rules import is_damaged, is_tagged, known_keys, reason_not_to_tag
from keynet.theory import Key

if TYPE_CHECKING:
    from keynet.library.tags import Reservation


def process_file(options: Options, track: Track) -> list[FileResult]:
    """Analyse a file and write its tags, plot and labels. A failure becomes an error in the result.

    An album with a cue sheet in its tags has several results.
    """
    if options.skip_tagged and is_tagged(
        track, options.tag_fields, options.tag_notation, options.write_tags, bool(options.write_library)
    ):
        return [FileResult(track, is_skipped=True)]
    return [
        FileResult.of_notice(each) if isinstance(each, Notice) else _process_track(options, each)
        for each in ([track] if options.takes_files_whole else album_tracks(track))
    ]


def _process_track(options: Options, track: Track) -> FileResult:
    if not options.write_tags:
        return analyse_track(options, track)
    from keynet.library.tags import reserve

    with reserve(track.path) as reservation:
        result = analyse_track(options, track)
        if result.key_to_write:
            _write_tags(options, result, result.key_to_write, reservation)
        return result


def piped_stdin() -> BufferedReader:
    if sys.stdin is None or sys.stdin.isatty():
        raise KeynetError("nothing is piped in; expected a call such as keynet - < song.mp3")
    return cast(BufferedReader, sys.stdin.buffer)


def load_plugins(options: Options) -> None:
    if options.plugins:
        from keynet.registry import import_plugins

        import_plugins(options.plugins)


def analyse_track(options: Options, track: Track) -> FileResult:
    result = FileResult(track)
    try:
        analysis = _analyse(options, track, result.warnings.append)
        estimate = estimate_of(analysis, offset=options.start or 0.0, sensitivity=options.sensitivity)
    # Whatever one file does, the rest of a library must still be analysed.
    except Exception as error:
        is_own = isinstance(error, UnreadableFileError) and error.path == track.path
        return FileResult(track, errors=[getattr(error, "cause", "") if is_own else describe_error(error)])
    result.estimate = estimate if options.local else replace(estimate, segments=None)
    result.second_key = None if options.local else second_key(estimate)
    if options.review:
        stored = known_keys(track, options.tag_fields, options.tag_notation)
        result.review = review_track(estimate, stored, options.review_confidence, options.review_by == "mix")
    _write_outputs(options, result, analysis, estimate)
    if estimate.key and (options.write_tags or options.write_library):
        if reason := reason_not_to_tag(track, estimate.confidence, options.min_confidence or 0):
            result.warnings.append(f"not tagged: {reason}")
        else:
            result.key_to_write = estimate.key
    return result


def _analyse(options: Options, track: Track, on_warning: Callable[[str], None]) -> Analysis:
    load_plugins(options)  # a worker that was not forked has not seen them
    with _contents(options, track, on_warning) as contents:
        return analyse_file(
            track.path,
            options.needs_local_keys,
            options.model,
            on_warning,
            fast=options.fast,
            span=_span(options, track),
            contents=contents,
        )


@contextmanager
def _contents(options: Options, track: Track, warn: Callable[[str], None]) -> Iterator[Any]:
    """None where the path is enough."""
    if not track.is_stdin and not options.raw:
        yield None
        return
    with nullcontext(piped_stdin()) if track.is_stdin else open_regular_file(track.path) as file:
        yield options.raw.with_header(file, warn) if options.raw else file


def _span(options: Options, track: Track) -> Interval | None:
    """`--start` and `--end` count from the start of a cue sheet's track."""
    offset, limit = (track.cue_track.start, track.cue_track.end) if track.cue_track else WHOLE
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

        name = "stdin" if result.track.is_stdin else Path(result.track.name).name
        attempt(options.plot, plot_keys, name, analysis, estimate, options.notation_or("long"))


def _write_tags(options: Options, result: FileResult, key: Key, reservation: "Reservation") -> None:
    from keynet.library.tags import NoKeyFieldError, tag_file

    # `--fast` always decodes the end.
    if is_damaged(result.track.path, result.warnings, was_read_to_the_end=options.end is None):
        reservation = reservation._replace(refusal="the file is cut off or damaged")
    try:
        report = tag_file(
            result.track.path,
            key,
            options.tag_notation,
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
