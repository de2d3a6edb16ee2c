"""The results that `keynet --csv`, `keynet --json` or the web page stored, read without their music."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

from keynet.detection.estimate import Estimate
from keynet.errors import KeynetError
from keynet.io.files import MAX_SECONDS, open_regular_file
from keynet.io.tables.charsets import read_text
from keynet.io.tables.decimals import is_number
from keynet.io.tables.reading import read_table
from keynet.io.text import path_of_text, text_of_cell
from keynet.library.finding import Notice, Track
from keynet.library.playlists import CueTrack
from keynet.support.printable import clipped
from keynet.theory import KEYS, Key, parse_key, parse_label

Fields = Mapping[str, Any]  # a row's cells, or a JSON object

_NAMES = tuple(map(str, KEYS))
_BLANKS = ("", "-", "none", "null", "na", "n/a", "nan")  # as programs write an empty cell
# On real songs the key is right for 75%, and the runner-up for 17 of the other 25.
_RUNNER_UP_SHARE = 2 / 3
_ROUNDING = 0.12  # the most by which 24 probabilities of two decimals miss their sum
_MOST_ERRORS_SHOWN = 3
_FIRST_NAME = re.compile(r"[\w#]+( major| minor)?")  # as in `08A - Am`
_BETWEEN_OBJECTS = re.compile(r"[\s\[\],]*")


def read_results(path: str, encoding: str | None = None) -> tuple[list[tuple[Track, Estimate]], list[Notice]]:
    """Each track's estimate, and notices of the rows that have none. Raises `UnreadableFileError`."""
    results, failed = [], []
    errors: list[str] = []
    rows = _rows(path, encoding, errors.append)
    sharing = Counter(str(fields["path"]) for _, fields in rows if fields.get("track"))
    for line, fields in rows:
        try:
            if fields.get("error") and not fields.get("key"):
                failed.append(fields["path"])
            else:
                results.append((_track(fields, sharing), _estimate(fields)))
        except KeynetError as error:
            errors.append(f"line {line}: {error}")
    if len(errors) > _MOST_ERRORS_SHOWN + 1:
        errors[_MOST_ERRORS_SHOWN:] = [f"{len(errors) - _MOST_ERRORS_SHOWN} more rows cannot be read"]
    notices = [Notice(path, "error", error) for error in errors]
    if failed:
        more = f" and {len(failed) - 1} more" if failed[1:] else ""
        notices.append(Notice(path, "warning", f"it has an error in place of a key for {failed[0]}{more}"))
    elif not rows and not errors:
        notices.append(Notice(path, "warning", "it lists no tracks"))
    return results, notices


def _rows(path: str, encoding: str | None, on_error: Callable[[str], None]) -> list[tuple[int, Fields]]:
    """With their line numbers."""
    with open_regular_file(path) as file:
        is_json = re.match(rb"[\s\[\xef\xbb\xbf\xfe\xff\0]*(\{|\])", file.read(256))
    if is_json:
        return list(_json_objects(read_text(Path(path), encoding), on_error))
    rows = read_table(Path(path), ("path", "key"), encoding=encoding)
    # A heading may have been retyped, as `Tuning cents` or `Runner-up`.
    names = [name if _key_in(name) else re.sub("[ -]", "_", name) for row in rows[:1] for name in row.cells]
    if rows and names != list(rows[0].cells):
        return [(row.line, dict(zip(names, row.cells.values(), strict=True))) for row in rows]
    return [(row.line, row.cells) for row in rows]


def _json_objects(text: str, on_error: Callable[[str], None]) -> Iterator[tuple[int, Fields]]:
    """One on each line as keynet prints them, or indented or in a list as another program saved them."""
    decoder, start, end, line = json.JSONDecoder(), 0, 0, 1
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            fields, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            fields, end = None, text.find("\n{", start) % (len(text) + 1)
        if isinstance(fields, dict) and "path" in fields and "key" in fields:
            yield line, fields
        else:
            on_error(f"line {line}: expected a whole JSON object with a path and a key")


def _track(fields: Fields, sharing: Counter[str]) -> Track:
    if not (name := fields["path"]) or not isinstance(name, str):
        raise KeynetError("the path is missing")
    path = path_of_text(text_of_cell(name))
    if not fields.get("track"):
        return Track(path)
    number, start, end = (_number(fields, column, 0, MAX_SECONDS) for column in ("track", "start", "end"))
    title = text_of_cell(str(fields.get("title") or "")) or None
    shares_file = bool(start or end or sharing[name] > 1)
    return Track(path, CueTrack(path, int(number or 0), title, start or 0.0, end, shares_file))


