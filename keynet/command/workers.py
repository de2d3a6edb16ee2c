"""Files shared out between processes, with the results in the order of the files.

The standard pools do not fit: one hangs and the other gives up when a worker dies, as it may in a decoder or
for lack of memory, and neither says which file it held. loky's gives up too, and Pebble's forks from a thread.
"""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from keynet.command.results import FileResult
from keynet.command.signals import stop_quietly_on_signals
from keynet.io.atomic import remove_leftovers
from keynet.library.finding import Track

Work = Callable[[Track], list[FileResult]]

_MOST_AHEAD = 1024  # results that may wait behind one slow file
_SECONDS_TO_STOP = 5.0
# A fork starts at once, with the libraries loaded. It is safe on Linux alone.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def map_in_order(
    work: Work, tasks: Iterable[Track | FileResult], processes: int
) -> Iterator[list[FileResult]]:
    """A result among the tasks needs no work. Close the iterator to stop the workers."""
    numbered = enumerate(tasks)
    workers: list[_Worker] = []
    finished: dict[int, list[FileResult]] = {}
    due = 0
    try:
        while True:
            busy = {worker.connection: worker for worker in workers if worker.task}
            if len(busy) < processes and len(finished) < _MOST_AHEAD and (task := next(numbered, None)):
                number, track = task
                if isinstance(track, FileResult):
                    finished[number] = [track]
                    continue
                if len(busy) == len(workers):
                    workers.append(_Worker(work))
                next(worker for worker in workers if not worker.task).begin(number, track)
            elif due in finished:
                yield finished.pop(due)
                due += 1
            elif busy:
                worker = busy[wait(list(busy))[0]]
                number, finished[number] = worker.collect()
                if not worker.process.is_alive():
                    workers.remove(worker)
            else:
                return
    finally:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.process.join(_SECONDS_TO_STOP)
            worker.process.kill()
            worker.clean_up()


class _Worker:
    def __init__(self, work: Work) -> None:
        self.connection, far_end = _PROCESSES.Pipe()
        self.task: tuple[int, Track] | None = None
        self.process = _PROCESSES.Process(target=_serve, args=(work, far_end, self.connection), daemon=True)
        # The worker inherits this, and so is deaf to Ctrl-C from its first instant. Its parent will stop it.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()

    def begin(self, number: int, track: Track) -> None:
        self.task = number, track
        with suppress(OSError):  # `collect` will find that the worker has died
            self.connection.send(track)

    def collect(self) -> tuple[int, list[FileResult]]:
        assert self.task is not None
        number, track = self.task
        try:
            results = self.connection.recv()
        except (EOFError, OSError):
            self.clean_up()
            cause = f"the process that was analysing it died, with status {self.process.exitcode}"
            results = [FileResult(track, errors=[cause])]
        self.task = None
        return number, results

    def clean_up(self) -> None:
        """Once it is ended. Windows and `kill -9` give it no chance to remove the copy that it was tagging."""
        self.process.join(_SECONDS_TO_STOP)
        if self.task:
            remove_leftovers(Path(self.task[1].path), self.process.pid)


def _serve(work: Work, connection: Connection, parent_end: Connection) -> None:
    parent_end.close()  # or the parent's death would go unnoticed
    stop_quietly_on_signals()
    with suppress(EOFError, OSError):
        while True:
            connection.send(work(connection.recv()))
