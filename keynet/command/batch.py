"""From the tracks that were found to their results, in order: in one process or several, under a progress bar."""

import sys
from collections.abc import Generator, Iterable
from contextlib import closing
from functools import partial
from itertools import chain, islice

from keynet.command.options import Options
from keynet.command.processing import process_file
from keynet.command.reporter import print_message
from keynet.command.results import FileResult
from keynet.command.usage import MOST_DEFAULT_JOBS
from keynet.library.finding import Found, Notice, Track
from keynet.library.paths import STDIN


def analyse_all(options: Options, found: Found) -> Generator[FileResult, None, None]:
    """The bar is out of the way while the caller prints a result. Close the iterator to stop the workers."""
    first = list(islice(found, 2))
    if not first:
        but = ", but for any that --exclude leaves out" if options.exclude else ""
        more = f" and {len(options.paths) - 3} more" if len(options.paths) > 3 else ""
        print_message("warning", f"no audio or MIDI files in {', '.join(options.paths[:3])}{more}{but}")
    is_batch = len(first) > 1
    tasks = (FileResult.of_notice(each) if isinstance(each, Notice) else each for each in chain(first, found))
    if not (is_batch and sys.stderr.isatty()):
        with closing(_results(options, tasks, is_batch)) as results:
            yield from chain.from_iterable(results)
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread must not be there when workers are forked
    listed = list(tasks)
    bar = tqdm(total=len(listed), unit="file", leave=False, dynamic_ncols=True)
    with bar, closing(_results(options, listed, is_batch)) as results:
        for results_of_file in results:
            bar.update()
            with bar.external_write_mode():
                yield from results_of_file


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
