"""What the one-graph export refuses. web/test/test_graph.py tests the graph that `make web` has built."""

import pytest

from keynet import KeynetError
from keynet.export.graph import export_graph


def test_a_model_of_notes_is_refused_and_the_output_is_left_as_it_was(tmp_path):
    output = tmp_path / "graph.onnx"
    output.write_text("earlier")
    with pytest.raises(KeynetError, match=r"feature=pitchgram can be one graph.*feature=midi"):
        export_graph("pretrained-midi", output)
    assert output.read_text() == "earlier"
