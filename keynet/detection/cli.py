"""The `keynet` command: how its process starts and ends. Little is imported until Ctrl-C can be caught."""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import FrameType

from keynet.io.streams import PIPE_CLOSED, abandon_output

# A job is one thread. Numerical libraries read these when they load.
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_STOPS = (signal.SIGINT, signal.SIGTERM)


def main() -> int:
    stop_quietly_on_signals()
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    try:
        from keynet.detection.options import parse_options

        options = parse_options(sys.argv[1:])
        from keynet.detection.command import run

        return run(options)
    except BrokenPipeError:
        abandon_output()
        return PIPE_CLOSED
    except OSError as error:  # such as a full disk behind stdout
        with suppress(OSError):
            print(f"error: {error.strerror or error}", file=sys.stderr)
        abandon_output()
        return 1
    finally:
        gc.freeze()  # or Python would spend its last moments searching the libraries for garbage


def stop_quietly_on_signals() -> None:
    """Make Ctrl-C and `kill` unwind the stack, so that workers are stopped and a half-written file is removed."""
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    for each in _STOPS:
        signal.signal(each, signal.SIG_IGN)
    # An import may swallow an exception or make it an error of its own. Writes are atomic, so no file is harmed.
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os._exit(128 + number)
        frame = frame.f_back
    sys.exit(128 + number)
