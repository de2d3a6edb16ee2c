import numpy as np
import pytest

from keynet.data.piece import Piece
from keynet.evaluation import plots
from keynet.evaluation.predict import Prediction, Predictions
from keynet.evaluation.report import Report
from keynet.theory import Label, Segment, parse_key, tasks
from keynet.theory.tasks.timed import timed_task

C, F, G = map(parse_key, "CFG")


@pytest.fixture
def drawn(monkeypatch):
    def drawn(plot, *answers):
        figures = []
        monkeypatch.setattr(plots, "save_figure", lambda figure, _: figures.append(figure))
        plot(Report(Predictions(tasks.KEY, list(answers))), None)
        axes = figures[0].axes[0]
        return axes, [label.get_text() for label in axes.get_yticklabels()]

    return drawn


def test_a_confusion_counts_references_in_rows_and_estimates_in_columns(drawn):
    answers = [
        Prediction(Piece("song", None, Label.of_key(reference)), np.eye(24)[estimate.index])
        for reference, estimate in ((C, G), (C, G), (F, F))
    ]
    axes, names = drawn(plots.plot_confusion, *answers)
    cells = {tuple(names[at] for at in text.get_position()[::-1]): text.get_text() for text in axes.texts}
    assert cells == {("C", "G"): "2", ("F", "F"): "1"}
    assert names[:4] == ["C", "Am", "G", "Em"]


def test_a_timeline_has_each_span_on_its_keys_row_and_leaves_gaps_empty(drawn):
    piece = Piece("song", None, None, (Segment(0, 3, C), Segment(4, 5, G)))
    local = np.repeat([C.index, F.index], [20, 30])
    axes, names = drawn(
        lambda report, path: plots.plot_timelines(report, timed_task("key"), path),
        Prediction(piece, np.zeros(24), {"key": local}),
    )
    spans = {
        lines.get_label(): [(start, end, names[int(row)]) for (start, row), (end, _) in lines.get_segments()]
        for lines in axes.collections
    }
    assert spans == {"reference": [(0, 3, "C"), (4, 5, "G")], "estimate": [(0, 2, "C"), (2, 5, "F")]}
    assert names == ["F", "C", "G"]
