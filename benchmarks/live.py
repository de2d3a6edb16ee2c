"""`keynet.Listener` on real music: how soon it answers, how steady it is, and what it costs."""

import argparse
import time
from collections.abc import Sequence
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

import keynet
from benchmarks.material import RATE, find_tracks, folder_names
from benchmarks.page import table
from keynet.io.audio import read_audio
from keynet.theory import Key

_TRACKS, _SECONDS = 30, 40
_CLEAR = 0.7  # the confidence of `detect` from which an excerpt's key is taken as known
_BLOCKS_A_SECOND = 4
_FIRST_KEY_SECONDS, _CHANGE_SECONDS = 5, 15


def measure(folders: Sequence[Path], hours: float = 3.0, model: str | None = None) -> str:
    """Excerpts play one after another. A change is followed once the listener names the new excerpt's key."""
    excerpts = _clear_excerpts(find_tracks(folders), model)
    listener = keynet.Listener(RATE, model=model)
    first_keys = []
    for samples, _ in excerpts:
        listener.reset()
        first_keys.append(_first([key is not None for key in _play(listener, samples[: 10 * RATE])]))
    listener.reset()
    early, start = _resident_megabytes(), time.process_time()
    heard = [_play(listener, samples) for samples, _ in excerpts]
    share_of_core = (time.process_time() - start) / listener.time
    delays = [
        _first([each == key for each in keys])
        for ((_, before), (_, key)), keys in zip(pairwise(excerpts), heard[1:], strict=True)
        if key != before
    ]
    changes = sum(one != other for one, other in pairwise(chain(*heard)))
    extra_changes = max(changes - len(delays) - 1, 0) / (listener.time / 60)
    while listener.time < hours * 3600:
        _play(listener, excerpts[int(listener.time / _SECONDS) % len(excerpts)][0])
    rows = [
        ["first key", _within(first_keys, _FIRST_KEY_SECONDS)],
        ["change of track followed", _within(delays, _CHANGE_SECONDS)],
        ["changes of key beyond one for each track", f"{extra_changes:.2f} a minute"],
        ["CPU time", f"{share_of_core:.1%} of one core"],
        [
            f"growth of memory over {listener.time / 3600:.1f} hours",
            f"{_resident_megabytes() - early:+.1f} MB",
        ],
    ]
    names = folder_names(folders)
    return f"{len(excerpts)} excerpts of {_SECONDS} s, of {names}:\n\n{table(['measure', 'value'], rows)}"


def _clear_excerpts(tracks: list[Path], model: str | None) -> list[tuple[np.ndarray, Key]]:
    """From the middle of each track, as 16-bit stereo. The order is shuffled, so that an album is not together."""
    excerpts = []
    for index in np.random.default_rng(0).permutation(len(tracks)):
        samples = read_audio(tracks[index], RATE)
        if (start := (len(samples) - _SECONDS * RATE) // 2) < 0:
            continue
        mono = (samples[start : start + _SECONDS * RATE].clip(-1, 1) * (2**15 - 1)).astype(np.int16)
        estimate = keynet.detect(mono, RATE, model=model)
        if estimate.key and estimate.confidence >= _CLEAR:
            excerpts.append((np.stack([mono, mono], axis=1), estimate.key))
        if len(excerpts) == _TRACKS:
            break
    if len({key for _, key in excerpts}) < 2:
        raise keynet.KeynetError(
            f"the listener needs tracks of {_SECONDS} s or more, in at least two clear keys"
        )
    return excerpts


def _play(listener: keynet.Listener, samples: np.ndarray) -> list[Key | None]:
    size = RATE // _BLOCKS_A_SECOND
    return [listener.feed(samples[start : start + size]).key for start in range(0, len(samples), size)]


def _first(by_block: list[bool]) -> float:
    """The seconds until the end of the first block for which it is true."""
    return (by_block.index(True) + 1) / _BLOCKS_A_SECOND if any(by_block) else np.inf


def _within(seconds: list[float], limit: float) -> str:
    count = sum(each <= limit for each in seconds)
    return f"{count} of {len(seconds)} within {limit} s; the median is {np.median(seconds):.1f} s"


def _resident_megabytes() -> float:
    """Linux only."""
    return int(Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0]) / 1000


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", nargs="+", type=Path, help="tracks, at any depth")
    parser.add_argument("--hours", type=float, default=3.0, help="of sound, over which memory is watched")
    parser.add_argument("--model", help='"open" or an export, in place of the shipped model')
    given = parser.parse_args()
    try:
        print(measure(given.folders, given.hours, given.model))
    except keynet.KeynetError as error:
        parser.exit(1, f"error: {error}\n")
