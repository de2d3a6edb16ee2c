"""Humdrum kern, which Verovio turns into MEI."""

import re
from collections.abc import Callable
from itertools import groupby

from keynet.errors import DamageWarning
from keynet.io.scores.formats import BadScoreError, decode_text
from keynet.io.scores.mei import read_mei, verovio_toolkit
from keynet.io.scores.written import Written

_NOTE = re.compile(r"(?<!\S)[^\w\s=*]*\d[\d%]*[^\w\s]*[a-gA-G][^\sqr]*(?!\S)")


def read_kern(data: bytes, warn: Callable[[str], None]) -> Written:
    """The first piece."""
    # Comments go, as some tell Verovio to run a filter or to guess a tempo.
    lines = [line.strip() for line in decode_text(data).replace("\x1a", "").split("\n")]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line and line[0] != "!"]
    starts = [index for index, (_, line) in enumerate(numbered) if re.fullmatch(r"(\*\*\S+\s*)+", line)]
    starts = [index for index in starts if "**kern" in numbered[index][1]]
    if not starts:
        raise BadScoreError("not a kern score: it has no **kern spine")
    if len(starts) > 1:
        warn(f"the file has {len(starts)} pieces; using the first")
    text = _whole_records(numbered[starts[0] :], warn)
    header, _, body = text.partition("\n")
    if "*MM" not in _NOTE.split(body, 1)[0]:  # or Verovio would guess a tempo from the metre
        text = "\n".join([header, re.sub(r"\S+", "*MM120", header), body])
    mei = verovio_toolkit("humdrum", text).getMEI()
    written = read_mei(mei.encode(), warn)
    written.heads += max(len(_NOTE.findall(text)) - mei.count("<note "), 0)
    return written


def _whole_records(lines: list[tuple[int, str]], warn: Callable[[str], None]) -> str:
    """The lines for as long as each has a field for every spine. Tabs that became spaces are put back."""
    spines, records, fault = len(lines[0][1].split()), [], "the file is cut off"
    for number, line in lines:
        readings = (re.split(gap, line) for gap in (r" *\t\s*", r"\s{2,}|\t", r"\s+"))
        if not (fields := next((each for each in readings if len(each) == spines), None)):
            cause = "" if "\t" in line or number == lines[-1][0] else ", as when tabs have become spaces"
            fault = f"line {number} does not have a field for each of the {spines} spines{cause}"
            break
        records.append("\t".join(fields))
        joins = sum(len(list(run)) - 1 for field, run in groupby(fields) if field == "*v")
        if not (spines := spines + fields.count("*^") + fields.count("*+") - fields.count("*-") - joins):
            return "\n".join(records) + "\n"
    if not any(map(_NOTE.search, records)):
        raise BadScoreError(fault)
    warn(DamageWarning(f"{fault}; using the notes before that"))
    return "\n".join([*records, "\t".join(["*-"] * spines)]) + "\n"
