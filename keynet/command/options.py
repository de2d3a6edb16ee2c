"""What the user asked for, and the calls that are wrong."""

import os
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from keynet.command.arguments import expand, mark_paths
from keynet.command.usage import REVIEW_CONFIDENCE, build_parser
from keynet.errors import KeynetError
from keynet.library.paths import STDIN, holds_several, names_library
from keynet.theory.local_keys import Sensitivity
from keynet.theory.notation import Notation

if TYPE_CHECKING:
    from keynet.io.audio import RawFormat

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_LABEL_SUFFIXES = (".lab", ".txt")
_FLAGS = {"paths": "PATH", "key_only": "-f", "tag_fields": "--tag-field"}  # those not named as their options
_NEEDS_ONE_OF = {
    "--probabilities": ("--json", "--csv"),
    "--overwrite": ("--write-tags", "--write-library"),
    "--min-confidence": ("--write-tags", "--write-library", "--review"),
    "--dry-run": ("--write-tags", "--write-library", "--write-playlist", "--undo"),
    "--keep-mtime": ("--write-tags", "--undo"),
    "--tag-field": ("--write-tags", "--skip-tagged", "--review"),
    "--journal": ("--write-tags",),
    "--review-by": ("--review",),
    "--min-fit": ("--match",),
    "--write-playlist": ("--match",),
}
_NEVER_WITH = {"--match": ("-f", "--plot", "--lab", "--review", "--write-tags", "--write-library")}
_GOES_ONLY_WITH = {
    "--undo": ("--dry-run", "--keep-mtime", "--jobs"),
    "--live": (
        "PATH",
        "--raw",
        "--sensitivity",
        "--model",
        "--plugins",
        "--json",
        "--probabilities",
        "--notation",
        "--accidentals",
        "--jobs",
    ),
}


class Options(NamedTuple):
    """The command's flags, as `usage.py` describes them."""

    paths: list[str]
    exclude: list[str]
    encoding: str | None
    skip_tagged: bool
    fast: bool
    start: float | None
    end: float | None
    live: bool
    raw: "RawFormat | None"
    jobs: int | None
    model: str | None
    plugins: list[str]
    json: bool
    csv: bool
    key_only: bool
    notation: str | None
    accidentals: str | None
    probabilities: bool
    local: bool
    sensitivity: Sensitivity
    plot: Path | None
    lab: Path | None
    review: bool
    review_by: str | None
    match: str | None
    min_fit: float | None
    write_playlist: Path | None
    write_tags: bool
    write_library: Path | None
    overwrite: bool
    tag_fields: list[str]
    min_confidence: float | None
    dry_run: bool
    keep_mtime: bool
    journal: Path | None
    undo: Path | None

    @property
    def review_confidence(self) -> float:
        return (
            REVIEW_CONFIDENCE[self.review_by or "key"] if self.min_confidence is None else self.min_confidence
        )

    @property
    def takes_files_whole(self) -> bool:
        """These options are about a file as one piece, whatever cue sheet its tags hold."""
        return bool(self.key_only or self.plot or self.lab or self.raw or self.start or self.end)

    @property
    def needs_local_keys(self) -> bool:
        """The table tells of a second key where that costs little: with a shipped model that hears all the sound."""
        is_table = bool(sys.stdout and sys.stdout.isatty()) and not (self.json or self.csv or self.key_only)
        is_cheap = not self.fast and self.model in (None, "open")
        return bool(self.local or self.plot or self.lab or (is_table and is_cheap))

    @property
    def tag_notation(self) -> Notation:
        return self.notation_or("short")

    def output_notation(self) -> Notation:
        if self.json:
            return Notation("long", self.accidentals)
        return self.notation_or("short" if self.key_only else "long")

    def notation_or(self, default: str) -> Notation:
        return Notation(default if self.notation is None else self.notation, self.accidentals)


