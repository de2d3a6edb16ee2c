"""A run of the command: from the options to the exit status."""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import partial
from importlib import import_module
from itertools import chain, islice

from keynet.command.arguments import STDIN, holds_several
from keynet.command.exclusion import Exclusion
from keynet.command.job import process_file
from keynet.command.options import Options
from keynet.command.outcome import Outcome, Source
from keynet.command.reporter import Reporter, prepare_streams, say
from keynet.command.sources import find_sources
from keynet.command.usage import MOST_DEFAULT_JOBS
from keynet.detection.api import load_analyser
from keynet.errors import KeynetError
from keynet.support.installation import needing


def run(options: Options) -> int:
    prepare_streams()
    try:
        _check_means(options)
    except KeynetError as error:
        say("error", str(error))
        return 2
    found = find_sources(options.paths, Exclusion(options.exclude))
    first = list(islice(found, 2))
    if not first:
        but = ", but for any that --exclude leaves out" if options.exclude else ""
        more = f" and {len(options.paths) - 3} more" if len(options.paths) > 3 else ""
        say("warning", f"no audio or MIDI files in {', '.join(options.paths[:3])}{more}{but}")
    is_batch = len(first) > 1
    tasks: Iterable[Source | Outcome] = chain(first, found)
    total = 0
    if is_batch and sys.stderr.isatty():
        tasks = list(tasks)
        total = len(tasks)
    reporter = Reporter(options)
    reporter.begin()
    with _progress_bar(total) as step, closing(_outcomes(options, tasks, is_batch)) as outcomes:
        for outcome in outcomes:
            with step():
                reporter.show(outcome)
    if sys.stderr.isatty() and (is_batch or options.skip_tagged or any(map(holds_several, options.paths))):
        reporter.sum_up()
    return int(reporter.has_failures)


def _check_means(options: Options) -> None:
    """What would fail for every file is said once, before any work."""
    if options.model is not None:
        load_analyser(options.model)
    if options.plot:
        with needing("--plot", "matplotlib"):
            import_module("keynet.command.plot")


def _outcomes(
    options: Options, tasks: Iterable[Source | Outcome], is_batch: bool
) -> Generator[Outcome, None, None]:
    work = partial(process_file, options)
    can_share = is_batch and STDIN not in options.paths  # a worker has no stdin
    jobs = (options.jobs or _default_jobs()) if can_share else 1
    if jobs == 1:
        yield from (task if isinstance(task, Outcome) else work(task) for task in tasks)
    else:
        from keynet.command.workers import map_in_order

        yield from map_in_order(work, tasks, jobs)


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
    def step() -> Iterator[None]:
        bar.update()
        with bar.external_write_mode():
            yield

    with tqdm(total=total, unit="file", leave=False, dynamic_ncols=True) as bar:
        yield step
