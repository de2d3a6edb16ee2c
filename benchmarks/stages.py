"""One generated 4-minute track: whole processes, madmom, and the framework's stages beside librosa and hmmlearn."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import hmm
from benchmarks.material import track
from benchmarks.page import table
from benchmarks.processes import (
    DECODERS,
    FINDERS,
    cpu_seconds,
    keynet_command,
    meter,
    serving,
    system_command,
    take_turns,
)

_ALONE = (*DECODERS, *FINDERS)
_STAGES = {
    "cqt": "`feature=cqt`, from samples",
    "pitchgram": "`feature=pitchgram`, from samples",
    "network": "the shipped network, in torch",
    "feature cache": "`feature=cqt`, from the file",
    "librosa": "librosa, at the same settings",
}
_ROUNDS = 3


def measure(work: Path) -> tuple[str, dict[str, float]]:
    """The table, and the seconds of each key finder and of decoding alone."""
    file = track(work)
    with ExitStack() as stack:
        servers = {name: stack.enter_context(serving(name)) for name in _ALONE}
        servers |= dict.fromkeys(_STAGES, stack.enter_context(serving("cqt")))
        warm = take_turns(
            {name: partial(cpu_seconds, ask, name, file) for name, ask in servers.items()}, _ROUNDS
        )
    commands = {name: system_command(name, file) for name in _ALONE} | {"keynet": keynet_command("-f", file)}
    whole = take_turns(
        {name: partial(_process_seconds, command) for name, command in commands.items()}, _ROUNDS
    )
    decoding = min(warm[name] for name in DECODERS)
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
    text = (
        f"{table(['', 'in a batch, s', 'times decoding', 'whole process, s'], rows)}\n\n"
        f"The batched HMM forward pass is {trellis['speedup_over_scaling']:.0f} times as fast as hmmlearn's faster one."
    )
    return text, {"decoding": decoding} | {name: warm[name] for name in FINDERS}


def _process_seconds(command: list[str | Path]) -> float:
    return meter(command).cpu_seconds
