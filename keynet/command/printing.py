"""A result for a person or a pipe: a table, or tab-separated columns."""

from collections.abc import Iterator
from functools import cache

from keynet.command.results import FileResult
from keynet.command.review import stored_name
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
    job, key, tuning = result.job, estimate.key, estimate.tuning_cents
    title = job.cue_track.title if job.cue_track and job.shares_file else None
    cells = {
        "Key": key_name(key, notation),
        "Tagged": terminal_text(stored_name(result, notation) or "-"),
        "Camelot": key.camelot if key else "-",
        "Open Key": key.open_key if key else "-",
        "Confidence": f"{estimate.confidence:.0%}",
        "Runner-up": key_name(estimate.runner_up, notation) if estimate.runner_up else "-",
        "Tuning": "-" if tuning is None else f"{round(tuning):+} ct",
        "Tonal": f"{estimate.tonalness:.0%}",
        "Scale": _scale_cell(estimate, notation),
        "File": terminal_text(f"{job.name} {title}" if title else job.name),
    }
    yield _row_format(notation, review).format(*map(cells.get, _REVIEW_HEADINGS if review else _HEADINGS))
    for start, end, key in estimate.segments or ():
        yield f"  {clock_time(start):>7} - {clock_time(end):<7}  {key_name(key, notation)}"


def column_lines(result: FileResult, estimate: Estimate, notation: Notation, review: bool) -> Iterator[str]:
    name = terminal_text(result.job.name)
    more = (
        f"\t{terminal_text(stored_name(result, notation) or '-')}\t{estimate.confidence:.2f}"
        if review
        else ""
    )
    yield f"{name}\t{key_name(estimate.key, notation)}{more}"
    for start, end, key in estimate.segments or ():
        yield f"{name}\t{key_name(key, notation)}\t{start:.3f}\t{end:.3f}"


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
