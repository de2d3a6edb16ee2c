"""The `key_mode` annotations of a JAMS file.

The `jams` package would bring pandas and a schema validator for these few fields of JSON.
"""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.tables.annotation import Annotation, LabelSpan
from keynet.io.tables.charsets import read_text


def read_jams(path: Path, annotator: int = 1) -> Annotation:
    """The file's `annotator`th annotation of keys, counting from 1. It is empty where the file has none."""
    text = read_text(path)
    try:
        keys = [each for each in json.loads(text)["annotations"] if each["namespace"] == "key_mode"]
        spans = _spans(keys[annotator - 1]["data"]) if len(keys) >= annotator else []
        if len(spans) == 1 and spans[0].start == spans[0].end:
            return Annotation.of_text(spans[0].text)
        return Annotation.of_spans([span for span in _without_overlaps(spans) if span.start < span.end])
    except KeynetError as error:
        raise UnreadableFileError(path, str(error)) from None
    except json.JSONDecodeError as error:
        raise UnreadableFileError(path, f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        raise UnreadableFileError(
            path, "not a JAMS file; expected annotations whose data have a time, a duration and a value"
        ) from None


def _spans(data: Any) -> list[LabelSpan]:
    if isinstance(data, dict):  # JAMS may store a list for each field
        data = [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
    spans = []
    for each in data:
        start = float(each["time"])
        end = start + float(each["duration"] or 0)
        if not 0 <= start <= end < math.inf:
            raise KeynetError(f"a key runs from {start:g} to {end:g}; expected 0 <= start <= end")
        spans.append(LabelSpan(start, end, "X" if each["value"] == "N" else str(each["value"])))
    return sorted(set(spans))


def _without_overlaps(spans: list[LabelSpan]) -> list[LabelSpan]:
    """A key with no duration lasts until the next one. Rounded durations may run a little into it."""
    mended = []
    for span, after in pairwise(spans):
        if span.end - after.start > 0.0011:
            raise KeynetError(f"the key at {after.start:g} s overlaps the one that ends at {span.end:g} s")
        mended.append(span._replace(end=min(span.end, after.start) if span.start < span.end else after.start))
    return mended + spans[-1:]