def _estimate(fields: Fields) -> Estimate:
    key = _key(str(fields["key"]), str(fields.get("camelot")))
    runner_up = _key_in(str(fields.get("runner_up")))
    confidence, tonalness = _number(fields, "confidence"), _number(fields, "tonalness")
    confidence = 1.0 if confidence is None else confidence
    probabilities = _stored_probabilities(fields)
    if key and _is_users_choice(key, fields, probabilities, confidence, tonalness):
        runner_up, confidence, tonalness, probabilities = None, 1.0, 1.0, None
    if tonalness is None:
        tonalness = min(sum(probabilities), 1.0) if probabilities else 1.0 if key else 1 - confidence
    if not probabilities:
        probabilities = _likely_probabilities(key, runner_up, confidence, tonalness, fields)
    scale = _scale(str(fields["scale"]), key.index) if key and fields.get("scale") else None
    return Estimate(
        key,
        confidence,
        runner_up,
        tonalness,
        _number(fields, "tuning_cents", -50, 50) if key else None,
        probabilities=dict(zip(_NAMES, probabilities, strict=True)),
        scale=scale,
        scale_confidence=_number(fields, "scale_confidence") if scale else None,
        root_only=fields.get("root_only") is True,
    )


def _is_users_choice(
    key: Key, fields: Fields, probabilities: list[float] | None, confidence: float, tonalness: float | None
) -> bool:
    """On the web page, or by typing over keynet's answer, which the other columns are then still about."""
    if str(fields.get("chosen_by_user")).lower() == "yes":
        return True
    if probabilities:
        return probabilities[key.index] < max(*probabilities, 1 - sum(probabilities) - _ROUNDING)
    had_no_key = tonalness is not None and tonalness < 0.5 < confidence and "camelot" in fields
    return had_no_key or _key_in(str(fields.get("camelot"))) not in (key, None)


def _likely_probabilities(
    key: Key | None, runner_up: Key | None, confidence: float, tonalness: float, fields: Fields
) -> list[float]:
    """For a row that lacks them. What its columns leave open is shared out evenly."""
    probabilities, rest = [0.0] * len(KEYS), max(tonalness - (confidence if key else 0), 0)
    neighbours, others = _groups(key and key.index, runner_up and runner_up.index)
    if key:
        probabilities[key.index] = confidence
    if runner_up and runner_up != key:
        second = _number(fields, "runner_up_confidence")
        second = min(rest, min(confidence, _RUNNER_UP_SHARE * rest) if second is None else second)
        probabilities[runner_up.index], rest = second, rest - second
    if key and (mixing := _number(fields, "mix_confidence")) is not None:
        known = sum(probabilities[each.index] for each in (key, *key.compatible))
        near = min(max(mixing - known, 0), rest)
    else:
        near = rest * len(neighbours) / (len(neighbours) + len(others))
    for group, share in ((neighbours, near), (others, rest - near)):
        for index in group:
            probabilities[index] = share / len(group)
    return probabilities


@cache
def _groups(key_index: int | None, runner_up_index: int | None) -> tuple[list[int], list[int]]:
    """Of the other keys, those that mix with the key and those that do not."""
    near = [] if key_index is None else [each.index for each in KEYS[key_index].compatible]
    others = [index for index in range(len(KEYS)) if index not in (key_index, runner_up_index)]
    return [index for index in others if index in near], [index for index in others if index not in near]


def _stored_probabilities(fields: Fields) -> list[float] | None:
    cells = fields.get("probabilities")
    cells = cells if isinstance(cells, dict) else fields
    if not (columns := _probability_columns(tuple(cells))):
        return None
    try:
        probabilities = list(map(float, columns[1](cells)))
        if min(probabilities) >= 0 and sum(probabilities) <= 1 + _ROUNDING:
            return probabilities
    except (ValueError, TypeError):
        pass
    probabilities = [_number(cells, name) or 0.0 for name in columns[0]]
    return probabilities if any(probabilities) else None


@cache
def _probability_columns(
    names: tuple[str, ...],
) -> tuple[list[str], Callable[[Fields], Iterable[Any]]] | None:
    """In the order of `KEYS`, and what takes their cells from a row."""
    # A table's names are in lower case, and `c` alone would be C minor.
    name_of = {_key_in(name.capitalize()): name for name in names}
    ordered = [name_of[key] for key in KEYS if key in name_of]
    return (ordered, itemgetter(*ordered)) if len(ordered) == len(KEYS) else None


@cache
def _key(text: str, camelot: str) -> Key | None:
    if text.lower() in (*_BLANKS, "x", "no key"):
        return None
    return _key_in(text) or _key_in(camelot) or parse_key(text)


@cache
def _key_in(text: str) -> Key | None:
    with suppress(KeynetError):
        return parse_key(text)
    with suppress(KeynetError):
        return parse_key(name[0]) if (name := _FIRST_NAME.match(text)) else None
    return None


@cache
def _scale(text: str, key_index: int) -> str | None:
    with suppress(KeynetError):
        if (label := parse_label(text)).key == KEYS[key_index]:
            return str(label.scale or label.key)
    return None


def _number(fields: Fields, name: str, least: float = 0, most: float = 1) -> float | None:
    """A spreadsheet may have given it a decimal comma, or shown it as a percentage."""
    if (cell := fields.get(name)) is None or cell == "":
        return None
    try:
        number = float(cell)
    except (ValueError, TypeError, OverflowError):
        text = str(cell).replace("\u2212", "-").removesuffix("%").strip()
        number = float(text.replace(",", ".")) if is_number(text) else math.nan
        number /= 100 if str(cell).endswith("%") else 1
    if not least <= number <= most:
        if str(cell).lower() in _BLANKS:
            return None
        raise KeynetError(f"the {name} is {clipped(str(cell))!r}; expected a number from {least} to {most}")
    return number
