"""One 4-minute track: keynet, its stages, decoding alone and the peers, taking turns."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import hmm
from benchmarks.material import track
from benchmarks.page import Target, table, target_table
from benchmarks.processes import FINDERS, Ask, keynet_command, meter, serving, system_command
from keynet.errors import KeynetError

DECODERS = ("soundfile", "PyAV")
_ALONE = (*DECODERS, "PyAV, discarding its frames", *FINDERS)
_STAGES = {
    "cqt": "`feature=cqt`, from samples",
    "pitchgram": "`feature=pitchgram`, from samples",
    "network": "the shipped network in torch, from its pitchgram",
    "feature cache": "`feature=cqt`, from the file into the cache",
    "librosa": "librosa's `load` and `chroma_cqt`, at their defaults",
    "librosa, matched": "the same at the rate, hop and octaves of `feature=cqt`",
}
_ROUNDS, _MADMOM_ROUNDS = 9, 3


def measure(work: Path) -> tuple[str, dict[str, float]]:
    """The tables, and the seconds of each key finder and of decoding alone."""
    file = track(work)
    with ExitStack() as stack:
        servers = {name: stack.enter_context(serving(name)) for name in _ALONE}
        servers |= dict.fromkeys(_STAGES, stack.enter_context(serving("cqt")))
        warm = _take_turns({name: partial(_seconds, ask, name, file) for name, ask in servers.items()})
    commands = {name: system_command(name, file) for name in _ALONE} | {"keynet": keynet_command("-f", file)}
    whole = _take_turns({name: partial(_process_seconds, command) for name, command in commands.items()})
    decoding, decoding_process = (min(times[name] for name in DECODERS) for times in (warm, whole))
    trellis = hmm.measure()
    rows = [
        [
            title,
            f"{warm[name]:.3f}",
            f"{warm[name] / decoding:.2f}",
            f"{whole[name]:.2f}" if name in whole else "",
        ]
        for name, title in ({name: name for name in _ALONE} | _STAGES).items()
    ]
    targets = target_table(
        Target("a track in a batch / decoding alone", warm["keynet"] / decoding, 1.6),
        Target("a track in a batch / Essentia", warm["keynet"] / warm["Essentia"], 0.5),
        Target("`keynet -f` / a process that only decodes", whole["keynet"] / decoding_process, 2.3),
        Target("`keynet -f` / Essentia's process", whole["keynet"] / whole["Essentia"], 0.5),
        Target(
            "the slower tuned CQT / decoding alone", max(warm["cqt"], warm["pitchgram"]) / decoding, 1 / 3
        ),
        Target("the network / decoding alone", warm["network"] / decoding, 0.25),
        Target("librosa at its defaults / `feature=cqt`", warm["librosa"] / warm["feature cache"], 5, True),
        Target("hmmlearn / the batched forward pass", trellis["speedup"], 5, True),
        Target("the same, with hmmlearn's faster `scaling`", trellis["speedup_over_scaling"], 5, True),
    )
    times = table(["", "in a batch, s", "times decoding", "whole process, s"], rows)
    return f"{times}\n\n{targets}", {"decoding": decoding} | {name: warm[name] for name in FINDERS}


def _take_turns(timers: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The median of each, after a round of warming up. A slow spell of the machine then falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in timers}
    for turn in range(1 + _ROUNDS):
        for name, timer in timers.items():
            if name != "madmom" or turn <= _MADMOM_ROUNDS:
                times[name].append(timer())
    return {name: median(own[1:]) for name, own in times.items()}


def _seconds(ask: Ask, name: str, file: Path) -> float:
    if not (reply := ask(name, file)):
        raise KeynetError(f"{file}: {name} failed on the test track")
    return reply[1]


def _process_seconds(command: list[str | Path]) -> float:
    return meter(command).seconds
