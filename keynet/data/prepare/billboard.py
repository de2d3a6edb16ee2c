"""The McGill Billboard Project: each song's chords, local keys and chroma, and a manifest."""

import logging
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import numpy as np

from keynet.data.prepare.chords import Chord, chord_tones, label_of_tonic, semitones_off
from keynet.data.prepare.downloads import downloaded_files
from keynet.data.prepare.spelling import spelled
from keynet.data.readers.manifest import MANIFEST_NAME
from keynet.errors import KeynetError, UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.tables import folded, read_table
from keynet.io.tables.charsets import read_text
from keynet.io.tables.decimals import as_digits, is_number, read_numbers
from keynet.io.text import terminal_text, write_csv
from keynet.theory import Label, parse_label

logger = logging.getLogger(__name__)

_CHART, _CHORDS, _CHROMA = "salami_chords.txt", "full.lab", "bothchroma.csv"
_ARCHIVES = {_CHART: "billboard-2.0-salami_chords", _CHORDS: "billboard-2.0.1-lab"}
_WANTED = "|".join([*map(re.escape, (_CHART, _CHORDS, _CHROMA)), r"billboard-.*index\.csv"])
_GUESTS = re.compile(r",(?! )| (?:with|featuring) ", re.IGNORECASE)  # as in `Marvin Gaye,Kim Weston`
_POOLED_FRAMES = 4
_FRAME_RATE = 44100 / 2048 / _POOLED_FRAMES
# Chordino stamps a frame with the start of its window of 16,384 samples. Here the chroma fits the chords best.
_FIRST_CENTRE = 8192 / 44100
_CHROMA_SCALE = 40
_VALID_PERCENT = 15

LocalKey = tuple[float, float, Label]


def prepare_billboard(source: Path, folder: Path) -> list[str]:
    """Returns lines that say what was written, and what was left out."""
    rows: dict[tuple[str, str], list[object]] = {}
    counts: Counter[str] = Counter()
    with downloaded_files(source, _WANTED, without=folder) as found:
        index = _read_index([path for path in found if path.name.endswith("index.csv")])
        for number, files in _songs(source, found).items():
            try:
                artist, title = index.get(number) or _heading(_part(files, _CHART))
                song = _letters(artist), _letters(title or number)
                if song in rows:
                    counts["left out: {} that repeat an earlier song"] += 1
                    continue
                key = _convert(files, folder / number, counts)
            except UnreadableFileError as error:
                logger.warning("skipped %s", terminal_text(str(error)))
                counts["left out: {} that could not be converted"] += 1
                continue
            split = "valid" if zlib.crc32(song[0].encode()) % 100 < _VALID_PERCENT else "train"
            rows[song] = [f"{number}.chords.lab", spelled(key), artist, title, split]
    if not rows:
        raise UnreadableFileError(source, "none of its songs could be converted")
    write_csv(folder / MANIFEST_NAME, ["path", "key", "group", "title", "split"], rows.values())
    return [
        f"{folder / MANIFEST_NAME}: {len(rows)} songs",
        *(line.format(count) for line, count in counts.items()),
    ]


def _songs(source: Path, found: list[Path]) -> dict[str, dict[str, Path]]:
    """Each song's files by name. They are in a folder that bears its number."""
    songs: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in found:
        if path.parent.name.isdecimal():
            songs[path.parent.name.zfill(4)].setdefault(path.name, path)
    for name, archive in _ARCHIVES.items():
        if not any(name in files for files in songs.values()):
            raise UnreadableFileError(source, f"no song has a {name}, as in 0003/{name}; add {archive}")
    return dict(sorted(songs.items()))


def _part(files: dict[str, Path], name: str) -> Path:
    if name not in files:
        raise UnreadableFileError(next(iter(files.values())).parent, f"the song has no {name}")
    return files[name]


def _read_index(paths: list[Path]) -> dict[str, tuple[str, str]]:
    """The artist and title of each song. The charts' own headings have slips."""
    rows = (row.cells for path in paths for row in read_table(path, ("id", "title", "artist")))
    return {
        as_digits(row["id"]).zfill(4): (_lead(row["artist"]), row["title"]) for row in rows if row["artist"]
    }


def _heading(chart: Path) -> tuple[str, str]:
    fields = dict(re.findall(r"^# *(artist|title): *(.*?)\s*$", read_text(chart), re.MULTILINE))
    return _lead(fields.get("artist", "")), fields.get("title", "")


def _lead(artists: str) -> str:
    return re.sub(r"^the ", "", _GUESTS.split(artists)[0].strip(), flags=re.IGNORECASE)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, folded(text)))


