"""A run of the command: from the options to the exit status."""

import os
import sys
from collections.abc import Callable
from contextlib import closing
from importlib import import_module

from keynet.command.batch import analyse_all
from keynet.command.options import Options
from keynet.command.processing import load_plugins
from keynet.command.reporter import Reporter, prepare_streams, print_message, write_output
from keynet.command.results import FileResult
from keynet.detection.loading import load_analyser
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.outputs import refuse_input_as_output
from keynet.library.exclusion import Exclusion
from keynet.library.finding import Finder, Found
from keynet.library.paths import STDIN, holds_several
from keynet.support.installation import needing


def run(options: Options) -> int:
    """Do what `options` ask, and return the exit status."""
    prepare_streams()
    try:
        _prepare(options)
    except KeynetError as error:
        print_message("error", str(error))
        return 2
    if options.undo:
        from keynet.command.undo import undo_tagging

        return undo_tagging(options)
    if options.live:
        from keynet.command.live import follow_stream

        return follow_stream(options)
    finder = Finder(Exclusion(options.exclude), options.encoding)
    if options.match is not None:
        from keynet.command.matching import list_matches

        return list_matches(options, finder)
    if options.write_library:
        return _copy_library(options, finder)
    return _print_all(options, finder.find_tracks(options.paths))


def _prepare(options: Options) -> None:
    """What would fail for every file is said once, before any work."""
    inputs = [0 if path == STDIN else path for path in (*options.paths, options.model, options.match) if path]
    for output in filter(
        None, (options.plot, options.lab, options.write_library, options.write_playlist, options.journal)
    ):
        refuse_input_as_output(output, inputs)
    load_plugins(options)
    if options.model is not None:
        load_analyser(options.model)
    if options.plot:
        with needing("--plot", "matplotlib"):
            import_module("keynet.command.plot")
    if (copy := options.write_library or options.write_playlist) and (
        os.path.isdir(copy) or not os.access(copy.resolve().parent, os.W_OK)
    ):
        raise KeynetError(f"cannot write {copy}: expected a file in a folder that can be written to")
    if options.journal and not options.dry_run:
        from keynet.library.tags import start_journal

        start_journal(options.journal)


def _copy_library(options: Options, finder: Finder) -> int:
    from keynet.library.dj import Library

    assert options.write_library
    try:
        library = Library(options.paths[0])
    except UnreadableFileError as error:
        print_message("error", str(error))
        return 1

    def set_key(result: FileResult) -> None:
        if result.key_to_write and (track := result.track.library_track):
            report = library.set_key(track, result.key_to_write, options.tag_notation, options.overwrite)
            result.add_report(report, options.dry_run)

    status = _print_all(options, finder.library_tracks(library), set_key)
    return status if write_output(options, options.write_library, library.write) else 1


def _print_all(options: Options, found: Found, on_result: Callable[[FileResult], None] | None = None) -> int:
    reporter = Reporter(options)
    reporter.print_header()
    with closing(analyse_all(options, found)) as results:
        for result in results:
            if on_result:
                on_result(result)
            reporter.print_results([result])
            reporter.note(result)
    is_of_several = len(options.paths) > 1 or any(map(holds_several, options.paths))
    if sys.stderr.isatty() and (is_of_several or options.skip_tagged or options.review):
        reporter.sum_up()
    return int(reporter.has_failures)
