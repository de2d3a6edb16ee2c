"""Local keys as `detect` gives them: `python -m benchmarks.key_changes PACKAGES DATA SOUNDFONT`.

PACKAGES holds Debian's unpacked music, as `make measure-changes` leaves it. Rendering uses the SoundFont.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.page import table
from benchmarks.splicing import PARTS, RATE, Music, lifted, mixes, read_tracks, with_bridge
from keynet import Estimate, Segment
from keynet.data.generated.charts import read_chart_keys
from keynet.data.piece import Piece
from keynet.data.readers.billboard import read_billboard
from keynet.data.readers.manifest import read_manifest
from keynet.detection.estimate import estimate_of
from keynet.detection.loading import load_analyser
from keynet.inference.analysis import Analysis
from keynet.theory.key import class_of_key
from keynet.theory.local_keys import SENSITIVITIES
from keynet.theory.timeline import UNLABELLED, classes_at, tick_times

_SECTION_SECONDS, _NEAR_SECONDS, _EXACT_SECONDS = 10, 10, 2
_MIXES = 3  # of each excerpt
_COLUMNS = (
    *("time in the right key", "with the global key repeated", "sections found", "changes within 2 s"),
    *("median lateness, s", "false changes a minute", "pieces in one key with a change"),
    *("mean confidence of segments", "segments right"),
)


def figures(references: Sequence[Sequence[Segment]], estimates: Sequence[Estimate]) -> dict[str, float]:
    """By `_COLUMNS`. A figure is missing where nothing counts towards it."""
    values: dict[str, list[float]] = defaultdict(list)
    for reference, estimate in zip(references, estimates, strict=True):
        for column, own in zip(_COLUMNS, _outcomes(reference, estimate), strict=True):
            values[column] += own
    return {
        column: float(np.median(own) if "median" in column else np.mean(own))
        for column, own in values.items()
        if own
    }


def _outcomes(reference: Sequence[Segment], estimate: Estimate) -> Iterator[list[float]]:
    """One piece's values for each of `_COLUMNS`."""
    assert estimate.segments
    times = tick_times(estimate.segments[-1].end)
    truth, found = classes_at(reference, times), classes_at(estimate.segments, times)
    is_known = truth != UNLABELLED

    def is_right(segment: Segment, classes: np.ndarray) -> bool:
        return bool(
            (classes[(times >= segment.start) & (times < segment.end)] == class_of_key(segment.key)).mean()
            > 0.5
        )

    yield [(found == truth)[is_known].mean()]
    yield [(truth == class_of_key(estimate.key))[is_known].mean()]
    longest = np.bincount(truth[is_known]).argmax()
    sections = [each for each in reference if min(each.end, times[-1]) - each.start >= _SECTION_SECONDS]
    yield [is_right(each, found) for each in sections if class_of_key(each.key) != longest]
    changes, own = _change_times(reference), _change_times(estimate.segments)
    lateness = [min((time - change for time in own), key=abs, default=np.inf) for change in changes]
    yield [abs(late) <= _EXACT_SECONDS for late in lateness]
    yield [late for late in lateness if abs(late) <= _NEAR_SECONDS]
    yield [
        sum(all(abs(time - change) > _NEAR_SECONDS for change in changes) for time in own) * 60 / times[-1]
    ]
    yield [] if changes else [bool(own)]
    keyed = [each for each in estimate.segments if each.key]
    yield [each.confidence or 0.0 for each in keyed]
    yield [is_right(each, truth) for each in keyed]


def _change_times(segments: Sequence[Segment]) -> list[float]:
    """A stretch with no key is no change."""
    keyed = [segment for segment in segments if segment.key]
    return [later.start for earlier, later in pairwise(keyed) if later.key != earlier.key]


def spliced(packages: Path, part: str) -> Iterator[tuple[str, Music]]:
    excerpts = []
    for track in read_tracks(packages, part):
        if track.whole:
            yield "real tracks in one key", track.whole
            yield "lifts", lifted(track.whole, track.seed)
            yield "bridges", with_bridge(track.whole, track.seed)
        excerpts += [track.excerpt] if track.excerpt else []
    for seed in range(_MIXES):
        yield from (("mixes", mix) for mix in mixes(excerpts, seed))


def songs_with_modes(folder: Path, split: str, soundfont: str) -> list[Piece]:
    """Billboard's songs whose every local key has a mode."""
    return [
        song
        for song in read_billboard(folder, soundfont)
        if song.split == split and len(song.segments) == len(read_chart_keys(folder / song.name))
    ]


def labelled(data: Path, soundfont: str) -> Iterator[tuple[str, Music]]:
    songs = songs_with_modes(data / "billboard", "valid", soundfont)
    for name, pieces in (
        ("Billboard", songs),
        ("Winterreise", read_manifest(data / "midi/winterreise", soundfont=soundfont)),
    ):
        for piece in pieces:
            yield f"{name}, rendered", Music(piece.source.audio(RATE), list(piece.segments))
            yield f"{name}, MIDI", Music(piece.source.notes().to_array(), list(piece.segments))
    for piece in read_manifest(data / "midi/pop909"):
        if piece.segments:
            yield "POP909, MIDI", Music(piece.source.notes().to_array(), list(piece.segments))


def measure(music: Iterator[tuple[str, Music]], models: Sequence[str]) -> Iterator[str]:
    """A table for each model and sensitivity. A model of audio alone passes over the notes."""
    references, estimates = defaultdict(list), defaultdict(list)
    for name, (samples, keys) in music:
        references[name].append(keys)
        for model in models:
            if analysis := _analysis(samples, model):
                for sensitivity in SENSITIVITIES:
                    estimates[model, sensitivity, name].append(estimate_of(analysis, sensitivity=sensitivity))
    for model in models:
        for sensitivity in SENSITIVITIES:
            rows = []
            for name, labelled in references.items():
                if found := estimates[model, sensitivity, name]:
                    own = figures(labelled, found)
                    rows.append(
                        [
                            f"{name} ({len(labelled)})",
                            *(f"{own[each]:.3f}" if each in own else "" for each in _COLUMNS),
                        ]
                    )
            yield f"{model}, sensitivity {sensitivity}:\n\n{table(['', *_COLUMNS], rows)}\n"


def _analysis(music: np.ndarray, model: str) -> Analysis | None:
    are_notes = music.ndim > 1
    analyser = load_analyser(model, are_notes)
    if analyser.reads_notes != are_notes:
        return None
    return analyser.analyse_notes(music, True) if are_notes else analyser.analyse_audio([music], True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.key_changes", description=__doc__)
    for name in ("packages", "data", "soundfont"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--part", choices=PARTS, default="report", help="of the packages")
    parser.add_argument(
        "--models", nargs="+", default=["pretrained", "open"], help="shipped pairs, or exports"
    )
    given = parser.parse_args()
    for music in spliced(given.packages, given.part), labelled(given.data, str(given.soundfont)):
        print(*measure(music, given.models), sep="\n", flush=True)


if __name__ == "__main__":
    main()
