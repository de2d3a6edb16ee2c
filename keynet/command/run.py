"""A run of the command: from the options to the exit status."""

import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from importlib import import_module
from itertools import chain, islice

from keynet.command.options import Options
from keynet.command.processing import load_plugins, process_file
from keynet.command.reporter import Reporter, prepare_streams, print_message
from keynet.command.results import FileResult
from keynet.command.usage import MOST_DEFAULT_JOBS
from keynet.detection.loading import load_analyser
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.files import describe_error
from keynet.io.outputs import refuse_input_as_output, writing_output
from keynet.library.exclusion import Exclusion
from keynet.library.finding import Finder, Found, Notice, Track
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
    if options.write_library:
        return _copy_library(options, finder)
    return _analyse_all(options, finder.find_tracks(options.paths))


def _prepare(options: Options) -> None:
    """What would fail for every file is said once, before any work."""
    inputs = [0 if path == STDIN else path for path in (*options.paths, options.model) if path]
    for output in filter(None, (options.plot, options.lab, options.write_library, options.journal)):
        refuse_input_as_output(output, inputs)
    load_plugins(options)
    if options.model is not None:
        load_analyser(options.model)
    if options.plot:
        with needing("--plot", "matplotlib"):
            import_module("keynet.command.plot")
    if (copy := options.write_library) and (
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

    status = _analyse_all(options, finder.library_tracks(library), set_key)
    if options.dry_run:
        print_message("dry run", f"would write {options.write_library}")
        return status
    try:
        with writing_output(options.write_library, partial(print_message, "warning")) as temporary:
            library.write(temporary)
    except OSError as error:
        print_message("error", f"cannot write {options.write_library}: {describe_error(error)}")
        return 1
    return status


def _analyse_all(
    options: Options, found: Found, on_result: Callable[[FileResult], None] | None = None
) -> int:
    first = list(islice(found, 2))
    if not first:
        but = ", but for any that --exclude leaves out" if options.exclude else ""
        more = f" and {len(options.paths) - 3} more" if len(options.paths) > 3 else ""
        print_message("warning", f"no audio or MIDI files in {', '.join(options.paths[:3])}{more}{but}")
    is_batch = len(first) > 1
    tasks: Iterable[Track | FileResult] = (
        FileResult.of_notice(each) if isinstance(each, Notice) else each for each in chain(first, found)
    )
    total = 0
    if is_batch and sys.stderr.isatty():
        tasks = list(tasks)
        total = len(tasks)
    reporter = Reporter(options)
    reporter.begin()
    with _progress_bar(total) as advance, closing(_results(options, tasks, is_batch)) as results:
        for results_of_file in results:
            with advance():
                for result in results_of_file:
                    if on_result:
                        on_result(result)
                    reporter.show(result)
    may_be_silent = options.skip_tagged or options.review
    if sys.stderr.isatty() and (is_batch or may_be_silent or any(map(holds_several, options.paths))):
        reporter.sum_up()
    return int(reporter.has_failures)


def _results(
    options: Options, tasks: Iterable[Track | FileResult], is_batch: bool
) -> Generator[list[FileResult], None, None]:
    work = partial(process_file, options)
    can_share = is_batch and STDIN not in options.paths  # a worker has no stdin
    processes = (options.jobs or _default_jobs()) if can_share else 1
    if processes == 1:
        yield from ([task] if isinstance(task, FileResult) else work(task) for task in tasks)
    else:
        from keynet.command.workers import map_in_order

        yield from map_in_order(work, tasks, processes)


def _default_jobs() -> int:
    from keynet.support.cores import usable_cores

    return min(usable_cores(), MOST_DEFAULT_JOBS)


@contextmanager
def _progress_bar(total: int) -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Yield a context in which to print a file's lines, clear of the bar. A total of 0 has no bar."""
    if not total:
        yield nullcontext
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread must not be there when workers are forked

    @contextmanager
    def advance() -> Iterator[None]:
        bar.update()
        with bar.external_write_mode():
            yield

    with tqdm(total=total, unit="file", leave=False, dynamic_ncols=True) as bar:
        yield advance
