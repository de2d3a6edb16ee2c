"""Opening an export and running its stages with onnxruntime, on one thread. No torch."""

import json
import os
import zlib
from functools import partial
from typing import Any

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.inference import old_formats
from keynet.inference.export_format import (
    CHECKSUM_FIELD,
    FORMAT,
    FORMAT_FIELD,
    GRAPH_FORMAT_FIELD,
    SETTINGS_FIELD,
    SETTINGS_OF_KIND,
    ExportSettings,
    RunStage,
)
from keynet.io.files import FilePath, open_regular_file

_MAX_BYTES = 2**31  # the most that an ONNX file can hold
_FATAL_ONLY = 4  # errors come as exceptions, and need not be logged as well


def read_export(path: FilePath) -> tuple[ExportSettings, RunStage]:
    """The settings of an export of any format, and a function that runs its stages."""
    with open_regular_file(path) as file:
        data = file.read() if os.fstat(file.fileno()).st_size < _MAX_BYTES else b""
    try:
        version, settings, stages = _unpack(path, open_session(data))
        sessions = {name: open_session(stage) for name, stage in stages.items()}
        run: RunStage = partial(run_stage, sessions)
        if version < 3:
            settings, run = old_formats.to_format_3(settings, run, len(sessions["pool"].get_inputs()))
        if version < 4:
            settings, run = old_formats.to_format_4(settings, run)
        return SETTINGS_OF_KIND[settings.pop("kind")](**settings), run
    except (UnreadableFileError, ImportError):
        raise
    except Exception as error:  # onnxruntime's errors have no base class of their own
        raise UnreadableFileError(
            path, "not a keynet checkpoint or export, or one that is truncated or damaged"
        ) from error


def run_stage(sessions: dict[str, Any], stage: str, *inputs: np.ndarray) -> dict[str, np.ndarray]:
    """The outputs of one of the `sessions`, by name."""
    session = sessions[stage]
    given = {slot.name: value for slot, value in zip(session.get_inputs(), inputs, strict=True)}
    names = [slot.name for slot in session.get_outputs()]
    return dict(zip(names, session.run(names, given), strict=True))


def _unpack(path: FilePath, container: Any) -> tuple[int, dict[str, Any], dict[str, bytes]]:
    """The format, the settings and the stages."""
    metadata = container.get_modelmeta().custom_metadata_map
    if GRAPH_FORMAT_FIELD in metadata:
        raise UnreadableFileError(path, "a graph for other programs; export the model without --graph")
    if FORMAT_FIELD not in metadata:
        raise UnreadableFileError(path, "an ONNX model, but not one that keynet-export wrote")
    if (version := int(metadata[FORMAT_FIELD])) > FORMAT:
        raise UnreadableFileError(
            path, f"export format {version} is later than this keynet reads ({FORMAT}); upgrade keynet"
        )
    names = [output.name for output in container.get_outputs()]
    stages = {name: data.tobytes() for name, data in zip(names, container.run(names, {}), strict=True)}
    settings = metadata[SETTINGS_FIELD]
    if zlib.crc32(settings.encode() + b"".join(stages.values())) != int(metadata[CHECKSUM_FIELD]):
        raise UnreadableFileError(path, "the export is damaged: its checksum is wrong")
    if version >= 3:
        stages = {name: zlib.decompressobj().decompress(data, _MAX_BYTES) for name, data in stages.items()}
    return version, json.loads(settings), stages


def open_session(data: bytes) -> Any:
    """onnxruntime's session for the bytes of an ONNX model."""
    # onnxruntime's own builds report their use to its maker unless this is set before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # or a plan would be kept for every length of input ever seen
    options.log_severity_level = _FATAL_ONLY
    return onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"], enable_fallback=False)
