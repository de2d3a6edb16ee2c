"""Local keys: of whole songs, of real tracks that have no labels, and of classical pieces."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.model_card.measuring import Checkpoint, Row, accuracy, mean, report_of
from keynet.data.generated.charts import read_chart_keys
from keynet.data.piece import Piece
from keynet.data.readers.billboard import read_billboard
from keynet.data.readers.folder import read_folder
from keynet.data.readers.manifest import read_manifest
from keynet.evaluation.predict import Prediction
from keynet.theory import Segment
from keynet.theory.timeline import TICKS_PER_SECOND, UNLABELLED, classes_at, segments_of

_LASTING_SECONDS, _TOLERANCE_SECONDS = 20, 5


def of_songs(audio: Checkpoint, midi: Checkpoint, data: Path, soundfont: str) -> Iterator[Row]:
    songs = songs_with_modes(data / "billboard", "valid", soundfont)
    for name, checkpoint, pieces in (
        ("Billboard, rendered", audio, songs),
        ("Billboard, MIDI", midi, songs),
        ("POP909, MIDI, trained on", midi, read_manifest(data / "midi/pop909")),
    ):
        yield from song_figures(name, report_of(checkpoint, pieces, local=True).predictions.answers)


def songs_with_modes(folder: Path, split: str, soundfont: str) -> list[Piece]:
    """Those whose every local key has a mode."""
    return [
        song
        for song in read_billboard(folder, soundfont)
        if song.split == split and len(song.segments) == len(read_chart_keys(folder / song.name))
    ]


def song_figures(name: str, answers: Sequence[Prediction]) -> Iterator[Row]:
    strays, local, repeated, found = [], [], [], []
    for answer in answers:
        assert answer.local is not None
        reference = classes_at(answer.piece.segments, np.arange(len(answer.local)) / TICKS_PER_SECOND)
        known = reference != UNLABELLED
        local.append((answer.local == reference)[known].mean())
        repeated.append((answer.logits.argmax() == reference)[known].mean())
        changes, labelled = _changes(segments_of(answer.local)), _changes(segments_of(reference))
        if not labelled:
            strays.append(bool(changes))
        found += [
            any(abs(own.start - change.start) <= _TOLERANCE_SECONDS for own in changes)
            for change in labelled
            if change.end - change.start >= _LASTING_SECONDS
        ]
    yield f"{name} ({len(answers)} songs): local accuracy", mean(local)
    yield "less that of repeating the global key", mean(np.subtract(local, repeated), "+")
    yield f"songs in one key ({len(strays)}) that are said to change", mean(strays)
    yield (
        f"changes that last {_LASTING_SECONDS} s ({len(found)}), found within {_TOLERANCE_SECONDS} s",
        mean(found),
    )


def of_recordings(audio: Checkpoint, data: Path, debian: Path) -> Iterator[Row]:
    emotify = read_folder(data / "emotify")
    for name, pieces in (
        ("Debian's tracks", read_folder(debian / "music")),
        ("Emotify's pop and rock", [each for each in emotify if each.name.startswith(("pop", "rock"))]),
        ("Emotify's classical", [each for each in emotify if each.name.startswith("classical")]),
    ):
        answers = report_of(audio, pieces, local=True).predictions.answers
        found = [segments_of(answer.local) for answer in answers if answer.local is not None]
        yield f"{name} ({len(found)}) with no change of key", mean([not _changes(each) for each in found])
        yield "with one segment", mean([len(each) == 1 for each in found])
        yield "segments a track", mean([len(each) for each in found])


def of_classical(audio: Checkpoint, midi: Checkpoint, corpora: Path, soundfont: str) -> Iterator[Row]:
    songs, rendered = (read_manifest(corpora / "winterreise", soundfont=font) for font in (None, soundfont))
    yield "Winterreise MIDI, local accuracy", accuracy(report_of(midi, songs, local=True))
    for annotator in (2, 3):
        relabelled = read_manifest(corpora / "winterreise", annotator=annotator)
        yield f"the same, against annotator {annotator}", accuracy(report_of(midi, relabelled, local=True))
    yield "Winterreise rendered, local accuracy", accuracy(report_of(audio, rendered, local=True))
    yield "Winterreise MIDI, global accuracy", accuracy(report_of(midi, songs))
    yield "Winterreise rendered, global accuracy", accuracy(report_of(audio, rendered))
    if (corpora / "bach_wtc").exists():
        yield "Bach's 48, global accuracy", accuracy(report_of(midi, read_manifest(corpora / "bach_wtc")))


def _changes(segments: Sequence[Segment]) -> list[Segment]:
    """The segments whose key is not that of the last one with a key."""
    keyed = [segment for segment in segments if segment.key]
    return [later for earlier, later in pairwise(keyed) if later.key != earlier.key]
