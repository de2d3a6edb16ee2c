"""Tracing a model's stages to ONNX, and packing them into one file."""

import json
import logging
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn

from keynet.errors import UnreadableFileError
from keynet.export.stages import Stage, has_stages, split_model
from keynet.inference.export_format import CHECKSUM_FIELD, FORMAT, FORMAT_FIELD, SETTINGS_FIELD
from keynet.io.atomic import replacing
from keynet.models.checkpoint import load_model

# Both are read by the oldest onnxruntime that keynet supports.
_OPSET, _IR_VERSION = 18, 10


def export_checkpoint(checkpoint: str, output: Path) -> None:
    model = load_model(checkpoint).requires_grad_(False)
    if not has_stages(model):
        names = " ".join(f"{group}={model.config[group]['name']}" for group in ("model", "feature"))
        raise UnreadableFileError(
            checkpoint, f"only model=keynet on feature=pitchgram or midi can be exported, and this is {names}"
        )
    # Opened first, so that a folder that cannot be written to is found before the slow part.
    with replacing(output) as temporary:
        settings, stages = split_model(model)
        traced = {name: _trace(model, stage) for name, stage in stages.items()}
        temporary.write_bytes(_pack(traced, json.dumps(settings._asdict())))


class _Traceable(nn.Module):
    def __init__(self, model: nn.Module, stage: Stage) -> None:
        super().__init__()
        self.model, self.function = model, stage.function

    def forward(self, inputs: list[Tensor]) -> tuple[Tensor, ...]:
        return self.function(*inputs)


def _trace(model: nn.Module, stage: Stage) -> bytes:
    # The exporter reports on optional packages and on its own deprecations.
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            _Traceable(model, stage).eval(),
            (list(stage.examples.values()),),
            input_names=list(stage.examples),
            dynamic_shapes=(
                [None if name == "statistics" else {0: torch.export.Dim.DYNAMIC} for name in stage.examples],
            ),
            opset_version=_OPSET,
            verbose=False,
        )
    assert program is not None
    traced = program.model_proto
    traced.ir_version = _IR_VERSION
    _strip_notes(traced)
    return traced.SerializeToString()


def _strip_notes(model: onnx.ModelProto) -> None:
    """The exporter's notes include stack traces, with the paths of the machine that it ran on."""
    graph = model.graph
    values = (*graph.input, *graph.output, *graph.value_info, *graph.initializer)
    parts: list[Any] = [model, graph, *graph.node, *values]
    for part in parts:
        part.ClearField("metadata_props")
        part.ClearField("doc_string")


def _pack(stages: dict[str, bytes], settings: str) -> bytes:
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
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid("", _OPSET)],
        producer_name="keynet",
    )
    checksum = zlib.crc32(settings.encode() + b"".join(stages.values()))
    helper.set_model_props(
        container, {FORMAT_FIELD: str(FORMAT), SETTINGS_FIELD: settings, CHECKSUM_FIELD: str(checksum)}
    )
    return container.SerializeToString()
