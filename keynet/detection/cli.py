"""The `keynet` command: how its process starts and ends. Little is imported until Ctrl-C can be caught."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType

# A job is one thread. Numerical libraries read these when they load.
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE


def main() -> int:
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    try:
        unwind_on_termination()
        from keynet.detection.options import parse_options

        options = parse_options(sys.argv[1:])
        from keynet.detection.command import run

        return run(options)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        return _PIPE_CLOSED
    except OSError as error:  # such as a full disk behind stdout
        with suppress(OSError):
            print(f"error: {error.strerror or error}", file=sys.stderr)
        _abandon_output()
        return 1
    finally:
        gc.freeze()  # or Python would spend its last moments searching the libraries for garbage


def unwind_on_termination() -> None:
    """Make `kill` an exception, so that a half-written copy of a file is removed."""

    def leave(number: int, frame: FrameType | None) -> None:
        signal.signal(number, signal.SIG_IGN)
        sys.exit(128 + number)

    signal.signal(signal.SIGTERM, leave)


def _abandon_output() -> None:
    """Python flushes both streams as it ends, and would complain of the same failure again."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):
        os.dup2(nowhere, descriptor)
