"""Opening an export and running its stages with onnxruntime, on one thread. No torch."""

import json
import os
import zlib
from typing import Any

import numpy as np

from keynet.errors import UnreadableFileError
from keynet.inference.export_format import CHECKSUM_FIELD, FORMAT, FORMAT_FIELD, SETTINGS_FIELD, Settings
from keynet.io.files import FilePath, open_regular_file

_MAX_BYTES = 2**31  # the most that an ONNX file can hold
_FATAL_ONLY = 4  # errors come as exceptions, and need not be logged as well


class Export:
    def __init__(self, path: FilePath) -> None:
        with open_regular_file(path) as file:
            data = file.read() if os.fstat(file.fileno()).st_size < _MAX_BYTES else b""
        try:
            self.settings, stages = _unpack(path, _open_session(data))
            self._sessions = {name: _open_session(stage) for name, stage in stages.items()}
        except (UnreadableFileError, ImportError):
            raise
        except Exception as error:  # onnxruntime's errors have no base class of their own
            raise UnreadableFileError(
                path, "not a keynet checkpoint or export, or one that is truncated or damaged"
            ) from error

    def run(self, stage: str, *inputs: np.ndarray) -> list[np.ndarray]:
        session = self._sessions[stage]
        return session.run(
            None, {slot.name: value for slot, value in zip(session.get_inputs(), inputs, strict=True)}
        )


def _unpack(path: FilePath, container: Any) -> tuple[Settings, dict[str, bytes]]:
    metadata = container.get_modelmeta().custom_metadata_map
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
    return Settings(**json.loads(settings)), stages


def _open_session(data: bytes) -> Any:
    # onnxruntime's own builds report their use to its maker unless this is set before they load.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # or a plan would be kept for every length of input ever seen
    options.log_severity_level = _FATAL_ONLY
    return onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"], enable_fallback=False)
