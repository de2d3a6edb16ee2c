"""An audio model as one ordinary ONNX graph, for programs other than keynet. docs/reference/web.md describes it."""

import json
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor
from torch.nn import functional

from keynet.errors import UnreadableFileError
from keynet.export.stages import Stage, has_stages, load_key_model
from keynet.export.tracing import trace
from keynet.features.pitchgram import Pitchgram
from keynet.features.spectral.framing import frame_count
from keynet.inference.analysis import CERTAINLY_NO_KEY
from keynet.io.atomic import replacing
from keynet.models.keynet.model import Keynet
from keynet.models.keynet.network import Steps
from keynet.theory import KEYS
from keynet.theory.scale import SCALE_CASES, UNSETTLED, scales_of

GRAPH_FORMAT = 1
_EXAMPLE_SAMPLES = 411_007  # a multiple of no fixed size, which a tracer could take it for


def export_graph(checkpoint: str, output: Path) -> None:
    """Write the graph of a checkpoint of `model=keynet` on `feature=pitchgram`. Others raise `KeynetError`."""
    model = load_key_model(checkpoint)
    if not (has_stages(model) and isinstance(model, Keynet) and isinstance(model.feature, Pitchgram)):
        names = " ".join(f"{group}={model.config[group]['name']}" for group in ("model", "feature"))
        raise UnreadableFileError(
            checkpoint, f"only model=keynet on feature=pitchgram can be one graph, and this is {names}"
        )
    with replacing(output) as temporary:
        stage = Stage(lambda samples: _results(model, samples), {"samples": torch.ones(_EXAMPLE_SAMPLES)})
        graph = trace(model, stage)
        _name_lengths(graph)
        _add_constants(graph, _constants(model))
        temporary.write_bytes(graph.SerializeToString())


def _results(model: Keynet, samples: Tensor) -> dict[str, Tensor]:
    feature, network = model.feature, model.network
    assert isinstance(feature, Pitchgram)
    length, step = samples.shape[0], feature.transform.hop * network.stride
    whole_steps = functional.pad(samples, (0, frame_count(length, step) * step - length))
    frames, cents = feature.frames_and_tuning(whole_steps[None], torch.full((1,), length))
    steps = network.encode(frames)
    sound_seconds = (samples.abs() > 0).sum() / feature.sample_rate
    has_enough_sound = (sound_seconds >= model.shortest_seconds) & (steps.activity.sum() > 0)
    no_key = torch.tensor(CERTAINLY_NO_KEY.tolist())
    logits = network.pool(steps)[0] / model.temperature
    return {
        "probabilities": torch.where(has_enough_sound, logits, no_key).softmax(-1),
        "scale_probabilities": _scale_probabilities(model, steps),
        "tuning_cents": cents.clamp(max=50),
        "step_scores": torch.where(has_enough_sound, steps.sharpened[0], no_key).log_softmax(-1),
        "change_cost": model.change_cost(steps),
    }


def _scale_probabilities(model: Keynet, steps: Steps) -> Tensor:
    """(24, 5). A model that tells no scales leaves that of every key open."""
    if model.tells_scales:
        return model.scale_cases(steps)[0].softmax(-1)
    return torch.eye(SCALE_CASES)[[UNSETTLED] * len(KEYS)]


def _constants(model: Keynet) -> dict[str, np.ndarray]:
    feature = model.feature
    return {
        "graph_format": np.array(GRAPH_FORMAT, np.int32),
        "sample_rate": np.array(feature.sample_rate, np.int32),
        "step_seconds": np.array(model.network.step_seconds, np.float32),
        "key_names": np.array([*map(str, KEYS), "no key"], object),
        "scale_names": np.array(
            [[*map(str, scales_of(key)), "unsettled", "root only"] for key in KEYS], object
        ),
        "prices": np.array(model.prices, np.float64),
    }


def _name_lengths(model: onnx.ModelProto) -> None:
    """The tracer names a length by its formula."""
    values = {value.name: value for value in (*model.graph.input, *model.graph.output)}
    for name, length in (("samples", "samples"), ("step_scores", "steps")):
        values[name].type.tensor_type.shape.dim[0].dim_param = length


def _add_constants(model: onnx.ModelProto, constants: dict[str, np.ndarray]) -> None:
    """As metadata, and as outputs too, because onnxruntime's JavaScript cannot read metadata."""
    for name, value in constants.items():
        tensor = numpy_helper.from_array(value)
        model.graph.node.append(helper.make_node("Constant", [], [name], value=tensor))
        model.graph.output.append(helper.make_tensor_value_info(name, tensor.data_type, value.shape))
    helper.set_model_props(
        model, {f"keynet.{name}": json.dumps(value.tolist()) for name, value in constants.items()}
    )
