"""The models that keynet ships, as analysers."""

from functools import cache

import numpy as np

from keynet import weights
from keynet.inference.export_format import StagedSettings
from keynet.inference.export_reading import read_export
from keynet.inference.staged import StagedAnalyser

_LARGER_THAN_A_BLOCK = 2**24


@cache
def shipped_analyser(model_name: str) -> StagedAnalyser:
    """`model_name` is one of `weights.MODEL_NAMES`."""
    settings, run = read_export(weights.shipped_file(model_name, ".onnx"))
    assert isinstance(settings, StagedSettings)
    keep_freed_memory()
    return StagedAnalyser(settings, run)


def keep_freed_memory() -> None:
    """glibc hands each block of samples back to the system, to be paged in again, until it has freed a larger one."""
    np.empty(_LARGER_THAN_A_BLOCK, np.uint8)
