"""The `keynet` command: how its process starts and ends. Little is imported until Ctrl-C can be caught."""

import gc
import os
import sys
from contextlib import suppress

from keynet.command.signals import stop_quietly_on_signals
from keynet.support.closed_output import PIPE_CLOSED, abandon_output, is_closed_pipe

# A job is one thread. Numerical libraries read these when they load.
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> int:
    stop_quietly_on_signals()
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    try:
        from keynet.command.options import parse_options

        options = parse_options(sys.argv[1:])
        from keynet.command.run import run

        # This spares a search of NumPy and onnxruntime for garbage at the exit. What is loaded later must stay
        # collectable, as libraries such as torch report the objects that are left as leaks.
        gc.freeze()
        return run(options)
    except OSError as error:
        if is_closed_pipe(error):
            abandon_output()
            return PIPE_CLOSED
        with suppress(OSError):  # such as a full disk behind stdout
            print(f"error: {error.strerror or error}", file=sys.stderr)
        abandon_output()
        return 1
