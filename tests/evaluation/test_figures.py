import csv
import json

import mir_eval
import numpy as np
import pytest
from mir_eval.key import weighted_score
from scipy.special import softmax
from scipy.stats import binom
from sklearn.metrics import balanced_accuracy_score

from keynet.data.piece import Piece
from keynet.evaluation import metrics
from keynet.evaluation.calibration import calibration_error, fit_temperature
from keynet.evaluation.plots import plot_confusion
from keynet.evaluation.predict import NO_ANSWER, Prediction, Predictions
from keynet.evaluation.report import Report
from keynet.theory import KEYS, Label, Segment, parse_label, tasks


def report_of(labels, estimates, task=tasks.KEY_OR_NONE, **fields):
    logits = np.eye(len(task.classes))
    pieces = [
        Piece(**({"name": f"{at}.wav"} | fields), source=None, label=label) for at, label in enumerate(labels)
    ]
    return Report(
        Predictions(task, [Prediction(*pair) for pair in zip(pieces, logits[estimates], strict=True)])
    )


def test_key_figures_are_mir_evals():
    references, estimates = np.random.default_rng(0).integers(24, size=(2, 400))
    figures = report_of([Label.of_key(KEYS[index]) for index in references], estimates).figures()
    pairs = [(str(KEYS[one]), str(KEYS[other])) for one, other in zip(references, estimates, strict=True)]
    above = np.array([mir_eval.key.weighted_score(*pair) for pair in pairs])
    below = np.array([mir_eval.key.weighted_score(*pair[::-1]) for pair in pairs])
    assert figures["n"] == 400
    assert figures["weighted"] == pytest.approx(above.mean())
    assert figures["mirex"] == pytest.approx(np.maximum(above, below).mean())
    assert figures["mirex"] > figures["weighted"]
    assert figures["accuracy"] == pytest.approx((references == estimates).mean())
    assert figures["tonic_accuracy"] == pytest.approx((references % 12 == estimates % 12).mean())
    assert figures["mode_accuracy"] == pytest.approx((references // 12 == estimates // 12).mean())


def test_only_tonality_is_balanced_by_class():
    tonal, estimates = np.array([1] * 9 + [0] * 3), np.array([1] * 11 + [0])
    labels = [Label.of_key(KEYS[0] if each else None) for each in tonal]
    figure = report_of(labels, estimates, tasks.TONALITY).figures()["accuracy"]
    assert figure == pytest.approx(balanced_accuracy_score(tonal, estimates))
    labels = [Label.of_mode("minor" if each else "major") for each in tonal]
    assert report_of(labels, estimates, tasks.MODE).figures()["accuracy"] == pytest.approx(10 / 12)


def test_a_label_that_does_not_answer_the_task_is_left_out_and_counted():
    labels = [Label.of_key(KEYS[0]), Label.of_mode("major"), Label.of_tonic(0), Label.of_key(None)]
    report = report_of(labels, [0, 0, 0, 0], tasks.KEY)
    assert (report.figures()["n"], report.figures()["accuracy"]) == (1, 1)
    assert "3 left out" in report.text()
    assert report_of(labels, [0, 0, 0, 0], tasks.MODE).figures()["n"] == 2


def test_the_interval_is_the_binomial_one():
    report = report_of([Label.of_key(KEYS[0])] * 200, [0] * 140 + [1] * 60)
    bounds = metrics.intervals(report.scores, report.task)["accuracy"]
    assert bounds == pytest.approx(np.array(binom.interval(0.95, 200, 0.7)) / 200, abs=0.011)


def test_local_figures_count_labelled_steps():
    segments = (Segment(0, 4, KEYS[0]), Segment(5, 9, KEYS[7]))
    local = np.array([0] * 20 + [7] * 70)
    report = Report(
        Predictions(tasks.KEY, [Prediction(Piece("a", None, None, segments), np.zeros(24), {"key": local})])
    )
    figures = report.figures()
    reference, estimate = np.array([[0, 4], [4, 8.0]]), np.array([[0, 2], [2, 8.0]])
    assert (figures["steps"], figures["accuracy"], figures["weighted"]) == (80, 0.75, 0.875)
    assert figures["overseg"] == pytest.approx(mir_eval.chord.overseg(reference, estimate))
    assert figures["seg"] == pytest.approx(mir_eval.chord.seg(reference, estimate))


@pytest.mark.slow
def test_calibration_undoes_overconfidence():
    random = np.random.default_rng(0)
    logits = 3 * random.normal(size=(1500, 24))
    truth = (logits + random.gumbel(size=logits.shape)).argmax(1)
    pieces = [Piece("a", None, Label.of_key(KEYS[index])) for index in truth]
    overconfident = [Prediction(*pair) for pair in zip(pieces, 4 * logits, strict=True)]
    assert fit_temperature(Predictions(tasks.KEY, overconfident)) == pytest.approx(4, rel=0.1)
    right = logits.argmax(1) == truth
    assert calibration_error(softmax(logits, 1).max(1), right) < 0.04
    assert calibration_error(np.array([0.95, 0.95, 0.25, 0.25]), np.array([1, 0, 1, 0])) == pytest.approx(
        0.35
    )


def test_users_text_stays_text(tmp_path):
    report = report_of([Label.of_key(KEYS[18])] * 2, [18, 24], name="=1+1.wav", group="@x")
    report.predictions.unreadable["b"] = "\x1b[2J[red].wav: the file is empty"
    report.write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "predictions.csv").open(encoding="utf-8-sig")))
    assert [(row["reference"], row["estimate"]) for row in rows] == [
        ("F# minor", "F# minor"),
        ("F# minor", "X"),
    ]
    assert rows[0]["path"][0] not in "=@" and rows[0]["path"].endswith("=1+1.wav")
    assert rows[0]["group"][0] not in "=@"
    assert "\x1b" not in report.text() and "[red].wav" in report.text()
    assert json.loads((tmp_path / "metrics.json").read_text())["unreadable"] == 1


