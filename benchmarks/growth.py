"""The command on long files, on many files, and with two jobs."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.material import library, repeated, track
from benchmarks.page import Target, table, target_table
from benchmarks.processes import Usage, keynet_command, meter, system_command

_TRACKS, _ROUNDS = 40, 7
_CLIP_SECONDS = 5
_LEEWAY = 1.1  # of "linear" and "flat"


def measure(work: Path, scratch: Path) -> str:
    file, clip = track(work), track(work, _CLIP_SECONDS)
    inputs = {
        "4 minutes": file,
        "40 minutes": repeated(file, 10, scratch / "long.mp3"),
        "3 hours": repeated(file, 45, scratch / "longest.mp3"),
        "1,000 files": library([clip], 1_000, scratch / "many")[0].parent,
        "10,000 files": library([clip], 10_000, scratch / "most")[0].parent,
    }
    usual, long, longest, many, most = usages = [_usage(clip, path) for path in inputs.values()]
    rows = [
        [name, f"{_busy(usage):.2f}", f"{usage.arrivals[1]:.2f}", f"{usage.megabytes:.0f}"]
        for name, usage in zip(inputs, usages, strict=True)
    ]
    tracks = library([file], _TRACKS, scratch / "tracks")
    gains, ceilings = zip(
        *((_gain_of_two_jobs(tracks), _ceiling(tracks)) for _ in range(_ROUNDS)), strict=True
    )
    targets = target_table(
        Target("time of 40 minutes / 4 minutes", _busy(long) / _busy(usual), 10 * _LEEWAY),
        Target("time of 10,000 files / 1,000 files", _busy(most) / _busy(many), 10 * _LEEWAY),
        Target("memory of 10,000 files / 1,000 files", most.megabytes / many.megabytes, _LEEWAY),
        Target("memory of 3 hours, MB", longest.megabytes, 400),
        Target("throughput of `--jobs 2` / `--jobs 1`", median(gains), 1.8, True),
    )
    return (
        f"{table(['input', 'seconds', 'first result after, s', 'peak memory, MB'], rows)}\n\n{targets}\n\n"
        f"The rounds of `--jobs 2` gave {min(gains):.2f} to {max(gains):.2f}. Two independent processes that only "
        f"decode gave {min(ceilings):.2f} to {max(ceilings):.2f} times the throughput of one."
    )


def _usage(clip: Path, path: Path) -> Usage:
    """A clip goes first, so that loading the model is not taken for work. A short run is the median of a few."""
    command = keynet_command("--jobs", "1", clip, path)
    usages = [meter(command) for _ in range(1 if path.is_dir() else _ROUNDS)]
    return sorted(usages, key=_busy)[len(usages) // 2]


def _busy(usage: Usage) -> float:
    return usage.arrivals[-1] - usage.arrivals[0]


def _gain_of_two_jobs(tracks: list[Path]) -> float:
    one, two = (meter(keynet_command("--jobs", jobs, *tracks)).seconds for jobs in "12")
    return one / two


def _ceiling(tracks: list[Path]) -> float:
    """What the machine's second core is worth to work that shares nothing."""
    command = system_command("soundfile", *tracks[: len(tracks) // 2])
    seconds = []
    for processes in (1, 2):
        start = time.perf_counter()
        with ThreadPoolExecutor(processes) as threads:
            list(threads.map(meter, [command] * processes))
        seconds.append(time.perf_counter() - start)
    return 2 * seconds[0] / seconds[1]
