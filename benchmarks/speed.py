"""Real tracks in four formats: keynet in full, local and fast, beside decoding alone and Essentia, taking turns.

`python -m benchmarks.speed FILE...` times keynet on those files as they are. It needs no peers.
"""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.material import FORMATS, TRACK_SECONDS, find_tracks, folder_names, seconds_of, transcoded
from benchmarks.page import table
from benchmarks.processes import DECODERS, cpu_seconds, serving, take_turns
from keynet.errors import KeynetError

_TRACKS, _ROUNDS = 6, 2
_SHORTEST_SECONDS, _LONGEST_SECONDS = 150, 330
_ROUNDS_OF_ONE_FILE = 9
_OWN = ("keynet", "keynet --local", "keynet --fast")
_FINDERS = (*_OWN, "Essentia")


def measure(folders: Sequence[Path], work: Path) -> str:
    songs = [
        track for track in find_tracks(folders) if _SHORTEST_SECONDS <= seconds_of(track) <= _LONGEST_SECONDS
    ]
    if not songs:
        raise KeynetError(f"no track lasts from {_SHORTEST_SECONDS} to {_LONGEST_SECONDS} s")
    count = min(_TRACKS, len(songs))
    chosen = [songs[(2 * number + 1) * len(songs) // (2 * count)] for number in range(count)]
    duration, rows = sum(map(seconds_of, chosen)), []
    with ExitStack() as stack:
        servers = {name: stack.enter_context(serving(name)) for name in (*DECODERS, *_FINDERS)}
        for title in FORMATS:
            # libsndfile has no AAC.
            totals = {name: 0.0 for name in servers if name != "soundfile" or not title.startswith("M4A")}
            for number, track in enumerate(chosen):
                file = transcoded(track, title, work)
                timers = {name: partial(cpu_seconds, servers[name], name, file) for name in totals}
                for name, seconds in take_turns(timers, _ROUNDS, warms_up=not number).items():
                    totals[name] += seconds
            decoding = min(totals[name] for name in DECODERS if name in totals)
            ratios = (f"{totals[name] / decoding:.2f}" for name in _FINDERS)
            rows.append([title, f"{decoding * TRACK_SECONDS / duration:.3f}", *ratios])
    header = ["format", "decoding 4 minutes, s", "keynet", "`--local`", "`--fast`", "Essentia"]
    names = folder_names(folders)
    return f"{count} tracks, {duration / 60:.0f} minutes, of {names}:\n\n{table(header, rows)}"


def measure_files(files: Sequence[Path]) -> str:
    rows = []
    with ExitStack() as stack:
        servers = {name: stack.enter_context(serving(name)) for name in (*DECODERS, *_OWN)}
        for file in files:
            timers = {name: partial(cpu_seconds, ask, name, file) for name, ask in servers.items()}
            if not servers["soundfile"]("soundfile", file):
                del timers["soundfile"]
            seconds = take_turns(timers, _ROUNDS_OF_ONE_FILE)
            decoding = min(seconds[name] for name in DECODERS if name in seconds)
            rows.append([file.name, f"{decoding:.3f}", *(f"{seconds[name] / decoding:.2f}" for name in _OWN)])
    return table(["file", "decoding, s", *_OWN], rows)


if __name__ == "__main__":
    print(measure_files([Path(name) for name in sys.argv[1:]]))
