"""Real tracks in four formats: keynet in full and fast, beside decoding alone and Essentia, taking turns."""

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
_FINDERS = ("keynet", "keynet --fast", "Essentia")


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
    header = ["format", "decoding 4 minutes, s", "keynet", "`keynet --fast`", "Essentia"]
    names = folder_names(folders)
    return f"{count} tracks, {duration / 60:.0f} minutes, of {names}:\n\n{table(header, rows)}"
