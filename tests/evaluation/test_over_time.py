import mir_eval
import numpy as np
import pytest

from keynet.data.piece import Piece
from keynet.errors import KeynetError
from keynet.evaluation.comparison import paired_difference
from keynet.evaluation.predict import Prediction, Predictions
from keynet.evaluation.prediction_tables import write_estimates
from keynet.evaluation.report import Report
from keynet.evaluation.smoothing import fit_change_cost
from keynet.theory import KEYS, TONIC_NAMES, Label, tasks
from keynet.theory.tasks.timed import timed_task
from keynet.theory.timeline import segments_of, smoothest_path

CHORDS = timed_task("chords")


def keyed(reference, estimate, name="a", key=0):
    piece = Piece(name, None, Label.of_key(KEYS[0]), tuple(segments_of(np.array(reference))))
    return Prediction(piece, np.eye(24)[key], {"key": np.array(estimate)})


def figures_of(*answers, tolerance=None):
    return Report(Predictions(tasks.KEY, list(answers), tolerance=tolerance)).figures()


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        *(("C", "C:maj"), ("A#:min/b3", "Bb:min"), ("G:9", "G:7"), ("D:maj/2", "D:maj"), ("N", "N")),
        *(("E:sus4(b7)", "E:sus4"), ("Cb:aug", "B:aug"), ("F:5", None), ("X", None)),
    ],
)
def test_a_chord_counts_as_the_class_with_its_notes(label, expected):
    index = CHORDS.parse(label)
    assert (None if index is None else CHORDS.classes[index]) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_chord_figures_are_mir_evals_on_the_written_files(tmp_path, seed):
    random = np.random.default_rng(seed)
    qualities = ("", ":min", ":7", ":maj7/3", ":5", ":sus4(b7,9)", ":min9", ":dim")
    labels = ["N", "X", *(root + quality for root in TONIC_NAMES[:2] for quality in qualities)]
    edges = np.cumsum([0, *random.integers(1, 30, 60)]) / 10
    spans = [(*edges[at : at + 2], str(random.choice(labels))) for at in range(60)]
    likely = [index for index, name in enumerate(CHORDS.classes) if name.startswith(("C:", "Db:", "N"))]
    estimate = random.choice(likely, 400).repeat(7)[: round(edges[-1] * 10)]
    piece = Piece("a.wav", None, None, timed_labels={"chords": spans})
    predictions = Predictions(
        tasks.KEY, [Prediction(piece, np.zeros(24), {"key": 0 * estimate, "chords": estimate})]
    )
    write_estimates(tmp_path, predictions)
    expected = mir_eval.chord.evaluate(
        np.array([span[:2] for span in spans]),
        [span[2] for span in spans],
        *mir_eval.io.load_labeled_intervals(str(tmp_path / "a.chords.lab")),
    )
    figures = Report(predictions).figures()
    for name in ("root", "majmin", "sevenths"):
        assert figures[f"chords_{name}"] == pytest.approx(expected[name])
    assert (figures["n"], figures["chords_n"]) == (0, 1)


@pytest.mark.parametrize("seed", range(10))
def test_boundaries_are_mir_evals(seed):
    random = np.random.default_rng(seed)
    reference, estimate = (np.arange(24).repeat(random.integers(15, 90, 24))[:350] for _ in range(2))
    figures = figures_of(keyed(reference, estimate), tolerance=1.25)
    intervals = (np.array([span[:2] for span in segments_of(own)]) for own in (reference, estimate))
    expected = mir_eval.segment.detection(*intervals, window=1.25, trim=True)
    assert [figures[f"boundary_{name}"] for name in ("precision", "recall", "f")] == pytest.approx(expected)


def test_a_false_change_in_a_piece_with_none_lowers_the_precision_only():
    changing, steady = [0] * 100 + [7] * 100, [0] * 200
    figures = figures_of(keyed(changing, changing), keyed(steady, changing), keyed(steady, steady))
    assert (figures["boundary_precision"], figures["boundary_recall"], figures["changing_key"]) == (0.5, 1, 1)
    assert figures["boundary_f"] == pytest.approx(2 / 3)


def test_the_means_over_time_and_over_pieces_and_the_repeated_global_key():
    long = [0] * 200 + [7] * 100
    figures = figures_of(keyed(long, long), keyed([0] * 100, [1] * 100, key=7))
    assert (figures["accuracy"], figures["accuracy_per_piece"]) == (0.75, 0.5)
    assert (figures["repeated_accuracy"], figures["global_accuracy"]) == (0.5, 0.5)
    assert figures["repeated_mirex"] == pytest.approx(0.75)


def test_a_key_with_no_mode_is_not_called_a_missing_file():
    piece = Piece("b", None, None, timed_labels={"key": [(0, 1, "C ?")]})
    answers = [keyed([0], [0]), Prediction(piece, np.zeros(24), {"key": np.zeros(10, int)})]
    text = Report(Predictions(tasks.KEY, answers)).text()
    assert "1 left out: their local keys lack a mode" in text and ".lab" not in text


@pytest.mark.slow
def test_any_figure_can_be_compared():
    changing = [0] * 100 + [7] * 100
    ours, theirs = (
        Predictions(tasks.KEY, [keyed(changing, own, "a"), keyed([0] * 50, [0] * 50, "b")])
        for own in (changing, [0] * 200)
    )
    for figure, value in {"accuracy": 0.4, "accuracy_per_piece": 0.25, "boundary_recall": 1}.items():
        assert paired_difference(ours, theirs, figure).value == pytest.approx(value)
    with pytest.raises(KeynetError, match=r"chords_root.*boundary_f"):
        paired_difference(ours, theirs, "chords_root")


def test_the_fitted_cost_is_as_good_as_any():
    random = np.random.default_rng(0)
    references = [random.integers(24, size=4).repeat(300) for _ in range(4)]
    scores = [
        0.5 * np.eye(24)[own] + random.normal(size=(120, 24)).repeat(10, axis=0) / 2 for own in references
    ]
    cost = fit_change_cost(Predictions(tasks.KEY, list(map(keyed, references, scores))), timed_task("key"))

    def accuracy(cost):
        return np.mean(
            [smoothest_path(one, cost) == other for one, other in zip(scores, references, strict=True)]
        )

    assert accuracy(cost) > max(map(accuracy, (0.3, 1, 3, 10, 30))) - 0.02 > accuracy(0) + 0.3


def test_each_piece_has_its_own_file_inside_the_folder(tmp_path):
    names = ("a.mp3", "A.wav", "../b.mid", "/music/Op. 1", "C:\\c.flac")
    write_estimates(tmp_path / "out", Predictions(tasks.KEY, [keyed([0], [13], name) for name in names]))
    found = {path.relative_to(tmp_path / "out").as_posix() for path in tmp_path.rglob("*.lab")}
    assert found == {"a.lab", "A~2.lab", "b.lab", "music/Op. 1.lab", "C/c.lab"}
    assert (tmp_path / "out/a.lab").read_text() == "0.000\t0.100\tC# minor\n"
