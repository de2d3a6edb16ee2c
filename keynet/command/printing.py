"""A result for a person or a pipe: a table, or tab-separated columns."""

from collections.abc import Iterator

from keynet.command.options import Options
from keynet.command.results import FileResult
from keynet.detection.estimate import Estimate, spell_scale
from keynet.detection.matching import Match
from keynet.support.printable import terminal_text
from keynet.theory import KEYS, Key
from keynet.theory.notation import Notation

_HEADINGS = ("Key", "Camelot", "Open Key", "Confidence", "Runner-up", "Tuning", "Tonal", "Scale", "File")
_REVIEW_HEADINGS = ("Key", "Tagged", "Confidence", "Runner-up", "File")
_MATCH_HEADINGS = ("Fit", "Semitones", "Cents", "Speed", "Key", "Camelot", "Confidence", "File")
# Any other column is as wide as a key.
_CELL_FORMATS = {
    **{"Camelot": "{:<8}", "Open Key": "{:<9}", "Confidence": "{:>10} ", "Mix": "{:>4} ", "Tuning": "{:>7}"},
    **{"Tonal": "{:>6} ", "Scale": "{:<13}", "File": "{}"},
    **{"Fit": "{:>4} ", "Semitones": "{:>9}", "Cents": "{:>6}", "Speed": "{:>7} "},
}


def key_name(key: Key | None, notation: Notation) -> str:
    return notation.spell(key) if key else "no key"


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class Table:
    """The file comes last, so that the columns line up without knowing the names to come."""

    def __init__(self, options: Options) -> None:
        self._notation = notation = options.output_notation()
        headings = (
            _REVIEW_HEADINGS if options.review else _HEADINGS if options.match is None else _MATCH_HEADINGS
        )
        self._headings = [
            "Mix" if each == "Confidence" and options.review_by == "mix" else each for each in headings
        ]
        key = f"{{:<{max(len('Runner-up'), *(len(notation.spell(key)) for key in KEYS))}}}"
        self._row = " ".join(_CELL_FORMATS.get(heading, key) for heading in self._headings).format

    def header(self) -> str:
        return self._row(*self._headings)

    def lines(self, result: FileResult, estimate: Estimate) -> Iterator[str]:
        yield self._row(*map(self._cells(result, estimate).get, self._headings))
        if result.second_key:
            other, share = result.second_key
            yield f"  {share:.0%} of it is in {self._notation.spell(other)}; --local shows where"
        for start, end, key in estimate.segments or ():
            yield f"  {clock_time(start):>7} - {clock_time(end):<7}  {key_name(key, self._notation)}"

    def _cells(self, result: FileResult, estimate: Estimate) -> dict[str, str]:
        track, key, tuning, notation = result.track, estimate.key, estimate.tuning_cents, self._notation
        title = track.cue_track.title if track.cue_track and track.shares_file else None
        cells = {
            "Key": key_name(key, notation),
            "Camelot": key.camelot if key else "-",
            "Confidence": f"{estimate.confidence:.0%}",
            "File": terminal_text(f"{track.name} {title}" if title else track.name),
        }
        if result.match:
            return cells | dict(zip(_MATCH_HEADINGS, _match_cells(result.match), strict=False))
        return cells | {
            "Tagged": _stored_name(result, notation),
            "Open Key": key.open_key if key else "-",
            "Mix": f"{result.review.confidence:.0%}" if result.review else "-",
            "Runner-up": key_name(estimate.runner_up, notation) if estimate.runner_up else "-",
            "Tuning": "-" if tuning is None else f"{round(tuning):+} ct",
            "Tonal": f"{estimate.tonalness:.0%}",
            "Scale": _scale_cell(estimate, notation),
        }


def column_lines(result: FileResult, estimate: Estimate, notation: Notation) -> Iterator[str]:
    name, more = terminal_text(result.track.name), ""
    if result.review:
        more = f"\t{_stored_name(result, notation)}\t{result.review.confidence:.2f}"
    elif result.match:
        more = (
            "\t-" * 4 if result.match.fit is None else "\t{:.2f}\t{}\t{:z.0f}\t{:z.2f}".format(*result.match)
        )
    yield f"{name}\t{key_name(estimate.key, notation)}{more}"
    for start, end, key in estimate.segments or ():
        yield f"{name}\t{key_name(key, notation)}\t{start:.3f}\t{end:.3f}"


def _match_cells(match: Match) -> list[str]:
    if match.fit is None:
        return ["any", "-", "-", "-"]
    return "{:.0%} {:+} {:+z.0f} {:+z.1f}%".format(*match).split()


def _stored_name(result: FileResult, notation: Notation) -> str:
    return terminal_text((result.review and result.review.stored_name(notation)) or "-")


def _scale_cell(estimate: Estimate, notation: Notation) -> str:
    """Only what the key does not say already."""
    if estimate.root_only:
        return "root only"
    scale = spell_scale(estimate, notation) or ""
    return "" if scale.endswith(("major", "minor")) else scale
