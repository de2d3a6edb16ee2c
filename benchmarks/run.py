"""Measure keynet beside decoding alone, Essentia and madmom, and rewrite the tables of docs/models/benchmarks.md."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import accuracy, fast, growth, memory, speed, stages
from benchmarks.page import note_machine, rewrite
from keynet.errors import KeynetError
from keynet.io.text import terminal_text

_ROOT = Path(__file__).parents[1]
_PAGE = _ROOT / "docs/models/benchmarks.md"
_PARTS = ("speed", "fast", "stages", "accuracy", "growth", "jobs", "memory")


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    add = parser.add_argument
    add("manifests", metavar="MANIFEST", nargs="*", type=Path, help="what to score; with none, nothing is")
    add("--music", metavar="FOLDER", nargs="+", type=Path, help="whole tracks, for speed and fast")
    add("--soundfont", type=Path, help="plays MIDI files (default: the built-in synthesiser)")
    add("--only", action="append", choices=_PARTS, help="run this part alone; may be repeated")
    add("--work", type=Path, default=_ROOT / "outputs/benchmarks", help="keeps the audio that is made")
    given = parser.parse_args()
    lacking = {} if given.manifests else {"accuracy": "a manifest"}
    lacking |= {} if given.music else dict.fromkeys(("speed", "fast"), "--music")
    for part in lacking.keys() & set(given.only or ()):
        parser.error(f"{part} needs {lacking[part]}")
    given.only = given.only or [part for part in _PARTS if part not in lacking]
    return given


def _measure(part: str, given: argparse.Namespace, scratch: Path) -> str:
    if part == "speed":
        return speed.measure(given.music, given.work)
    if part == "fast":
        return fast.measure(given.music)
    if part == "growth":
        return growth.measure(given.work, scratch)
    if part == "jobs":
        return growth.measure_jobs(given.work, scratch)
    if part == "memory":
        return memory.measure(scratch)
    # The plot needs both of these parts, so each keeps its figures for the other.
    record = given.work / "plot.json"
    figures = json.loads(record.read_text()) if record.exists() else {}
    if part == "stages":
        text, figures["seconds"] = stages.measure(given.work)
    else:
        text, figures["mirex"], figures["subject"] = accuracy.measure(
            given.manifests, given.soundfont, given.work
        )
    record.write_text(json.dumps(figures))
    if "seconds" in figures and "mirex" in figures:
        accuracy.plot(**figures, path=_ROOT / "docs/images/accuracy_speed.png")
    return text


def main() -> None:
    given = _parse()
    given.work.mkdir(parents=True, exist_ok=True)
    for part in given.only:
        with tempfile.TemporaryDirectory(dir=given.work.resolve()) as scratch:
            os.environ["KEYNET_CACHE"] = scratch  # empty, and apart from the user's
            text = _measure(part, given, Path(scratch))
        print(text, end="\n\n", flush=True)
        rewrite(_PAGE, part, text)
        if part != "accuracy":
            note_machine(_PAGE, part)


if __name__ == "__main__":
    try:
        main()
    except (KeynetError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {terminal_text(str(error))}")
