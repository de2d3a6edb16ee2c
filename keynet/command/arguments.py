"""Telling paths from options, and expanding the patterns that a shell has left."""

import os
import re

_LITERAL = "\0"  # marks a path that argparse would take for an option; no real argument can hold it


def mark_paths(arguments: list[str]) -> list[str]:
    """All that follows `--` is a path, and so is the name of a file such as `-intro.mp3`."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    marked = [
        _LITERAL + argument if argument.startswith("-") and _names_a_file(argument) else argument
        for argument in arguments[:end]
    ]
    return marked + [_LITERAL + argument for argument in arguments[end + 1 :]]


def unmarked(text: str) -> str:
    return text.replace(_LITERAL, "")


def _names_a_file(argument: str) -> bool:
    # A file that is named like an option, such as `--overwrite`, must not change what the option does.
    could_be_option = argument in ("-f", "-h", "-j") or (
        argument.startswith("--") and " " not in argument and "." not in argument
    )
    return not could_be_option and os.path.lexists(argument)


def expand(argument: str) -> list[str]:
    """Do for `~`, `*` and `?` what Windows' shells do not. The name of a file that exists is never a pattern."""
    if os.path.lexists(argument):
        return [argument]
    path = os.path.expanduser(argument)
    if os.path.lexists(path) or not re.search("[*?]", path):
        return [path]
    import glob

    from keynet.io.folders import is_system_file

    # Brackets are common in the names of albums, and no wildcard on Windows.
    matches = glob.glob(path.replace("[", "[[]"), recursive=True)
    fixed = len(os.path.dirname(re.split("[*?]", path)[0]))
    wanted = [match for match in matches if not any(map(is_system_file, match[fixed:].split(os.sep)))]
    return sorted(wanted) or [path]
