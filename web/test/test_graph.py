"""The graph that `make web` has built, run as another program would run it."""

import json
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest

import keynet
from keynet import weights
from keynet.inference.export_reading import read_export
from keynet.theory import KEYS
from keynet.theory.local_keys import Prices
from tests.music import KEY, OTHER_KEY, song

GRAPH = Path(__file__).parents[1] / "dist" / "keynet.onnx"
RATE = 11025


@pytest.fixture(scope="module")
def run():
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(GRAPH, options)
    names = [output.name for output in session.get_outputs()]
    return lambda samples: dict(zip(names, session.run(None, {"samples": np.float32(samples)}), strict=True))


def test_it_is_plain_onnx_that_describes_itself(run):
    model, outputs = onnx.load(GRAPH), run([0])
    onnx.checker.check_model(model, full_check=True)
    assert {node.domain for node in model.graph.node} == {""}
    assert b"site-packages" not in GRAPH.read_bytes()
    metadata = {entry.key.removeprefix("keynet."): json.loads(entry.value) for entry in model.metadata_props}
    assert metadata == {name: outputs[name].tolist() for name in metadata}
    assert (metadata["graph_format"], metadata["sample_rate"]) == (1, RATE)
    assert Prices(*metadata["prices"]) == Prices(
        **read_export(weights.shipped_file("pretrained-open-audio", ".onnx"))[0].prices
    )
    assert metadata["key_names"][KEY.index] == "F# minor"
    assert metadata["scale_names"][14] == ["D minor", "D dorian", "D phrygian", "unsettled", "root only"]


# One step and less, both sides of a step's end, and several of the command's chunks.
@pytest.mark.parametrize("length", [2000, 6144, 6145, 12287, 12288, 100_001, 1_500_000])
def test_it_answers_as_detect_does(run, length):
    music = song(OTHER_KEY, KEY, rate=RATE, cents=-22)[: 23 * RATE]
    samples = np.resize(music, length)
    outputs, estimate = run(samples), keynet.detect(samples, RATE, model="open")
    expected = [estimate.probabilities[str(key)] for key in KEYS]
    np.testing.assert_allclose(outputs["probabilities"], [*expected, 1 - sum(expected)], atol=0.01)
    assert len(outputs["step_scores"]) == np.ceil(length / round(RATE * float(outputs["step_seconds"])))
    np.testing.assert_allclose(np.exp(outputs["step_scores"]).sum(1), 1, atol=1e-4)
    if estimate.key:
        assert outputs["tuning_cents"] == pytest.approx([estimate.tuning_cents], abs=0.5)
        cases = outputs["scale_probabilities"][estimate.key.index]
        open_case = "root only" if estimate.root_only else "unsettled"
        assert outputs["scale_names"][estimate.key.index, cases.argmax()] == (estimate.scale or open_case)


@pytest.mark.parametrize(
    "samples", [[0], [0.5], np.zeros(60_000), np.pad(np.sin(np.arange(500) / 4), 30_000)]
)
def test_too_little_sound_has_no_key(run, samples):
    outputs = run(samples)
    assert outputs["probabilities"][24] == 1
    assert (outputs["step_scores"].argmax(1) == 24).all()