def _convert(files: dict[str, Path], stem: Path, counts: Counter[str]) -> Label:
    """Writes one song's files, and returns the key that lasts longest."""
    chords = _read_chords(_part(files, _CHORDS))
    keys = _local_keys(_part(files, _CHART), chords)
    chroma = _read_chroma(files[_CHROMA]) if _CHROMA in files else None
    stem.parent.mkdir(parents=True, exist_ok=True)
    _write_spans(stem.with_suffix(".chords.lab"), chords)
    _write_spans(stem.with_suffix(".lab"), ((start, end, spelled(label)) for start, end, label in keys))
    if chroma is None:
        counts["{} have no chroma, which is in billboard-2.0-chordino"] += 1
    else:
        if roll := semitones_off(chroma.sum(1, dtype=float), _FRAME_RATE, chords):
            counts["{} have their chroma moved by a semitone, to agree with their chords"] += 1
        with replacing(stem.with_suffix(".npz")) as temporary:
            np.savez_compressed(
                temporary,
                chroma=np.roll(chroma, roll, 2).reshape(-1, 24),
                frame_rate=_FRAME_RATE,
                first_centre=_FIRST_CENTRE,
            )
    labels = [label for *_, label in keys]
    return max(labels, key=lambda label: sum(end - start for start, end, own in keys if own == label))


def _read_chords(path: Path) -> list[Chord]:
    """The file repeats a chord in each bar that it lasts."""
    rows = read_table(path, ("start", "end", "chord"), lambda cells: len(cells) == 3 and is_number(cells[0]))
    for row in rows:
        row.parse("chord", chord_tones)
    times = read_numbers(rows, ("start", "end"))
    bars = (Chord(start, end, row.cells["chord"]) for (start, end), row in zip(times, rows, strict=True))
    runs = [
        list(run) for _, run in groupby((bar for bar in bars if bar.start < bar.end), lambda bar: bar.name)
    ]
    return [run[0]._replace(end=run[-1].end) for run in runs]


def _local_keys(chart: Path, chords: list[Chord]) -> list[LocalKey]:
    """From the first chord to the last. A passage whose tonic is `?` is a gap."""
    played = [chord for chord in chords if chord.name != "N"]
    changes = _tonic_changes(chart) if played else []
    ends = [*(time for time, _ in changes[1:]), np.inf]
    spans = defaultdict(list)
    for (start, tonic), end in zip(changes, ends, strict=False):
        start, end = max(start, played[0].start), min(end, played[-1].end)
        if tonic is not None and end - start > 0.001:
            spans[tonic].append((start, end))
    if not spans:
        raise UnreadableFileError(chart, "no chord is played under a known tonic")
    labels = {tonic: label_of_tonic(tonic, own, chords) for tonic, own in spans.items()}
    return sorted((start, end, labels[tonic]) for tonic, own in spans.items() for start, end in own)


def _tonic_changes(chart: Path) -> list[tuple[float, int | None]]:
    """A line `# tonic: Db` holds from the time on the next line of the chart."""
    changes: list[tuple[float, int | None]] = []
    tonic = None
    for number, line in enumerate(read_text(chart).split("\n"), 1):
        time = (line.split() or [""])[0]
        if named := re.match(r"# *tonic: *(\S+)", line):
            try:
                tonic = None if named[1] == "?" else parse_label(f"{named[1]} ?").tonic
            except KeynetError:
                raise UnreadableFileError(chart, f"line {number}: unknown tonic {named[1][:20]!r}") from None
        elif re.fullmatch(r"\d+\.?\d*([eE][+-]?\d+)?", time) and (not changes or changes[-1][1] != tonic):
            changes.append((float(time), tonic))
    return changes


def _read_chroma(path: Path) -> np.ndarray:
    """(frames, 2, 12) uint8: bass and treble, from C. A row of the file ends in 24 values, each twelve from A."""
    try:
        values = np.array(
            [line.split(",")[-24:] for line in read_text(path).split("\n") if line.strip()], float
        )
        frames = len(values) // _POOLED_FRAMES
        pooled = values[: frames * _POOLED_FRAMES].reshape(frames, _POOLED_FRAMES, 2, 12).mean(1)
    except ValueError:
        raise UnreadableFileError(path, "expected rows that end in 24 numbers") from None
    return np.roll(np.nan_to_num(pooled) * _CHROMA_SCALE, -3, axis=2).round().clip(0, 255).astype(np.uint8)


def _write_spans(path: Path, spans: Iterable[tuple[float, float, str]]) -> None:
    lines = [f"{start:.3f}\t{end:.3f}\t{name}\n" for start, end, name in spans]
    with replacing(path) as temporary:
        temporary.write_text("".join(lines), encoding="utf-8", newline="\n")
