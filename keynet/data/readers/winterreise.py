"""The Schubert Winterreise Dataset (Weiss et al.): 24 songs as scores and recordings, with local keys."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from keynet.data.piece import Piece
from keynet.data.readers._paths import CLIP_SUFFIXES, existing_path, find_files, is_file, soundfont_path
from keynet.data.sources import FileSource
from keynet.errors import UnreadableFileError, require_choice
from keynet.io.files import FilePath
from keynet.io.midi.bar_times import read_bar_lines
from keynet.io.tables import read_table, without_duplicates
from keynet.io.tables.lab import read_lab
from keynet.registry import DATASETS
from keynet.theory import Key, Label, Segment, parse_key

logger = logging.getLogger(__name__)

_SONG = r"Schubert_D911-\d\d"
_RECORDING = rf"{_SONG}_\w+"
_SCORE, _AUDIO = "score", "audio"
_ANNOTATORS = (1, 2, 3)
_SHIFTS = range(-5, 7)
_BAR_TOLERANCE = 0.0015  # the labels end bar 19 at 19.999, which means the bar line

LocalKeys = dict[int, tuple[Segment, ...]]  # by annotator


@dataclass(frozen=True)
class _Version:
    song: str
    name: str  # "score", or a performance such as "HU33"
    file: Path
    labels: dict[int, Path]  # by annotator

    def local_keys(self) -> LocalKeys:
        return {annotator: read_lab(path) for annotator, path in self.labels.items()}

    def corrected(self, local_keys: LocalKeys, listed: Key | None, chosen: int) -> LocalKeys:
        """Annotators 2 and 3 give songs 6 and 22 in another transposition than the singers'.

        Annotator 1 decides, or else the `listed` global key. Only the `chosen` annotator is warned of.
        """
        corrected, reference = {}, local_keys.get(1)
        for annotator, segments in local_keys.items():
            shift = _shift_onto(reference, segments) if reference else _shift_into(listed, segments)
            if shift and annotator == chosen:
                logger.warning(
                    "%s: these keys are in another transposition than the music, and are moved by %+d semitones",
                    *(self.labels[annotator], shift),
                )
            corrected[annotator] = _transposed(segments, shift)
        return corrected


@DATASETS.register("winterreise")
def read_winterreise(
    path: FilePath | None = None,
    version: str | Sequence[str] | None = None,
    annotator: int = 1,
    soundfont: FilePath | None = None,
) -> list[Piece]:
    """A piece for each version of each song, grouped by song.

    `version` is `score`, `audio` for all recordings, a performance such as `HU33`, or a list. None takes all.
    """
    require_choice("dataset.annotator", annotator, _ANNOTATORS)
    folder = existing_path(path, "the folder that holds 01_RawData/ and 02_Annotations/")
    font = soundfont_path(soundfont)
    global_keys = _read_global_keys(folder / "02_Annotations" / "ann_score_globalkey.csv")
    sung_keys = _read_sung_keys(folder / "02_Annotations" / "ann_audio_globalkey.csv")
    scores = _find_versions(folder, _SCORE, _SONG, "score_midi", (".mid",))
    recordings = _find_versions(folder, _AUDIO, _RECORDING, "audio_wav", CLIP_SUFFIXES)
    if not scores and not recordings:
        raise UnreadableFileError(folder, "no songs, such as 01_RawData/score_midi/Schubert_D911-01.mid")
    chosen = _select(scores + recordings, version)
    keys_of_score = {
        score.song: score.corrected(score.local_keys(), None, annotator if score in chosen else 0)
        for score in scores
    }
    pieces = []
    for each in chosen:
        in_score = keys_of_score.get(each.song, {})
        key = _global_key(global_keys.get(each.song.lower()), in_score)
        if each.name == _SCORE:
            segments = _in_seconds(each.file, in_score, annotator)
        else:
            listed = sung_keys.get(f"{each.song}_{each.name}".lower())
            sung = each.corrected(each.local_keys(), listed, annotator)
            key = _global_key(listed, sung) or _sung_key(key, in_score, sung)
            segments = sung.get(annotator, ())
        pieces.append(
            Piece(
                name=each.file.relative_to(folder).as_posix(),
                source=FileSource(each.file, font if each.name == _SCORE else None),
                label=Label.of_key(key) if key else None,
                segments=segments,
                group=each.song,
                columns={"version": each.name},
            )
        )
    return pieces


def _read_global_keys(path: Path) -> dict[str, Key]:
    rows = [(row, row.cells["workid"].lower()) for row in read_table(path, ("workid", "key"))]
    return dict(without_duplicates((row, song, (song, row.parse("key", parse_key))) for row, song in rows))


def _read_sung_keys(path: Path) -> dict[str, Key]:
    """By recording. Not every copy of the data set has this file."""
    rows = read_table(path, ("workid", "performanceid", "key")) if is_file(path) else []
    names = [f"{row.cells['workid']}_{row.cells['performanceid']}".lower() for row in rows]
    listed = ((row, name) for row, name in zip(rows, names, strict=True) if row.cells["key"])
    return dict(without_duplicates((row, name, (name, row.parse("key", parse_key))) for row, name in listed))


def _find_versions(folder: Path, kind: str, stem: str, music: str, suffixes: Sequence[str]) -> list[_Version]:
    """The scores or the recordings that have a file or labels."""
    raw = folder / "01_RawData" / music
    files = find_files(raw, stem, suffixes)
    labels = {
        annotator: find_files(
            folder / "02_Annotations" / f"ann_{kind}_localkey-ann{annotator}", stem, [".csv"]
        )
        for annotator in _ANNOTATORS
    }
    versions = []
    for name in sorted(set(files).union(*labels.values())):
        composer, work, *performance = name.split("_", 2)
        own = {annotator: found[name] for annotator, found in labels.items() if name in found}
        file = files.get(name, raw / f"{name}{suffixes[0]}")
        versions.append(_Version(f"{composer}_{work}", performance[0] if performance else _SCORE, file, own))
    return versions


def _select(versions: list[_Version], setting: str | Sequence[str] | None) -> list[_Version]:
    if setting is None:
        return versions
    wanted = setting if isinstance(setting, Sequence) and not isinstance(setting, str) else [setting]
    performances = sorted({version.name for version in versions} - {_SCORE})
    known = [_SCORE] * any(version.name == _SCORE for version in versions) + [_AUDIO] * bool(performances)
    for name in wanted or [""]:
        require_choice("dataset.version", name, (*known, *performances))
    names = {*wanted, *(performances if _AUDIO in wanted else ())}
    return [version for version in versions if version.name in names]


def _transposed(segments: tuple[Segment, ...], semitones: int) -> tuple[Segment, ...]:
    return tuple(each._replace(key=each.key and each.key.transpose(semitones)) for each in segments)


def _shift_onto(reference: tuple[Segment, ...], segments: tuple[Segment, ...]) -> int:
    """The semitones by which `segments` must move to agree with `reference`, or 0 where that is not plain."""
    shared = dict.fromkeys(_SHIFTS, 0.0)
    total = 0.0
    for one, other in product(reference, segments):
        overlap = min(one.end, other.end) - max(one.start, other.start)
        if overlap > 0 and one.key and other.key:
            total += overlap
            shared[_interval(other.key, one.key)] += overlap * (one.key.mode == other.key.mode)
    best = max(shared, key=shared.__getitem__)
    return best if shared[best] > total / 2 and shared[0] < total / 10 else 0


def _shift_into(listed: Key | None, segments: tuple[Segment, ...]) -> int:
    """The semitones that make `segments` start in the `listed` key, where they are never in it."""
    keys = [each.key for each in segments if each.key]
    is_transposed = listed and keys and listed not in keys and keys[0].mode == listed.mode
    return _interval(keys[0], listed) if listed and is_transposed else 0


def _interval(start: Key, end: Key) -> int:
    return (end.tonic - start.tonic - _SHIFTS.start) % 12 + _SHIFTS.start


def _named_keys(local_keys: LocalKeys) -> dict[int, list[Key]]:
    named = {annotator: [key for _, _, key in segments if key] for annotator, segments in local_keys.items()}
    return {annotator: keys for annotator, keys in named.items() if keys}


def _global_key(listed: Key | None, local_keys: LocalKeys) -> Key | None:
    """The listed key, unless the music is never in it: so it is with songs 6 and 22."""
    named = list(_named_keys(local_keys).values())
    if listed and named and not any(listed in keys for keys in named):
        return named[0][0]
    return listed


def _sung_key(score_key: Key | None, in_score: LocalKeys, sung: LocalKeys) -> Key | None:
    """For a recording with no listed key. The score's moves by the interval between the two first local keys."""
    written, heard = _named_keys(in_score), _named_keys(sung)
    annotator = min(written.keys() & heard.keys(), default=None)
    if score_key is None or annotator is None:
        return None
    return score_key.transpose(heard[annotator][0].tonic - written[annotator][0].tonic)


def _in_seconds(midi: Path, in_bars: LocalKeys, annotator: int) -> tuple[Segment, ...]:
    if not in_bars.get(annotator):
        return ()
    has_upbeat = any(segment.start < 1 for segments in in_bars.values() for segment in segments)
    try:
        numbers, times = read_bar_lines(midi, has_upbeat)
    except UnreadableFileError as error:
        logger.warning("%s; the piece has no local keys", error)
        return ()

    def seconds(position: float) -> float:
        snapped = round(position) if abs(position - round(position)) < _BAR_TOLERANCE else position
        return float(np.interp(snapped, numbers, times))

    segments = (Segment(seconds(start), seconds(end), key) for start, end, key in in_bars[annotator])
    return tuple(segment for segment in segments if segment.start < segment.end)
