"""Reading a score in a process of its own.

A few bytes can keep a reader busy for hours, fill the memory or crash it, and it prints what it dislikes. So it
runs in a second process, which has limits, and which stays for the next score because it is slow to start.
"""

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

from keynet.errors import UnreadableFileError
from keynet.io.contents import PathOrContents, name_of, open_source
from keynet.io.files import MAX_SECONDS, TOO_LONG, describe_error, warning_logger
from keynet.io.scores.formats import MAX_BYTES, TOO_LARGE, score_format
from keynet.support.installation import needing
from keynet.theory import Notes

if TYPE_CHECKING:
    from subprocess import Popen

# Processor time. The scores of music21's corpus take about 0.05 s for each kB.
_LEAST_SECONDS, _SECONDS_PER_BYTE, _MOST_SECONDS = 15.0, 1e-3, 300.0


class _Reader(NamedTuple):
    module: str
    function: str
    libraries: tuple[str, ...]


_MUSICXML = _Reader("musicxml", "read_musicxml", ("music21", "defusedxml"))
READERS = {
    "MusicXML": _MUSICXML,
    "compressed MusicXML": _MUSICXML,
    "MEI": _Reader("mei", "read_mei", ("verovio", "defusedxml")),
    "kern": _Reader("kern", "read_kern", ()),
    "ABC": _Reader("abc_notation", "read_abc", ("symusic",)),
}


class Request(NamedTuple):
    format: str
    data: bytes
    seconds: float


class Reply(NamedTuple):
    notes: Notes | None
    messages: list[str]  # warnings, or without notes, the cause


def read_score(source: PathOrContents, on_warning: Callable[[str], None] | None = None) -> Notes:
    """The pitched notes of a score at sounding pitch, in order of start, with no repeats taken.

    Warnings are logged without `on_warning`. Raises `UnreadableFileError`, or `KeynetError` without a library.
    """
    path = name_of(source)
    try:
        with open_source(source) as file:
            data = file.read(MAX_BYTES + 1)
        if not (found := score_format(source)) or len(data) > MAX_BYTES:
            raise UnreadableFileError(path, TOO_LARGE if found else "not a score")
        if missing := [name for name in READERS[found].libraries if find_spec(name) is None]:
            with needing(f"reading {found}", " ".join(missing)):
                raise ModuleNotFoundError(name=missing[0])
        seconds = min(_LEAST_SECONDS + _SECONDS_PER_BYTE * len(data), _MOST_SECONDS)
        notes, messages = _parser_of(os.getpid()).ask(Request(found, data, seconds))
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from error
    if notes is None or notes.duration > MAX_SECONDS:
        raise UnreadableFileError(path, messages[0] if notes is None else TOO_LONG)
    for message in messages:
        (on_warning or warning_logger(path))(message)
    return notes


class _ParserProcess:
    def __init__(self) -> None:
        self._process: Popen[bytes] | None = None
        self._lock = threading.Lock()

    def ask(self, request: Request) -> Reply:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self.stop()
                self._process = _start()
            assert self._process.stdin and self._process.stdout
            try:
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
                return pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.stop()
                return Reply(None, [f"its reader failed, or passed the limit of {request.seconds:.0f} s"])
            except BaseException:  # after Ctrl-C, its reply would be taken for that of the next score
                self.stop()
                raise

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(OSError), process:
                process.kill()


@cache
def _parser_of(pid: int) -> _ParserProcess:
    """A forked process must not share the pipes of its parent."""
    parser = _ParserProcess()
    atexit.register(lambda: parser.stop() if os.getpid() == pid else None)
    return parser


def _start() -> "Popen[bytes]":
    from subprocess import DEVNULL, PIPE, Popen  # slow to import, and seldom needed

    # With -P and this path, it finds the modules that this process would, and no others.
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", "keynet.io.scores.parser_process"]
    return Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=os.environ | settings)
