"""How the command and its workers end on Ctrl-C, `kill` and a terminal that closes."""

import os
import signal
import sys
from types import FrameType

# A terminal that closes sends SIGHUP, or SIGBREAK on Windows.
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


def stop_quietly_on_signals() -> None:
    """Make these signals unwind the stack, so that workers are stopped and a half-written file is removed."""
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    for each in _STOPS:
        signal.signal(each, lambda *_: None)  # with SIG_IGN, Python complains of one that is already pending
    # An import may swallow an exception or make it an error of its own. Writes are atomic, so no file is harmed.
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os._exit(128 + number)
        frame = frame.f_back
    sys.exit(128 + number)
