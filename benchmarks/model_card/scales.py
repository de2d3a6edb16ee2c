"""Scales: of modal folk tunes, of generated modal loops, and of music that is not modal."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np

from benchmarks.key_changes import songs_with_modes
from benchmarks.model_card.measuring import UNSEEN_SEED, Checkpoint, Row, estimates, mean, report_of
from keynet.data.piece import Piece
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.produced import read_produced
from keynet.data.sources import FileSource
from keynet.evaluation.predict import NO_ANSWER, Predictions
from keynet.models.build import build_model
from keynet.theory import NO_KEY, Label, parse_label
from keynet.theory.scale import DEGREES, SCALE_NAMES, SCALES

_BOOKS = ("airdsAirs", "miscFolk", "oneills1850", "ryansMammoth")
_MODES = {name[:3]: name for name in SCALE_NAMES[2:]}
_DIATONIC_SHARE = 0.97  # of the time that a song's notes sound


def of_tunes(pairs: Mapping[str, tuple[Checkpoint, Checkpoint]], soundfont: str) -> Iterator[Row]:
    """`pairs` has the audio and the MIDI model under each title."""
    with tempfile.TemporaryDirectory() as folder:
        tunes = list(_modal_tunes(Path(folder), soundfont))
        template = build_model({"name": "template", "target": "scale"}, {"name": "midi"})
        systems = {"`model=template`, notes": template} | {
            f"{title}, {kind}": model
            for title, pair in pairs.items()
            for kind, model in zip(("rendered", "notes"), pair, strict=True)
        }
        for name, model in systems.items():
            found = report_of(model, tunes).predictions
            has_key = estimates(found) != NO_KEY if model is not template else True
            tonics = (estimates(found) % 12 == [tune.label and tune.label.tonic for tune in tunes]) & has_key
            yield f"modal tunes ({len(tunes)}), {name}: tonic", mean(tonics)
            yield "scale", mean(_is_right(found))


def of_loops_and_songs(audio: Checkpoint, midi: Checkpoint, data: Path, soundfont: str) -> Iterator[Row]:
    loops = read_produced(modal_loops=400, scales=True, soundfonts=[soundfont, None], seed=UNSEEN_SEED)
    loops = [loop for loop in loops if loop.label and loop.label.scale and loop.label.scale.is_modal]
    songs = [song for song in songs_with_modes(data / "billboard", "valid", soundfont) if _is_diatonic(song)]
    for kind, model in (("rendered", audio), ("notes", midi)):
        found = report_of(model, loops).predictions
        yield f"generated modal loops ({len(loops)}), {kind}: scale", mean(_is_right(found))
        yield f"Billboard's diatonic songs ({len(songs)}), {kind}: called modal", _called_modal(model, songs)
    tunes = read_manifest(data / "midi/nottingham")
    yield f"Nottingham's tunes ({len(tunes)}), notes: called modal", _called_modal(midi, tunes)


def _modal_tunes(folder: Path, soundfont: str) -> Iterator[Piece]:
    """The tunes of music21's corpus that have one `K:` field, which names a mode, and that end on its tonic."""
    corpus = Path(str(files("music21"))) / "corpus"
    for book in sorted(each for name in _BOOKS for each in (corpus / name).glob("*.abc")):
        for number, text in enumerate(re.split(r"(?m)^(?=X:)", book.read_text(errors="replace"))[1:]):
            fields = re.findall(r"(?m)^K:\s*([A-G][#b]?)\s*([A-Za-z]{0,3})", text)
            if len(fields) != 1 or fields[0][1].lower() not in _MODES:
                continue
            label = parse_label(f"{fields[0][0]} {_MODES[fields[0][1].lower()]}")
            path = folder / f"{book.stem}-{number}.abc"
            path.write_text(text)
            source = FileSource(path, Path(soundfont))
            notes = source.notes()
            if notes.pitch[notes.start.argmax()] % 12 == label.tonic:
                yield Piece(path.name, source, label)


def _is_diatonic(song: Piece) -> bool:
    """In one key, and played on the notes of its major or natural minor scale."""
    keys = {segment.key for segment in song.segments}
    if len(keys) != 1 or (key := keys.pop()) is None:
        return False
    notes = song.source.notes().pitched()
    is_inside = np.isin((notes.pitch - key.tonic) % 12, DEGREES[key.mode])
    return bool(np.average(is_inside, weights=notes.end - notes.start) > _DIATONIC_SHARE)


def _scales(found: Predictions) -> list[Label | None]:
    indices = [int(each.logits.argmax()) if each.scale is None else each.scale for each in found.answers]
    return [None if index == NO_ANSWER else Label.of_scale(SCALES[index]) for index in indices]


def _is_right(found: Predictions) -> list[bool]:
    return [label == each.piece.label for label, each in zip(_scales(found), found.answers, strict=True)]


def _called_modal(model: Checkpoint, pieces: Sequence[Piece]) -> str:
    labels = _scales(report_of(model, pieces).predictions)
    return mean([bool(label and label.scale and label.scale.is_modal) for label in labels])
