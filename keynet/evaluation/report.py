"""Predictions to figures, and the figures to the terminal and to files."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from keynet.errors import KeynetError
from keynet.evaluation import metrics
from keynet.evaluation.calibration import calibration_error
from keynet.evaluation.comparison import Difference, paired_difference
from keynet.evaluation.predict import NO_ANSWER, Predictions
from keynet.evaluation.prediction_tables import write_predictions, write_segments
from keynet.evaluation.scoring import ERROR_FIGURES, GivenAnswer, PieceScore, confidence, score
from keynet.io.outputs import writing_output
from keynet.io.tables.annotation import DERIVED, MODAL, SHORTENED
from keynet.io.text import terminal_text

_MOST_BREAKDOWN_ROWS = 40
_NOT_BROKEN_DOWN = (*ERROR_FIGURES, "signature_accuracy")  # a row would not fit a terminal
_LABEL_NOTES = {
    "modal_labels": "have a modal label, whose key is its tonic with its third; exclude=label:modal leaves them out",
    "derived_labels": "have no global key, so their longest local key stands in for it",
    "shortened_labels": "have a label of which only the first two words could be read",
    "scale_labels": "have a label that names the scale, and scale_accuracy counts only those",
}


@dataclass
class Report:
    """The figures of some predictions.

    Attributes:
        predictions: The answers.
        calibrated_apart: Whether the confidence was fitted on other pieces than these.
        notes: Lines to print below the table.
        extra_figures: What else goes into metrics.json.
        against: Another system's name, and by how much this one leads it.
        scores: One for each piece whose label answers the task.
    """

    predictions: Predictions
    calibrated_apart: bool = False
    notes: list[str] = field(default_factory=list)
    extra_figures: dict[str, float] = field(default_factory=dict)
    against: tuple[str, Difference] | None = None

    def __post_init__(self) -> None:
        self.task = self.predictions.task
        answers = self.predictions.answers
        self.local = any(answer.local is not None for answer in answers)
        self._scored = [score(answer, self.task) for answer in answers]
        self.scores = [scored for scored in self._scored if scored is not None]
        self.left_out = len(answers) - len(self.scores)
        self.unanswered = sum(bool((scored.estimates == NO_ANSWER).all()) for scored in self.scores)

    def compare(self, name: str, other: "Report") -> None:
        """Add the paired difference from the system `name`, and what its own report has to note."""
        self.against = name, paired_difference(self.predictions, other.predictions)
        self.notes += [f"against: {note}" for note in other._remarks() if note not in self._remarks()]

    def require_scored(self) -> None:
        if not self.scores:
            raise KeynetError(f"nothing to score: all {self.left_out} pieces have {self._why_left_out}")

    @property
    def _why_left_out(self) -> str:
        return "no local keys (.lab file)" if self.local else f"no label that gives the {self.task.name}"

    def figures(self) -> dict[str, Any]:
        """The content of metrics.json."""
        figures: dict[str, float] = {"n": len(self.scores)}
        if self.scores:
            figures |= metrics.summarize(self.scores, self.task)
        if self.local:
            figures["steps"] = sum(len(scored.references) for scored in self.scores)
        elif self.scores and self.calibrated_apart:
            confidences = np.array([confidence(scored.prediction) for scored in self.scores])
            right = np.array([scored.figures["accuracy"] for scored in self.scores])
            figures["ece"] = calibration_error(confidences, right)
        counts = {"left_out": self.left_out, "unreadable": len(self.predictions.unreadable)}
        if any(isinstance(answer, GivenAnswer) for answer in self.predictions.answers):
            counts["unanswered"] = self.unanswered
        difference = {"difference": self.against[1].figures()} if self.against else {}
        return figures | self.extra_figures | counts | self._label_counts() | difference

    def text(self) -> str:
        """The report as it is printed."""
        figures = self.figures()
        heading = f"{'local ' if self.local else ''}{self.task.name}: {len(self.scores)} pieces scored"
        blocks = [[heading + (f", {figures['steps']} steps of 0.1 s" if self.local else "")]]
        if self.scores:
            bounds = metrics.intervals(self.scores, self.task)
            rows = [
                [name, f"{value:.3f}", "{:.3f} to {:.3f}".format(*bounds[name]) if name in bounds else ""]
                for name, value in figures.items()
                if isinstance(value, float)
            ]
            blocks += [_aligned([["figure", "value", "95% interval"], *rows]), *self._breakdowns()]
        if self.against:
            blocks.append(self.against[1].lines(self.against[0]))
        notes = self._remarks()
        return "\n\n".join("\n".join(map(terminal_text, block)) for block in (*blocks, notes) if block)

    def _remarks(self) -> list[str]:
        notes = list(self.notes)
        notes += [
            f"{count} of the scored pieces {_LABEL_NOTES[name]}"
            for name, count in self._label_counts().items()
        ]
        if self.unanswered:
            notes.append(f"{self.unanswered} of the scored pieces have no answer, and count as wrong")
        if self.left_out:
            notes.append(f"{self.left_out} left out: {self._why_left_out}")
        if unreadable := self.predictions.unreadable:
            notes += [
                f"{len(unreadable)} unreadable and skipped:",
                *(f"  {why}" for why in unreadable.values()),
            ]
        return notes

    def write(self, folder: Path, probabilities: bool = False) -> None:
        """Write metrics.json, predictions.csv and, for local keys, segments.csv.

        With `probabilities`, predictions.csv gets a column for each class.
        """
        with writing_output(folder / "metrics.json") as temporary:
            temporary.write_text(json.dumps(self.figures(), indent=2, allow_nan=False) + "\n")
        write_predictions(folder / "predictions.csv", self.predictions, self._scored, probabilities)
        if self.local:
            write_segments(folder / "segments.csv", self.predictions)

    def _label_counts(self) -> dict[str, int]:
        """How many of the scored pieces have each kind of label, where any has."""
        pieces = [scored.prediction.piece for scored in self.scores]
        counts = {
            "modal_labels": sum(piece.has_label_kind(MODAL) for piece in pieces),
            "derived_labels": 0 if self.local else sum(piece.has_label_kind(DERIVED) for piece in pieces),
            "shortened_labels": sum(piece.has_label_kind(SHORTENED) for piece in pieces),
            "scale_labels": sum(
                not np.isnan(each.figures.get("scale_accuracy", np.nan)) for each in self.scores
            ),
        }
        return {name: count for name, count in counts.items() if count}

    def _breakdowns(self) -> list[list[str]]:
        parts: dict[str, dict[str, list[PieceScore]]] = defaultdict(lambda: defaultdict(list))
        for scored in self.scores:
            piece = scored.prediction.piece
            for column, value in piece.columns.items():
                parts[column][value].append(scored)
            if "scale_accuracy" in scored.figures:
                scale = piece.label and piece.label.scale
                parts["labelled scale"][scale.name if scale else ""].append(scored)
        # A column with a value for each piece, such as a title, breaks nothing down.
        return [
            self._breakdown(column, by_value)
            for column, by_value in parts.items()
            if 1 < len(by_value) <= _MOST_BREAKDOWN_ROWS and len(by_value) < len(self.scores)
        ]

    def _breakdown(self, column: str, by_value: dict[str, list[PieceScore]]) -> list[str]:
        names = [name for name in metrics.summarize(self.scores, self.task) if name not in _NOT_BROKEN_DOWN]
        rows = [[column, "n", *names]]
        for value, some in sorted(by_value.items()):
            figures = metrics.summarize(some, self.task)
            cells = [f"{figures[name]:.3f}" if name in figures else "" for name in names]
            rows.append([value or "(none)", str(len(some)), *cells])
        return _aligned(rows)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    rows = [[terminal_text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
