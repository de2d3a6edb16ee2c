"""The command's flags, and its help."""

import argparse
import codecs
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import keynet
from keynet.command.arguments import unmarked
from keynet.errors import KeynetError
from keynet.support.printable import clipped, terminal_text
from keynet.theory.local_keys import SENSITIVITIES
from keynet.theory.notation import ACCIDENTALS

if TYPE_CHECKING:
    from keynet.io.audio import RawFormat

MOST_DEFAULT_JOBS = 8  # more would mostly wait for the disk
# Below 0.5, a key is more likely wrong than right.
REVIEW_CONFIDENCE = {"key": 0.5, "mix": 0.8}
_TAG_FIELDS = ("key", "comment", "grouping")  # keynet.library.tags is too slow to import for these alone
_EXAMPLES = """\
examples:
  keynet song.mp3 ~/Music           a table on a terminal; path<TAB>key when piped
  keynet --json --local song.mid    JSON, with the changes of key
  keynet --csv set.m3u > set.csv    a playlist's keys, for a spreadsheet
  keynet --plot keys.png song.flac  a picture of the key over time
  keynet --write-tags --skip-tagged --notation camelot ~/Music
  keynet --write-tags --dry-run --tag-field comment --notation "{camelot0} - {short}" ~/Music
  keynet rekordbox.xml --write-library keyed.xml
  keynet --review ~/Music           the tracks whose key is in doubt
  keynet --match song.mp3 ~/Music   what mixes with a song, best first
  arecord -f cd | keynet --live -   the key of what is playing now
  keynet -f song.mp3                just "F#m", as beets' keyfinder plugin expects

exit status: 0 when every file was analysed ("no key" is an answer), 1 when some
file could not be read or written, 2 for a wrong call."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {clipped(terminal_text(unmarked(message)), 300)} (see keynet --help)\n")


def build_parser() -> Parser:
    parser = Parser(
        prog="keynet",
        usage="keynet [options] PATH [PATH ...]",
        description="Find the musical key of audio files, MIDI files and scores.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"keynet {keynet.__version__}")
    _add_analysis(parser.add_argument_group("analysis"))
    _add_output(parser.add_argument_group("output"))
    _add_matching(parser.add_argument_group("what fits"))
    _add_tagging(parser.add_argument_group("tags and libraries"))
    return parser


def _add_analysis(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "paths",
        metavar="PATH",
        nargs="*",
        type=unmarked,
        help="a file, a folder to search at any depth, a playlist, a cue sheet, "
        "a rekordbox XML or Traktor NML library, or - for stdin",
    )
    add(
        "--exclude",
        metavar="GLOB",
        action="append",
        default=[],
        type=unmarked,
        help='leave out files and folders, such as "*.wav" or Podcasts; may be repeated',
    )
    add(
        "--encoding",
        metavar="NAME",
        type=_encoding,
        help="that of playlists, cue sheets and tables that are not Unicode, such as cp1251 (default: cp1252)",
    )
    add("--skip-tagged", action="store_true", help="leave out files that have a key in their tags")
    add("--fast", action="store_true", help="decode only excerpts of a track, where they settle its key")
    add("--start", metavar="TIME", type=_seconds, help="analyse from this time on, such as 90 or 1:30")
    add("--end", metavar="TIME", type=_seconds, help="analyse up to this time")
    add("--live", action="store_true", help="print a line at each change of key, as a stream arrives")
    add(
        "--raw", metavar="FORMAT", type=_raw_format, help="read samples with no header, such as s16le:48000:2"
    )
    add(
        "-j",
        "--jobs",
        metavar="N",
        type=int,
        help=f"files to analyse at once, a thread each (default: the usable cores, up to {MOST_DEFAULT_JOBS})",
    )
    add(
        "--model",
        metavar="FILE",
        type=unmarked,
        help="a key model's checkpoint or ONNX export, or open for the weights that allow commercial use",
    )
    add(
        "--plugins",
        metavar="MODULE",
        action="extend",
        default=[],
        type=lambda names: unmarked(names).split(","),
        help="import your module first, as a checkpoint of your own model needs; may be repeated",
    )


def _add_output(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--json", action="store_true", help="print one JSON object a line, in input order")
    add("--csv", action="store_true", help="print a header and one row a file")
    add("-f", dest="key_only", action="store_true", help="print one file's key alone, or nothing for no key")
    add(
        "--notation",
        metavar="NAME",
        type=unmarked,
        help="short (F#m), long (F# minor), camelot (11A), open-key (4m), or a pattern of these such as "
        '"{camelot} - {short}", where {camelot0} gives 08A (default: short for tags and -f, or else long)',
    )
    add("--accidentals", choices=ACCIDENTALS, help="D#m or Ebm (default: the simpler key signature)")
    add("--probabilities", action="store_true", help="with --json or --csv, add those of all 24 keys")
    add("--local", action="store_true", help="also give the local keys, as segments")
    add(
        "--sensitivity",
        choices=SENSITIVITIES,
        default="normal",
        help="low finds only the plainest changes of key, and high finds brief ones too (default: normal)",
    )
    add("--plot", metavar="FILE.png", type=_output_path, help="draw one file's keys (PNG, SVG, PDF or JPEG)")
    add("--lab", metavar="FILE.lab", type=_output_path, help="write one file's local keys as a label file")
    add(
        "--review",
        action="store_true",
        help="list only tracks whose tag disagrees or whose confidence is low",
    )
    add(
        "--review-by",
        choices=REVIEW_CONFIDENCE,
        help="mix goes by mix_confidence, and does not mind the relative key or a fifth (default: key)",
    )


def _add_matching(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--match",
        metavar="REFERENCE",
        type=unmarked,
        help="list first what mixes best with this key or file; a PATH may then be a stored --csv or --json",
    )
    add(
        "--min-fit", metavar="P", type=_probability, help="list no track whose fit is below this, such as 0.5"
    )
    add("--write-playlist", metavar="FILE.m3u", type=_output_path, help="also write the list as a playlist")


def _add_tagging(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--write-tags", action="store_true", help="store the key in each file that has none in its tags")
    add("--write-library", metavar="NEW", type=_output_path, help="write a copy of a library, with the keys")
    add("--overwrite", action="store_true", help="replace a key that is there")
    add(
        "--tag-field",
        dest="tag_fields",
        choices=_TAG_FIELDS,
        action="append",
        default=[],
        help="where the key goes (default: key), before any text that is there; may be repeated",
    )
    add(
        "--min-confidence",
        metavar="P",
        type=_probability,
        help=f"write no key below this, such as 0.7; --review lists what is below it "
        f"(default: {REVIEW_CONFIDENCE['key']}, or {REVIEW_CONFIDENCE['mix']} with --review-by mix)",
    )
    add("--dry-run", action="store_true", help="show what would change, and write nothing")
    add("--keep-mtime", action="store_true", help="leave each file's time of change as it is")
    add("--journal", metavar="FILE", type=_output_path, help="record each tag's old and new value in FILE")
    add("--undo", metavar="FILE", type=_output_path, help="put back the old tags that a journal records")


def _output_path(argument: str) -> Path:
    return Path(os.path.expanduser(unmarked(argument)))


def _encoding(argument: str) -> str:
    try:
        "a".encode(argument)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{argument!r} is not an encoding, as cp1251 and shift_jis are"
        ) from None
    return codecs.lookup(argument).name


def _seconds(argument: str) -> float:
    if not re.fullmatch(r"(\d{1,9}:){0,2}(\d{1,9}(\.\d*)?|\.\d+)", argument):
        raise argparse.ArgumentTypeError(f"{argument!r} is not a time, as 90, 1:30 and 1:02:03.5 are")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(argument.split(":"))))


def _raw_format(argument: str) -> "RawFormat":
    from keynet.io.audio import RawFormat

    try:
        return RawFormat.parse(argument)
    except KeynetError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _probability(argument: str) -> float:
    """The table shows a percentage, so one is taken too."""
    try:
        value = float(argument.removesuffix("%").replace(",", ".")) / (100 if argument.endswith("%") else 1)
    except ValueError:
        value = -1
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{argument!r} is not from 0 to 1, as 0.7 and 70% are")
    return value
