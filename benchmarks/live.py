"""`keynet.Listener` on real music: how soon it answers, how steady it is, and what it costs."""

import argparse
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import soxr

import keynet
from benchmarks import material, splicing
from benchmarks.page import table
from keynet.theory import Key
from keynet.theory.local_keys import SENSITIVITIES, Sensitivity

_BLOCKS_A_SECOND = 4
_CHANGE_SECONDS = 15


def measure(packages: Path, part: str, model: str | None) -> str:
    """The excerpts of `benchmarks.splicing` play one after another, as 16-bit stereo at 44.1 kHz."""
    excerpts = [track.excerpt for track in splicing.read_tracks(packages, part) if track.excerpt]
    streams = list(splicing.mixes(excerpts, fade_seconds=0.1))
    header = [
        "sensitivity",
        "first key, s",
        "delay after a new song, s",
        f"followed within {_CHANGE_SECONDS} s",
    ]
    header += ["false changes a minute", "share of a core"]
    rows = [[sensitivity, *_figures(streams, model, sensitivity)] for sensitivity in SENSITIVITIES]
    return f"{len(excerpts)} excerpts. The times are medians.\n\n{table(header, rows)}"


def _figures(streams: list[splicing.Music], model: str | None, sensitivity: Sensitivity) -> list[str]:
    """A change is followed once the listener names the new excerpt's key. Any other change is false."""
    first_keys, delays, changes, cpu_seconds = [], [], 0, 0.0
    for samples, keys in streams:
        mono = (soxr.resample(samples, splicing.RATE, material.RATE).clip(-1, 1) * (2**15 - 1)).astype(
            np.int16
        )
        stereo, start = np.stack([mono, mono], axis=1), time.process_time()
        heard = _play(keynet.Listener(material.RATE, model=model, sensitivity=sensitivity), stereo)
        cpu_seconds += time.process_time() - start
        first_keys.append(_first([key is not None for key in heard]))
        for before, (start, end, key) in pairwise(keys):
            if key != before.key:
                during = heard[round(start * _BLOCKS_A_SECOND) : round(end * _BLOCKS_A_SECOND)]
                delays.append(_first([each == key for each in during]))
        changes += sum(one != other for one, other in pairwise(heard))
    seconds = sum(stream.keys[-1].end for stream in streams)
    false_changes = changes - np.isfinite([*first_keys, *delays]).sum()
    return [
        *(f"{np.median(each):.1f}" for each in (first_keys, delays)),
        f"{sum(delay <= _CHANGE_SECONDS for delay in delays)} of {len(delays)}",
        f"{false_changes * 60 / seconds:.2f}",
        f"{cpu_seconds / seconds:.1%}",
    ]


def _play(listener: keynet.Listener, samples: np.ndarray) -> list[Key | None]:
    size = material.RATE // _BLOCKS_A_SECOND
    return [listener.feed(samples[start : start + size]).key for start in range(0, len(samples), size)]


def _first(by_block: list[bool]) -> float:
    """The seconds until the end of the first block for which it is true."""
    return (by_block.index(True) + 1) / _BLOCKS_A_SECOND if any(by_block) else np.inf


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    parser.add_argument("packages", type=Path, help="as for benchmarks.key_changes")
    parser.add_argument("--part", choices=splicing.PARTS, default="report", help="of the packages")
    parser.add_argument("--model", help='"open" or an export, in place of the shipped model')
    given = parser.parse_args()
    try:
        print(measure(given.packages, given.part, given.model))
    except keynet.KeynetError as error:
        parser.exit(1, f"error: {error}\n")
