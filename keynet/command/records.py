"""A result for a program or a spreadsheet: a JSON object, or a row of CSV."""

import json
from typing import Any

from keynet.command.options import Options
from keynet.command.results import FileResult
from keynet.detection.estimate import FIELDS, fields_of
from keynet.errors import shown_path
from keynet.io.text import csv_line, text_of_path
from keynet.theory import KEYS

# New columns go last, so that no spreadsheet's references move.
_FIRST_COLUMNS = (
    *("path", "key", "camelot", "open_key", "confidence", "runner_up", "tonalness", "tuning_cents"),
    *("error", "track", "title"),
)
_SCALE_COLUMNS, _REVIEW_COLUMNS = ("scale", "scale_confidence"), ("tagged_key", "review")


def json_line(result: FileResult, options: Options) -> str:
    return json.dumps(_record(result, options))


def csv_header(options: Options) -> str:
    return csv_line(_columns(options))


def csv_row(result: FileResult, options: Options) -> str:
    record = _record(result, options)
    record |= {**(record.get("probabilities") or {}), "review": ", ".join(record.get("review", ()))}
    return csv_line(map(record.get, _columns(options)))


def _columns(options: Options) -> list[str]:
    keys = map(options.output_notation().spell, KEYS) if options.probabilities else ()
    return [*_FIRST_COLUMNS, *keys, *_SCALE_COLUMNS, *(_REVIEW_COLUMNS if options.review else ())]


def _record(result: FileResult, options: Options) -> dict[str, Any]:
    track, notation = result.track, options.output_notation()
    record: dict[str, Any] = {"path": text_of_path(track.path), **dict.fromkeys(FIELDS)}
    if cue := track.cue_track:
        times = {"start": round(cue.start, 3), "end": cue.end and round(cue.end, 3)}
        record |= {"track": cue.number, "title": cue.title, **times}
    if result.estimate is None:
        record["error"] = f"{shown_path(track.name)}: {result.errors[0]}"
        return record | ({"probabilities": None} if options.probabilities else {})
    record |= fields_of(result.estimate, notation, options.probabilities)
    if result.review:
        record |= {"tagged_key": result.review.stored_name(notation), "review": result.review.reasons}
    return record