def parse_options(arguments: list[str]) -> Options:
    """A wrong call ends the process with one line and status 2."""
    parser = build_parser()
    options = Options(**vars(parser.parse_intermixed_args(mark_paths(arguments))))
    options = options._replace(paths=[path for argument in options.paths for path in expand(argument)])
    given = [
        _FLAGS.get(name, f"--{name.replace('_', '-')}")
        for name, value in options._asdict().items()
        if value != parser.get_default(name) and (name != "paths" or value)
    ]
    checks = (
        _wrong_values(options),
        _conflicting_flags(given),
        _wrong_outputs(options),
        _wrong_writing(options),
    )
    for message in chain(*checks):
        parser.error(message)
    return options._replace(tag_fields=options.tag_fields or ["key"])


def _wrong_values(options: Options) -> Iterator[str]:
    if not options.paths and not options.undo:
        yield "the following arguments are required: PATH"
    if options.jobs is not None and options.jobs < 1:
        yield f"--jobs is {options.jobs}; expected 1 or more"
    if [*options.paths, options.match].count(STDIN) > 1:
        yield "- is given twice, but stdin holds one file"
    try:
        options.notation_or("short")
        if options.start is not None or options.end is not None:
            from keynet.io.files import interval

            interval(options.start, options.end)
    except KeynetError as error:
        yield str(error)


def _conflicting_flags(given: list[str]) -> Iterator[str]:
    for flag in given:
        if flag in _GOES_ONLY_WITH:
            others = (other for other in given if other not in (flag, *_GOES_ONLY_WITH[flag]))
            yield from (f"{flag} cannot go with {other}" for other in others)
        yield from (f"{flag} cannot go with {other}" for other in given if other in _NEVER_WITH.get(flag, ()))
        if flag in _NEEDS_ONE_OF and set(given).isdisjoint(_NEEDS_ONE_OF[flag]):
            yield f"{flag} needs {' or '.join(_NEEDS_ONE_OF[flag])}"


def _wrong_outputs(options: Options) -> Iterator[str]:
    if options.key_only and (options.json or options.csv or options.local or options.review):
        yield "-f prints one key alone, so it cannot go with --json, --csv, --local or --review"
    if options.csv and (options.json or options.local):
        yield "--csv prints one row a file, so it cannot go with --json or --local"
    if options.raw and any(map(holds_several, options.paths)):
        yield "--raw takes files of samples or -, not a folder or a playlist"
    is_one_file = len(options.paths) == 1 and not holds_several(options.paths[0])
    for_one_file = {
        "-f": options.key_only,
        "--plot": options.plot,
        "--lab": options.lab,
        "--live": options.live,
    }
    for flag, value in for_one_file.items():
        if value and not is_one_file:
            yield f"{flag} takes one file to analyse, not several, a folder, a playlist or a cue sheet"
    # Checking the suffix also keeps a slip such as `--plot a.mp3 b.mp3` from overwriting a song.
    outputs = (
        ("--plot", options.plot, _PICTURE_SUFFIXES),
        ("--lab", options.lab, _LABEL_SUFFIXES),
        ("--write-playlist", options.write_playlist, (".m3u", ".m3u8")),
    )
    for flag, path, suffixes in outputs:
        if path and path.suffix.lower() not in suffixes:
            yield f"{flag} is to write {path}; expected a name that ends in {', '.join(suffixes)}"


def _wrong_writing(options: Options) -> Iterator[str]:
    if options.write_tags and STDIN in options.paths:
        yield "--write-tags needs a file to tag, and - is stdin"
    if options.write_tags and options.raw:
        yield "--write-tags cannot go with --raw, as bare samples have no tags"
    if not (copy := options.write_library):
        return
    original = options.paths[0]
    if not os.path.lexists(original):
        yield f"{original}: no such file or directory"
    elif len(options.paths) > 1 or not names_library(original):
        yield "--write-library takes one rekordbox XML or Traktor NML file to analyse"
    elif copy.suffix.lower() != (suffix := original[-4:].lower()):
        yield f"--write-library is to write {copy}; expected a name that ends in {suffix}"
