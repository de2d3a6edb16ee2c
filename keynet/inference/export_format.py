"""The layout of an export, shared by its writer and its reader. No torch.

An export is an ONNX model with no inputs. Each of its outputs is the bytes of another ONNX model, a stage, so
that a reader can take a long piece through the stages in chunks. Its metadata holds the settings.
"""

from typing import NamedTuple

FORMAT = 2
FORMAT_FIELD, SETTINGS_FIELD, CHECKSUM_FIELD = "keynet.format", "keynet.settings", "keynet.crc32"


class Settings(NamedTuple):
    """What it takes to drive the stages. Those of the samples are 0 for a model that reads notes."""

    reads_notes: bool
    frame_rate: float
    stride: int  # frames in a step of the network
    context_frames: int  # that a step hears to either side
    temperature: float
    smoothing: float  # the cost of a change of local key, in nat-seconds
    sample_rate: int = 0
    hop: int = 0  # samples in a frame
    context_hops: int = 0  # that a frame hears to either side
    # Format 1 lacks these two, and their defaults are its values.
    shortest_seconds: float = 1.5  # less sound than this has no key
    keeps_home: bool = False  # whether `pool` gives the cost of a change, and local keys visit the global one
