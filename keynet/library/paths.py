"""What a path stands for: one file, several tracks or stdin. This is quick to import."""

import os

STDIN = "-"
CUE_SUFFIX = ".cue"
LIST_SUFFIXES = (".m3u", ".m3u8", ".pls", CUE_SUFFIX)
_LIBRARY_SUFFIXES = (".xml", ".nml")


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
