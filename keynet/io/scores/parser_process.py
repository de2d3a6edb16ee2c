"""The second process of `reading.py`. It answers each request on stdin, until that closes."""

import faulthandler
import os
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from keynet.io.files import describe_error
from keynet.io.scores.formats import BadScoreError
from keynet.io.scores.reading import READERS, Reply, Request

_MAX_MEMORY_BYTES = 4 * 2**30
_MOST_LOST = 0.03  # the share of a file's notes that may be left out with no warning


def answer(request: Request) -> Reply:
    warnings: list[str] = []
    try:
        reader = READERS[request.format]
        read = getattr(import_module(f"keynet.io.scores.{reader.module}"), reader.function)
        written = read(request.data, warnings.append)
        notes = written.played()
    except BadScoreError as error:
        return Reply(None, [str(error)])
    except MemoryError:
        return Reply(None, ["the score needs more than the limit of 4 GiB of memory"])
    except Exception as error:  # the libraries may raise anything
        return Reply(None, [f"cannot be read as {request.format}: {describe_error(error)[:120]}"])
    if (lost := written.heads - written.heads_read) > _MOST_LOST * written.heads:
        warnings.append(f"{lost} of its {written.heads} notes could not be read, and are left out")
    elif not len(notes):
        warnings.append("the score has no pitched notes and no chord symbols")
    return Reply(notes, warnings)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Ends the process. Only Windows has to count the time on the clock, which a busy machine uses up."""
    if sys.platform == "win32":
        faulthandler.dump_traceback_later(seconds, exit=True)
        yield
        faulthandler.cancel_dump_traceback_later()
    else:
        signal.setitimer(signal.ITIMER_PROF, seconds)
        yield
        signal.setitimer(signal.ITIMER_PROF, 0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process decides what Ctrl-C means
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the libraries print is no reply
    with suppress(EOFError):
        while request := pickle.load(requests):
            with _time_limit(request.seconds):
                reply = answer(request)
            pickle.dump(reply, replies)
            replies.flush()


if __name__ == "__main__":
    main()
