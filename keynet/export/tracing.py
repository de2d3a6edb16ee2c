"""Tracing one stage of a model to an ONNX model."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import Any

import onnx
import torch
from torch import Tensor, nn

from keynet.export.stages import Stage

# Both are read by the oldest onnxruntime that keynet supports.
OPSET, IR_VERSION = 18, 10


class _Traceable(nn.Module):
    def __init__(self, model: nn.Module, stage: Stage) -> None:
        super().__init__()
        self.model, self.function = model, stage.function

    def forward(self, inputs: list[Tensor]) -> tuple[Tensor, ...]:
        return tuple(self.function(*inputs).values())


def trace(model: nn.Module, stage: Stage) -> onnx.ModelProto:
    """The inputs and outputs have the stage's names, and the first axis of each input may have any length."""
    with _quietly():
        with torch.no_grad():
            output_names = list(stage.function(*stage.examples.values()))
        program = torch.onnx.export(
            _Traceable(model, stage).eval(),
            (list(stage.examples.values()),),
            input_names=list(stage.examples),
            output_names=output_names,
            dynamic_shapes=([{0: torch.export.Dim.DYNAMIC} for _ in stage.examples],),
            opset_version=OPSET,
            verbose=False,
        )
    assert program is not None
    traced = program.model_proto
    traced.ir_version = IR_VERSION
    _strip_notes(traced)
    return traced


@contextmanager
def _quietly() -> Iterator[None]:
    """The exporter reports on optional packages and its own deprecations, and prints a graph that fails."""
    previous = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(previous)


def _strip_notes(model: onnx.ModelProto) -> None:
    """The exporter's notes include stack traces, with the paths of the machine that it ran on."""
    graph = model.graph
    graph.ClearField("value_info")  # onnxruntime infers the shapes again
    values = (*graph.input, *graph.output, *graph.initializer)
    parts: list[Any] = [model, graph, *graph.node, *values]
    for part in parts:
        part.ClearField("metadata_props")
        part.ClearField("doc_string")
