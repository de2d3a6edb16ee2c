"""What a path stands for: one file, several tracks or stdin. This is quick to import."""

import os
import re
from contextlib import suppress

STDIN = "-"
CUE_SUFFIX = ".cue"
LIST_SUFFIXES = (".m3u", ".m3u8", ".pls", CUE_SUFFIX)
_LIBRARY_SUFFIXES = (".xml", ".nml")
RESULT_SUFFIXES = (".csv", ".tsv", ".json", ".jsonl", ".ndjson")
_RESULTS_START = re.compile(rb"""[\s\[{"\xef\xbb\xbf\xfe\xff]*path["\t,;]""", re.IGNORECASE)


def holds_several(path: str) -> bool:
    """A folder, a playlist, a cue sheet or a library."""
    return path != STDIN and (
        os.path.isdir(path) or path.lower().endswith(LIST_SUFFIXES) or names_library(path)
    )


def names_library(path: str) -> bool:
    if not path.lower().endswith(_LIBRARY_SUFFIXES):  # which spares most runs the import
        return False
    from keynet.library.dj import is_library

    return is_library(path)


def holds_results(path: str) -> bool:
    """Whether it is a stored table of keynet's answers."""
    if not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as file:
        return path.lower().endswith(RESULT_SUFFIXES) or starts_like_results(file.read(256))
    return False


def starts_like_results(head: bytes) -> bool:
    return bool(_RESULTS_START.match(head.replace(b"\0", b"")))
