"""The command on long files, on many files, and with two jobs."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.material import library, repeated, track
from benchmarks.page import table
from benchmarks.processes import keynet_command, meter, system_command

_TRACKS, _ROUNDS = 40, 7
_CLIP_SECONDS = 5


def measure(work: Path, scratch: Path) -> str:
    file, clip = track(work), track(work, _CLIP_SECONDS)
    inputs = {
        "4 minutes": file,
        "3 hours": repeated(file, 45, scratch / "longest.mp3"),
        "300 files": library([clip], 300, scratch / "many")[0].parent,
        "3,000 files": library([clip], 3_000, scratch / "most")[0].parent,
    }
    usages = {name: meter(keynet_command("--jobs", "1", path)) for name, path in inputs.items()}
    usages["3 hours, `--local`"] = meter(keynet_command("--local", inputs["3 hours"]))
    rows = [[name, f"{usage.cpu_seconds:.1f}", f"{usage.megabytes:.0f}"] for name, usage in usages.items()]
    return table(["input", "CPU seconds", "peak memory, MB"], rows)


def measure_jobs(work: Path, scratch: Path) -> str:
    tracks = library([track(work)], _TRACKS, scratch / "tracks")
    gains, ceilings = zip(
        *((_gain_of_two_jobs(tracks), _ceiling(tracks)) for _ in range(_ROUNDS)), strict=True
    )
    return (
        f"`--jobs 2` has {median(gains):.2f} times the throughput of `--jobs 1`; the rounds gave {min(gains):.2f} "
        f"to {max(gains):.2f}.\nTwo independent processes that only decode have {min(ceilings):.2f} to "
        f"{max(ceilings):.2f} times the throughput of one."
    )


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
