"""A key that a table gives in two columns: its tonic in one, and its mode in another."""

from collections.abc import Sequence

from keynet.io.tables.reading import Row
from keynet.theory import parse_label
from keynet.theory.spelling import is_label

MODE_COLUMNS = ("mode", "scale")  # Essentia gives the tonic as `key`, and the mode as `scale`
_BLANK = ("", "?")
_UNCLEAR_MODES = ("0", "1", "0.0", "1.0", "true", "false", "dur", "moll")


def mode_columns(rows: Sequence[Row], names: Sequence[str] = MODE_COLUMNS) -> list[str]:
    """Those of the columns `names` that hold modes. A column of that name may also be about something else."""
    return [name for name in names if any(_is_mode(row.cells.get(name, "")) for row in rows)]


def is_bare_tonic(text: str) -> bool:
    """True of `F#`, and false of `F#m` and `F# minor`."""
    return is_label(f"{text} ?")


def joined_key(row: Row, column: str, modes: Sequence[str]) -> str:
    """The text of a row's label: the cell of `column`, completed by those of the columns `modes`.

    A bare tonic has an unknown mode where those cells are empty, or where it is under `tonic` and they are
    absent. A mode that contradicts the key is an error.
    """
    text = row.cells.get(column, "")
    if is_bare_tonic(text) and (modes or column == "tonic"):
        text = f"{text} ?"
    for name in modes:
        if row.cells[name] not in _BLANK:
            text = _with_mode(row, text, column, name)
    return text


def _is_mode(cell: str) -> bool:
    is_key = is_label(cell) and not is_bare_tonic(cell) and " " in cell  # as `keynet --csv` writes a scale
    return cell not in _BLANK and (is_key or is_label(f"C:{cell}") or cell.lower() in (*_UNCLEAR_MODES, "m"))


def _with_mode(row: Row, text: str, column: str, mode_column: str) -> str:
    mode = row.cells[mode_column]
    if not text:
        return mode if is_label(mode) else text
    label = row.parse(column, lambda _: parse_label(text))
    if label.tonic is None:
        return text
    tonic = str(next(iter(label.keys))).split()[0]
    joined = next(filter(is_label, (f"{tonic}:{mode}", mode)), None)
    if joined is None:
        if label.key:  # it needs no mode
            return text
        raise row.error(
            f"the column {mode_column!r} has {mode[:60]!r}; expected a mode, such as major, minor or dorian"
        )
    whole = parse_label(joined)
    if not whole.keys & label.keys:
        raise row.error(
            f"the column {column!r} has {row.cells[column]!r}, but the column {mode_column!r} has {mode!r}"
        )
    return text if label.scale or len(whole.keys) > len(label.keys) else joined
