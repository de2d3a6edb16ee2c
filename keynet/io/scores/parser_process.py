"""The second process of `reading.py`. It answers each request on stdin, until that closes."""

import faulthandler
import io
import pickle
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress

from keynet.io.files import describe_error
from keynet.io.scores.formats import BadScoreError
from keynet.io.scores.reading import Reply, Request

_MAX_MEMORY_BYTES = 4 * 2**30
_LOST_NOTES = "Error in parsing event"  # what music21 prints as it skips something in kern


def answer(request: Request) -> Reply:
    warnings: list[str] = []
    try:
        with redirect_stderr(io.StringIO()) as printed:
            from keynet.io.scores.parsing import parse_notes

            notes = parse_notes(request.format, request.data, warnings.append)
    except BadScoreError as error:
        return Reply(None, [str(error)])
    except MemoryError:
        return Reply(None, ["the score needs more than the limit of 4 GiB of memory"])
    except Exception as error:  # music21 may raise anything
        return Reply(None, [f"cannot be read as {request.format}: {describe_error(error)[:120]}"])
    if _LOST_NOTES in printed.getvalue():
        warnings.append("the score is damaged; using the notes that could be read")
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
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with suppress(EOFError):
        while request := pickle.load(requests):
            with _time_limit(request.seconds):
                reply = answer(request)
            pickle.dump(reply, replies)
            replies.flush()


if __name__ == "__main__":
    main()
