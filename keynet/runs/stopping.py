"""Ending a run on `kill` or on a closed terminal, with the status that a shell expects."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

SIGNALS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))

received: list[signal.Signals] = []
followers: list[Callable[[int], None]] = []  # each passes a signal on to other processes of the run
_handled: list[signal.Signals] = []


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Within it a signal raises SystemExit, so that temporary files are removed and the logs are saved."""
    before = {number: signal.getsignal(number) for number in SIGNALS}
    received.clear()
    _handled[:] = [number for number, handler in before.items() if handler != signal.SIG_IGN]  # as by nohup
    reclaim_signals()
    try:
        yield
    finally:
        for number in _handled:
            signal.signal(number, before[number])
        _handled.clear()


def reclaim_signals() -> None:
    """Lightning sets a handler of its own, which ends with status 0 and may wait for the other processes."""
    for number in _handled:
        signal.signal(number, _stop)


def stop_if_signalled() -> None:
    """For a signal whose exception was swallowed, or turned into another."""
    if received:
        raise SystemExit(128 + received[0])


def _stop(number: int, _: Any) -> None:
    received.append(signal.Signals(number))
    for follower in followers:
        follower(number)
    stop_if_signalled()
