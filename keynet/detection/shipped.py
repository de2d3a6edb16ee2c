"""Exports as analysers, and the two that keynet ships."""

from functools import cache
from pathlib import Path

import numpy as np

from keynet import weights
from keynet.inference.export_reading import Export
from keynet.inference.staged import StagedAnalyser

_LARGER_THAN_A_BLOCK = 2**24


def open_export(path: Path) -> StagedAnalyser:
    export = Export(path)
    # glibc hands each block of samples back to the system, to be paged in again, until it has freed a larger one.
    np.empty(_LARGER_THAN_A_BLOCK, np.uint8)
    return StagedAnalyser(export.settings, export.run)


@cache
def shipped_analyser(reads_notes: bool) -> StagedAnalyser:
    return open_export(Path(weights.__file__).with_name("midi.onnx" if reads_notes else "audio.onnx"))
