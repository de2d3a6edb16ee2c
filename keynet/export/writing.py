"""Writing a model's traced stages and their settings as one file."""

import json
import zlib
from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper

from keynet.errors import KeynetError, UnreadableFileError
from keynet.export.checking import check_against_torch
from keynet.export.stages import load_key_model, own_local_method, split_model
from keynet.export.tracing import IR_VERSION, OPSET, trace
from keynet.inference.export_format import (
    CHECKSUM_FIELD,
    FORMAT,
    FORMAT_FIELD,
    SETTINGS_FIELD,
    SETTINGS_OF_KIND,
    ExportSettings,
    WholePieceSettings,
)
from keynet.io.atomic import replacing

_LONGEST_CAUSE = 200


def export_checkpoint(checkpoint: str, output: Path, global_only: bool = False) -> None:
    """Write a file that the key finder runs without torch, and without the plugin that the model came from.

    Raises `KeynetError` for a model that tells no keys or that cannot be traced. `output` is then left as it was.
    With `global_only`, a model that finds local keys in its own way is exported without them.
    """
    model = load_key_model(checkpoint)
    # Opened first, so that a folder that cannot be written to is found before the slow part.
    with replacing(output) as temporary:
        settings, stages = split_model(model)
        try:
            if isinstance(settings, WholePieceSettings) and settings.local_keys == "none" and not global_only:
                raise KeynetError(
                    f"it has its own {own_local_method(model)}, which cannot be traced; "
                    "make it a FrameModel, or add --global-only to export it without local keys"
                )
            traced = {name: trace(model, stage).SerializeToString() for name, stage in stages.items()}
            if isinstance(settings, WholePieceSettings):
                check_against_torch(model, settings, stages, traced)
        except ImportError:
            raise
        except Exception as error:  # a plugin's code, the tracer and onnxruntime may raise anything
            names = " on ".join(f"{group}={model.config[group]['name']}" for group in ("model", "feature"))
            raise UnreadableFileError(checkpoint, f"{names} cannot be exported: {_cause(error)}") from error
        temporary.write_bytes(
            _pack({name: zlib.compress(data, 9) for name, data in traced.items()}, settings)
        )


def _cause(error: BaseException) -> str:
    """The first line of the first error, which the exporter wraps in pages of advice."""
    while error.__cause__:
        error = error.__cause__
    if "DataDependent" in type(error).__name__:
        return "its Python code depends on a tensor's values, as with .item() or an if"
    return (str(error).strip() or type(error).__name__).splitlines()[0][:_LONGEST_CAUSE]


def _pack(stages: dict[str, bytes], settings: ExportSettings) -> bytes:
    nodes = [
        helper.make_node("Constant", [], [name], value=numpy_helper.from_array(np.frombuffer(data, np.uint8)))
        for name, data in stages.items()
    ]
    outputs = [
        helper.make_tensor_value_info(name, onnx.TensorProto.UINT8, [len(data)])
        for name, data in stages.items()
    ]
    container = helper.make_model(
        helper.make_graph(nodes, "keynet", [], outputs),
        ir_version=IR_VERSION,
        opset_imports=[helper.make_opsetid("", OPSET)],
        producer_name="keynet",
    )
    kind = next(name for name, each in SETTINGS_OF_KIND.items() if isinstance(settings, each))
    text = json.dumps({"kind": kind} | settings._asdict())
    checksum = zlib.crc32(text.encode() + b"".join(stages.values()))
    helper.set_model_props(
        container, {FORMAT_FIELD: str(FORMAT), SETTINGS_FIELD: text, CHECKSUM_FIELD: str(checksum)}
    )
    return container.SerializeToString()
