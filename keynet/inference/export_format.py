"""The layout of an export, shared by its writer and its reader. docs/reference/formats.md describes it. No torch.

An export is an ONNX model with no inputs. Each of its outputs is another ONNX model, a stage, compressed with zlib,
so that a reader can take a long piece through the stages in chunks. Its metadata holds the settings.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

FORMAT = 4
FORMAT_FIELD, SETTINGS_FIELD, CHECKSUM_FIELD = "keynet.format", "keynet.settings", "keynet.crc32"
GRAPH_FORMAT_FIELD = "keynet.graph_format"  # marks the other kind of export, which is for other programs

# Takes the name of a stage and its inputs in order, and returns its outputs by name.
RunStage = Callable[..., dict[str, np.ndarray]]


class StagedSettings(NamedTuple):
    """What it takes to drive the stages of `model=keynet`. Those of samples are 0 for a model of notes."""

    reads_notes: bool
    frame_rate: float
    stride: int  # frames in a step of the network
    context_frames: int  # that a step hears to either side
    temperature: float
    shortest_seconds: float  # less sound than this has no key
    prices: Mapping[str, Any]  # the fields of `Prices`, as multiples of the `change_cost` that `pool` gives
    pool_inputs: Sequence[str]  # the outputs of `encode` that `pool` takes, in order
    summed_inputs: Sequence[str]  # those of which `pool` needs only the sum over the steps
    sample_rate: int = 0
    hop: int = 0  # samples in a frame
    context_hops: int = 0  # that a frame hears to either side
    statistics_context: int = 0  # frames that `statistics` hears to either side


class WholePieceSettings(NamedTuple):
    """What it takes to drive any other key model, which hears a piece all at once."""

    reads_notes: bool
    frame_rate: float
    sample_rate: int
    smoothing: float  # the cost of a change of local key, in nat-seconds
    window_seconds: float  # that the model hears for each local key
    local_keys: str = "window"  # or "frames", from the stage `local`; or "none"
    first_centre: float = 0.0  # the time of frame 0, in seconds


ExportSettings = StagedSettings | WholePieceSettings
SETTINGS_OF_KIND: dict[str, type[ExportSettings]] = {
    "staged": StagedSettings,
    "whole piece": WholePieceSettings,
}
