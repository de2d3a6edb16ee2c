"""Ending a command when its output can no longer be written."""

import errno
import os

PIPE_CLOSED = 141  # what a shell reports for SIGPIPE


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument, with no file's name."""
    return isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and error.filename is None)


def abandon_output(descriptors: tuple[int, ...] = (1, 2)) -> None:
    """Python flushes both streams as it ends, and would complain of the same failure again."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in descriptors:
        os.dup2(nowhere, descriptor)
