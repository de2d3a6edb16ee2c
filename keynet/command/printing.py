"""A result for a person or a pipe: a table, or tab-separated columns."""

from collections.abc import Iterator
from functools import cache

from keynet.command.results import FileResult
from keynet.detection.estimate import Estimate, spell_scale
from keynet.support.printable import terminal_text
from keynet.theory import KEYS, Key
from keynet.theory.notation import Notation

_HEADINGS = ("Key", "Camelot", "Open Key", "Confidence", "Runner-up", "Tuning", "Tonal", "Scale", "File")
_REVIEW_HEADINGS = ("Key", "Tagged", "Confidence", "Runner-up", "File")


def key_name(key: Key | None, notation: Notation) -> str:
    return notation.spell(key) if key else "no key"


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def table_header(notation: Notation, review: bool) -> str:
    return _row_format(notation, review).format(*(_REVIEW_HEADINGS if review else _HEADINGS))


def table_lines(result: FileResult, estimate: Estimate, notation: Notation, review: bool) -> Iterator[str]:
    """The file comes last, so that the columns line up without knowing the names to come."""
    track, key, tuning = result.track, estimate.key, estimate.tuning_cents
    title = track.cue_track.title if track.cue_track and track.shares_file else None
    cells = {
        "Key": key_name(key, notation),
        "Tagged": _stored_name(result, notation),
        "Camelot": key.camelot if key else "-",
        "Open Key": key.open_key if key else "-",
        "Confidence": f"{estimate.confidence:.0%}",
        "Runner-up": key_name(estimate.runner_up, notation) if estimate.runner_up else "-",
        "Tuning": "-" if tuning is None else f"{round(tuning):+} ct",
        "Tonal": f"{estimate.tonalness:.0%}",
        "Scale": _scale_cell(estimate, notation),
        "File": terminal_text(f"{track.name} {title}" if title else track.name),
    }
    yield _row_format(notation, review).format(*map(cells.get, _REVIEW_HEADINGS if review else _HEADINGS))
    for start, end, key in estimate.segments or ():
        yield f"  {clock_time(start):>7} - {clock_time(end):<7}  {key_name(key, notation)}"


def column_lines(result: FileResult, estimate: Estimate, notation: Notation, review: bool) -> Iterator[str]:
    name = terminal_text(result.track.name)
    more = f"\t{_stored_name(result, notation)}\t{estimate.confidence:.2f}" if review else ""
    yield f"{name}\t{key_name(estimate.key, notation)}{more}"
    for start, end, key in estimate.segments or ():
        yield f"{name}\t{key_name(key, notation)}\t{start:.3f}\t{end:.3f}"


def _stored_name(result: FileResult, notation: Notation) -> str:
    return terminal_text((result.review and result.review.stored_name(notation)) or "-")


def _scale_cell(estimate: Estimate, notation: Notation) -> str:
    """Only what the key does not say already."""
    if estimate.root_only:
        return "root only"
    scale = spell_scale(estimate, notation) or ""
    return "" if scale.endswith(("major", "minor")) else scale


@cache
def _row_format(notation: Notation, review: bool) -> str:
    key = f"{{:<{max(len('Runner-up'), *(len(notation.spell(key)) for key in KEYS))}}}"
    if review:
        return f"{key} {key} {{:>10}}  {key} {{}}"
    return f"{key} {{:<8}} {{:<9}} {{:>10}}  {key} {{:>7}} {{:>6}}  {{:<13}} {{}}"
