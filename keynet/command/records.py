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
_LATER_COLUMNS = ("mix_confidence", "runner_up_confidence", "notes")
_MATCH_DIGITS = {"fit": 4, "shift_semitones": None, "shift_cents": 1, "speed_percent": 2}


class Records:
    def __init__(self, options: Options) -> None:
        self._options, self._notation = options, options.output_notation()
        self._match_fields = dict.fromkeys(() if options.match is None else _MATCH_DIGITS)
        keys = map(self._notation.spell, KEYS) if options.probabilities else ()
        review = _REVIEW_COLUMNS if options.review else ()
        self._columns = [
            *_FIRST_COLUMNS,
            *keys,
            *_SCALE_COLUMNS,
            *review,
            *_LATER_COLUMNS,
            *self._match_fields,
        ]

    def json_line(self, result: FileResult) -> str:
        return json.dumps(self._record(result))

    def csv_header(self) -> str:
        return csv_line(self._columns)

    def csv_row(self, result: FileResult) -> str:
        record = self._record(result)
        record |= record.get("probabilities") or {}
        record |= {
            "review": ", ".join(record.get("review", ())),
            "notes": " ".join(record.get("notes") or ()),
        }
        return csv_line(map(record.get, self._columns))

    def _record(self, result: FileResult) -> dict[str, Any]:
        track, probabilities = result.track, self._options.probabilities
        record: dict[str, Any] = {"path": text_of_path(track.path), **dict.fromkeys(FIELDS)}
        if cue := track.cue_track:
            start, end = round(cue.start, 3) if cue.has_times else None, cue.end and round(cue.end, 3)
            record |= {"track": cue.number, "title": cue.title, "start": start, "end": end}
        if result.estimate is None:
            record["error"] = f"{shown_path(track.name)}: {result.errors[0]}"
            return record | ({"probabilities": None} if probabilities else {}) | self._match_fields
        record |= fields_of(result.estimate, self._notation, probabilities)
        if result.review:
            record |= {
                "tagged_key": result.review.stored_name(self._notation),
                "review": result.review.reasons,
            }
        if result.match:
            for (name, digits), value in zip(_MATCH_DIGITS.items(), result.match, strict=True):
                record[name] = None if value is None else round(value, digits) + 0  # never -0.0
        return record
