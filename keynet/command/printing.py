"""An estimate for a person or a pipe: a table, or tab-separated columns."""

from collections.abc import Iterator
from functools import cache

from keynet.command.outcome import Source
from keynet.detection.estimate import Estimate
from keynet.support.printable import terminal_text
from keynet.theory import KEYS, Key
from keynet.theory.notation import Notation

_HEADINGS = ("Key", "Camelot", "Open Key", "Confidence", "Runner-up", "Tuning", "Tonal", "File")


def key_name(key: Key | None, notation: Notation) -> str:
    return notation.spell(key) if key else "no key"


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def table_header(notation: Notation) -> str:
    return _row_format(notation).format(*_HEADINGS)


def table_lines(source: Source, estimate: Estimate, notation: Notation) -> Iterator[str]:
    """The file comes last, so that the columns line up without knowing the names to come."""
    key, runner_up, tuning = estimate.key, estimate.runner_up, estimate.tuning_cents
    title = source.track.title if source.track and source.shares_file else None
    yield _row_format(notation).format(
        key_name(key, notation),
        key.camelot if key else "-",
        key.open_key if key else "-",
        f"{estimate.confidence:.0%}",
        key_name(runner_up, notation) if runner_up else "-",
        "-" if tuning is None else f"{round(tuning):+} ct",
        f"{estimate.tonalness:.0%}",
        terminal_text(f"{source.name} {title}" if title else source.name),
    )
    for start, end, key in estimate.segments or ():
        yield f"  {clock_time(start):>7} - {clock_time(end):<7}  {key_name(key, notation)}"


def column_lines(source: Source, estimate: Estimate, notation: Notation) -> Iterator[str]:
    name = terminal_text(source.name)
    yield f"{name}\t{key_name(estimate.key, notation)}"
    for start, end, key in estimate.segments or ():
        yield f"{name}\t{key_name(key, notation)}\t{start:.3f}\t{end:.3f}"


@cache
def _row_format(notation: Notation) -> str:
    width = max(len("Runner-up"), *(len(notation.spell(key)) for key in KEYS))
    return f"{{:<{width}}} {{:<8}} {{:<9}} {{:>10}}  {{:<{width}}} {{:>7}} {{:>6}}  {{}}"
