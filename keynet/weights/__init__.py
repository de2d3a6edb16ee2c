"""The shipped models. Each pair has one for audio and one for MIDI, as a checkpoint and as an export."""

from pathlib import Path

PRETRAINED, PRETRAINED_OPEN = "pretrained", "pretrained-open"
PAIRS = (PRETRAINED, PRETRAINED_OPEN)
MODEL_NAMES = tuple(f"{pair}-{kind}" for pair in PAIRS for kind in ("audio", "midi"))


def model_of_pair(pair: str, reads_notes: bool) -> str:
    """One of `MODEL_NAMES`, such as `pretrained-open-midi`."""
    return f"{pair}-{'midi' if reads_notes else 'audio'}"


def shipped_file(model_name: str, suffix: str) -> Path:
    """The `.ckpt` or `.onnx` file of one of `MODEL_NAMES`."""
    return Path(__file__).with_name(model_name.removeprefix(f"{PRETRAINED}-") + suffix)
