"""`fast=True` on whole tracks: how often it gives the key of the full analysis, and its CPU time.

`python -m benchmarks.fast --sweep FOLDER...` tries other thresholds than those of `keynet/detection/fast.py`.
Those were chosen on Debian's asc-music, drascula-music, nexuiz-music, planetblupi-music-ogg, supertux-data,
warzone2100-music and xmoto-data.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import av
import numpy as np
from tqdm import tqdm

from benchmarks.material import find_tracks, folder_names
from benchmarks.page import table
from benchmarks.systems import SYSTEMS
from keynet.detection import fast
from keynet.detection.api import analyse_file
from keynet.detection.loading import load_analyser
from keynet.errors import KeynetError
from keynet.inference.analysis import Analysis
from keynet.inference.staged import StagedAnalyser
from keynet.io.audio.excerpts import NoExcerptsError, open_excerpts
from keynet.io.files import WHOLE

_LEADS = (2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 6.0)
_CAUTIONS = (0.0, 0.1, 0.2, 0.3)

Result = TypeVar("Result")


def measure(folders: Sequence[Path], model: Path | None = None) -> str:
    """Each track is decoded, analysed in full and analysed fast, one after the other in this process."""
    tracks = find_tracks(folders)
    analyse_file(str(tracks[0]), False, model, fast=True)  # loads the model
    seconds, agreeing, beliefs, duration = np.zeros(3), 0, [], 0.0
    for track in tqdm(tracks, "Tracks", disable=None):
        _, decoding = _timed(partial(_decode, track))
        full, full_seconds = _timed(partial(analyse_file, str(track), False, model))
        quick, quick_seconds = _timed(partial(analyse_file, str(track), False, model, fast=True))
        seconds += decoding, full_seconds, quick_seconds
        agreeing += _agree(quick, full)
        beliefs.append(_beliefs(quick, full))
        duration += full.duration
    confidence, support = np.mean(beliefs, axis=0)
    rows = [
        ["the same key as in full", f"{agreeing} tracks, {agreeing / len(tracks):.1%}"],
        ["`--fast`, times decoding", f"{seconds[2] / seconds[0]:.2f}"],
        ["in full, times decoding", f"{seconds[1] / seconds[0]:.2f}"],
        ["mean confidence with `--fast`", f"{confidence:.3f}"],
        ["mean probability of that key in full", f"{support:.3f}"],
    ]
    names = folder_names(folders)
    return f"{len(tracks)} tracks, {duration / 3600:.1f} hours, of {names}:\n\n{table(['measure', 'value'], rows)}"


class _Surveyed(NamedTuple):
    rounds: list[tuple[fast.Round, float]]  # each with the CPU seconds until its end
    full: Analysis
    seconds: float  # where no round settles


def sweep(folders: Sequence[Path], model: Path | None = None) -> str:
    """Each track goes through every round once, which tells what any threshold would have done."""
    analyser = load_analyser(model)
    if not isinstance(analyser, StagedAnalyser):
        raise KeynetError(f"{model}: only model=keynet hears excerpts")
    tracks = [_survey(track, analyser, model) for track in tqdm(find_tracks(folders), "Tracks", disable=None)]
    rows = []
    for lead in _LEADS:
        firsts = [next((step for step in track.rounds if step[0].settles(lead)), None) for track in tracks]
        settled = [(first[0], track.full) for first, track in zip(firsts, tracks, strict=True) if first]
        seconds = sum(
            first[1] if first else track.seconds for first, track in zip(firsts, tracks, strict=True)
        )
        excess = [
            sum(np.subtract(*_beliefs(each.answer(caution), full)) for each, full in settled)
            for caution in _CAUTIONS
        ]
        rows.append(
            [
                lead,
                len(settled),
                sum(not _agree(each.analysis, full) for each, full in settled),
                f"{seconds / sum(track.seconds for track in tracks):.2f}",
                *(f"{each / max(len(settled), 1):+.3f}" for each in excess),
            ]
        )
    header = ["LEAD", "settled", "another key", "CPU time, of never settling"]
    return (
        f"{table([*header, *(f'CAUTION {caution}' for caution in _CAUTIONS)], rows)}\n\n{len(tracks)} tracks. "
        "Under CAUTION is the mean confidence of those settled, less the full analysis's probability of their keys."
    )


def _survey(track: Path, analyser: StagedAnalyser, model: Path | None) -> _Surveyed:
    start = time.process_time()
    with suppress(NoExcerptsError), open_excerpts(track, analyser.sample_rate, WHOLE) as excerpts:
        survey = fast.Survey(excerpts, analyser)
        rounds = [(each, time.process_time() - start) for each in survey.rounds()]
        return _Surveyed(rounds, survey.whole(), time.process_time() - start)
    return _Surveyed([], analyse_file(str(track), False, model), time.process_time() - start)


def _decode(track: Path) -> None:
    try:
        SYSTEMS["PyAV"]()(str(track))
    except av.FFmpegError:
        SYSTEMS["soundfile"]()(str(track))


def _agree(quick: Analysis, full: Analysis) -> bool:
    return bool(quick.probabilities.argmax() == full.probabilities.argmax())


def _beliefs(quick: Analysis, full: Analysis) -> tuple[float, float]:
    """What each gives the quick answer."""
    return quick.probabilities.max(), full.probabilities[quick.probabilities.argmax()]


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fast", description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", nargs="+", type=Path, help="whole tracks, at any depth")
    parser.add_argument("--model", type=Path, help="an export, in place of the shipped model")
    parser.add_argument("--sweep", action="store_true", help="try other thresholds")
    given = parser.parse_args()
    try:
        print((sweep if given.sweep else measure)(given.folders, given.model))
    except KeynetError as error:
        parser.exit(1, f"error: {error}\n")