def test_errors_are_shared_out_as_mir_eval_weighs_them():
    references, estimates = np.random.default_rng(1).integers(24, size=(2, 400))
    figures = report_of([Label.of_key(KEYS[index]) for index in references], estimates).figures()
    pairs = [(str(KEYS[one]), str(KEYS[other])) for one, other in zip(references, estimates, strict=True)]
    weights = np.array([max(weighted_score(*pair), weighted_score(*pair[::-1])) for pair in pairs])
    for name, weight in {"fifth": 0.5, "relative": 0.3, "parallel": 0.2, "other": 0}.items():
        assert figures[f"{name}_errors"] == pytest.approx((weights == weight).mean())
    sharps = np.array([key.fifths for key in KEYS])
    assert figures["signature_accuracy"] == pytest.approx((sharps[references] == sharps[estimates]).mean())


@pytest.mark.slow
def test_scales_are_scored_with_partial_labels(tmp_path):
    answers = {
        "D dorian": "D dorian",
        "G mixolydian": "G major",
        "E phrygian": "C major",
        "A minor": "A dorian",
        "C major": "C minor",
        "minor": "C minor",
    }
    estimates = [tasks.SCALE.classes.index(name) for name in answers.values()]
    report = report_of(list(map(parse_label, answers)), estimates, tasks.SCALE)
    expected = {"n": 5, "left_out": 1, "scale_labels": 3, "modal_labels": 3, "scale_accuracy": 1 / 3}
    expected |= {"accuracy": 0.4, "key_accuracy": 0.6, "tonic_accuracy": 0.8, "called_modal": 0.4}
    assert {name: report.figures()[name] for name in expected} == pytest.approx(expected)
    assert "3 of the scored pieces have a modal label" in report.text() and "labelled scale" in report.text()
    report.write(tmp_path)
    assert [(row["reference"], row["estimate"]) for row in rows_in(tmp_path)] == list(answers.items())
    plot_confusion(report, tmp_path / "confusion.png")


def test_a_key_model_that_tells_scales_is_scored_on_both():
    labels, scales = map(parse_label, ["D dorian", "D dorian", "D minor"]), [38, NO_ANSWER, 38]
    answers = [
        Prediction(Piece("a", None, one), np.eye(25)[14], scale=own)
        for one, own in zip(labels, scales, strict=True)
    ]
    figures = Report(Predictions(tasks.KEY_OR_NONE, answers)).figures()
    assert [figures[name] for name in ("accuracy", "scale_accuracy", "called_modal")] == [1, 0.5, 2 / 3]
    assert "scale_accuracy" not in Report(Predictions(tasks.KEY_OR_NONE, answers[2:])).figures()


def rows_in(folder):
    return list(csv.DictReader((folder / "predictions.csv").read_text("utf-8-sig").splitlines()))


def test_predictions_can_hold_the_probabilities(tmp_path):
    report = report_of([Label.of_key(KEYS[0])], [18], columns={"genre": "pop", "mirex": "theirs"})
    report.write(tmp_path)
    [plain] = rows_in(tmp_path)
    report.write(tmp_path, probabilities=True)
    [row] = rows_in(tmp_path)
    assert list(row) == [*plain, *(f"p({name})" for name in report.task.classes)]
    assert (row["mirex"], row["dataset_mirex"]) == ("0", "theirs")
    assert [float(cell) for cell in list(row.values())[-25:]] == pytest.approx(
        softmax(np.eye(25)[18]), rel=1e-5
    )
