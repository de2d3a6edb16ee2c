"""`--match`: the tracks in order of how well they fit a reference."""

import gc
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from tempfile import TemporaryDirectory

from keynet.command.batch import analyse_all
from keynet.command.options import Options
from keynet.command.processing import analyse_track, piped_stdin
from keynet.command.reporter import Reporter, print_message, write_output
from keynet.command.results import FileResult
from keynet.detection.estimate import Estimate
from keynet.detection.matching import Matcher
from keynet.errors import KeynetError, UnreadableFileError, shown_path
from keynet.library.finding import Finder, Track
from keynet.library.paths import STDIN, holds_results, holds_several, starts_like_results
from keynet.theory import Key, parse_key


def list_matches(options: Options, finder: Finder) -> int:
    """Print the list, and return the exit status."""
    tables = [path for path in options.paths if not options.raw and _holds_results(path)]
    with _no_garbage_collection():
        stored = {table: _stored_results(table, finder) for table in tables}
    results = [result for own in stored.values() for result in own]
    reporter = Reporter(options)
    try:
        matcher = Matcher(_reference(options, results))
    except KeynetError as error:
        print_message("error", f"--match: {error}")
        return 2
    for result in results:
        reporter.note(result)
    if others := [path for path in options.paths if path not in stored]:
        with closing(analyse_all(options._replace(paths=others), finder.find_tracks(others))) as analysed:
            for result in analysed:
                reporter.note(result)
                results.append(result)
    with _no_garbage_collection():
        listed = _ranked(results, matcher, options.min_fit or 0)
        is_written = not options.write_playlist or _write_playlist(options, listed, stored)
        reporter.print_header()
        reporter.print_results(listed)
    return int(reporter.has_failures or not is_written)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Python would search the rows of a large table again and again, and find none."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _holds_results(path: str) -> bool:
    if path != STDIN:
        return holds_results(path)
    with suppress(KeynetError):  # which the analysis will report
        return starts_like_results(piped_stdin().peek())
    return False


def _stored_results(table: str, finder: Finder) -> list[FileResult]:
    from keynet.library.stored_results import read_results

    try:
        with _as_file(table) as path:
            estimates, notices = read_results(path, finder.encoding)
    except UnreadableFileError as error:
        return [FileResult(Track(table), errors=[error.cause])]
    return [
        *(FileResult(*each) for each in estimates if not finder.exclusion.covers_entry(each[0].path, table)),
        *(FileResult.of_notice(notice._replace(path=table)) for notice in notices),
    ]


@contextmanager
def _as_file(path: str) -> Iterator[str]:
    if path != STDIN:
        yield path
        return
    with TemporaryDirectory() as folder:
        with open(copy := os.path.join(folder, "stdin"), "wb") as file:
            shutil.copyfileobj(piped_stdin(), file)
        yield copy


def _reference(options: Options, stored: list[FileResult]) -> Estimate | Key:
    """A key, or else a file, or else a stored result whose file is not at hand."""
    assert options.match is not None
    with suppress(KeynetError):
        return parse_key(options.match)
    name = os.path.expanduser(options.match)
    if holds_several(name) or holds_results(name):
        raise UnreadableFileError(name, "expected a key or one piece of music, before the paths to search")
    is_at_hand = name == STDIN or os.path.lexists(name)
    result = (
        analyse_track(options, Track(name, is_stdin=name == STDIN))
        if is_at_hand
        else _find_stored(name, stored)
    )
    if result is None:
        raise UnreadableFileError(name, "neither a file nor a key such as Am, 'F# minor' or 8A")
    for warning in result.warnings:
        print_message("warning", f"{shown_path(name)}: {warning}")
    if not (estimate := result.estimate):
        raise UnreadableFileError(name, result.errors[0])
    if not estimate.key:
        raise UnreadableFileError(name, "it has no key, so nothing clashes with it")
    if sys.stderr.isatty():
        key = options.output_notation().spell(estimate.key)
        print_message("reference", f"{shown_path(name)}: {key}, confidence {estimate.confidence:.0%}")
    return estimate


def _find_stored(name: str, stored: list[FileResult]) -> FileResult | None:
    wanted = os.path.abspath(name)
    return next(
        (each for each in stored if each.estimate and os.path.abspath(each.track.name) == wanted), None
    )


def _ranked(results: list[FileResult], matcher: Matcher, min_fit: float) -> list[FileResult]:
    """The best fit first, then what has no key, and then what could not be read."""
    keyed, keyless, failed = [], [], []
    for result in results:
        if result.estimate:
            result.match = matcher.match(result.estimate)
            if result.match.fit is None:
                keyless.append(result)
            elif result.match.fit >= min_fit:
                keyed.append((result.match.fit, result))
        elif result.errors:
            failed.append(result)
    keyed.sort(key=lambda each: each[0], reverse=True)
    return [*(result for _, result in keyed), *keyless, *failed]


def _write_playlist(options: Options, listed: list[FileResult], stored: dict[str, list[FileResult]]) -> bool:
    from keynet.library.playlists import write_playlist

    assert options.write_playlist
    table_of = {result.track.path: table for table, own in stored.items() for result in own}
    tracks = [each.track for each in listed if each.estimate and not each.track.is_stdin]
    entries = [(_located(track.path, table_of.get(track.path, "")), track.cue_track) for track in tracks]
    return write_output(options, options.write_playlist, lambda path: write_playlist(path, entries))


def _located(path: str, table: str) -> str:
    """A table does not say where its relative paths start: here if the file is here, or else at the table."""
    return path if os.path.isabs(path) or os.path.exists(path) else os.path.join(os.path.dirname(table), path)
