"""Predictions to figures, and the figures to the terminal and to files."""

import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from keynet.data.timed_labels import label_file_name
from keynet.errors import KeynetError
from keynet.evaluation import metrics
from keynet.evaluation.calibration import calibration_error
from keynet.evaluation.comparison import Difference, paired_difference
from keynet.evaluation.predict import NO_ANSWER, Predictions
from keynet.evaluation.prediction_tables import write_predictions, write_segments
from keynet.evaluation.scoring import GivenAnswer, PieceScore, confidence, score
from keynet.io.outputs import writing_output
from keynet.io.tables.annotation import DERIVED, MODAL, SHORTENED
from keynet.io.text import terminal_text
from keynet.support.printable import aligned
from keynet.theory import NO_KEY
from keynet.theory.tasks import TimedTask
from keynet.theory.tasks.key import ERROR_FIGURES
from keynet.theory.tasks.timed import timed_task

_MOST_BREAKDOWN_ROWS = 40
# With these, a row would not fit a terminal.
_NOT_BROKEN_DOWN = re.compile(
    "|".join([*ERROR_FIGURES, "signature_", "boundary_[pr]", "_seg$", "_overseg", "_underseg", "_seg_mean"])
    + f"|^global_|repeated_mirex|{metrics.PER_PIECE}"
)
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
        scores: One for each piece whose labels answer the task, or another of the timed ones.
    """

    predictions: Predictions
    calibrated_apart: bool = False
    notes: list[str] = field(default_factory=list)
    extra_figures: dict[str, float] = field(default_factory=dict)
    against: tuple[str, Difference] | None = None

    def __post_init__(self) -> None:
        self.task = self.predictions.task
        answers = self.predictions.answers
        self.timed_tasks = [timed_task(name) for name in (answers[0].timed if answers else ())]
        self.local = bool(self.timed_tasks)
        self._scored = [score(answer, self.task, self.predictions.tolerance) for answer in answers]
        self.scores = [scored for scored in self._scored if scored is not None]
        self._main_scores = [scored for scored in self.scores if len(scored.references)]
        self.left_out = len(answers) - len(self._main_scores)
        self.unanswered = sum(bool((scored.estimates == NO_ANSWER).all()) for scored in self._main_scores)

    def compare(self, name: str, other: "Report", figure: str | None = None) -> None:
        """Add the paired difference from the system `name`, and what its own report has to note."""
        self.against = name, paired_difference(self.predictions, other.predictions, figure)
        self.notes += [f"against: {note}" for note in other._remarks() if note not in self._remarks()]
        self.extra_figures |= {f"against_{name}": own for name, own in other.extra_figures.items()}

    def require_scored(self) -> None:
        if not self.scores:
            raise KeynetError(f"nothing to score: {'; '.join(self._why_left_out()) or 'there are no pieces'}")

    def _why_left_out(self) -> list[str]:
        if not self.local:
            return [f"{self.left_out} left out: no label that gives the {self.task.name}"] * bool(
                self.left_out
            )
        reasons: Counter[str] = Counter()
        for task in self.timed_tasks:
            for answer, scored in zip(self.predictions.answers, self._scored, strict=True):
                if scored is None or task.figure_name("accuracy") not in scored.figures:
                    reasons[_why_unscored(task, bool(answer.piece.spans(task.name)))] += 1
        return [f"{count} left out{reason}" for reason, count in reasons.items()]

    def _timed_counts(self) -> dict[str, int]:
        counts = {"steps": sum(len(scored.references) for scored in self.scores)}
        for task in self.timed_tasks:
            if task.name == "key":
                keys = (set(scored.references.tolist()) - {NO_KEY} for scored in self.scores)
                counts["changing_key"] = sum(len(own) > 1 for own in keys)
            else:
                accuracy = task.figure_name("accuracy")
                counts[task.figure_name("n")] = sum(accuracy in scored.figures for scored in self.scores)
        return counts

    def figures(self) -> dict[str, Any]:
        """The content of metrics.json."""
        figures: dict[str, float] = {"n": len(self._main_scores)}
        if self.scores:
            figures |= metrics.summarize(self.scores, self.task)
        if self.local:
            figures |= self._timed_counts()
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
        heading = f"{'local ' if self.local else ''}{self.task.name}: {figures['n']} pieces scored"
        blocks = [[heading + (f", {figures['steps']} steps of 0.1 s" if self.local else "")]]
        blocks[0] += [
            f"{task.name}: {figures[task.figure_name('n')]} pieces scored"
            for task in self.timed_tasks
            if task.name != self.task.name
        ]
        if self.scores:
            blocks += [self._figure_table(figures), *self._breakdowns()]
        if self.against:
            blocks.append(self.against[1].lines(self.against[0]))
        notes = self._remarks()
        return "\n\n".join("\n".join(map(terminal_text, block)) for block in (*blocks, notes) if block)

    def _figure_table(self, figures: dict[str, Any]) -> list[str]:
        bounds = metrics.intervals(self.scores, self.task)
        rows = [["figure", "value", "95% interval", "per piece" if self.local else ""]]
        for name, value in figures.items():
            if isinstance(value, float) and not name.endswith(metrics.PER_PIECE):
                interval = "{:.3f} to {:.3f}".format(*bounds[name]) if name in bounds else ""
                per_piece = figures.get(name + metrics.PER_PIECE)
                rows.append([name, f"{value:.3f}", interval, "" if per_piece is None else f"{per_piece:.3f}"])
        return aligned(rows)

    def _remarks(self) -> list[str]:
        notes = list(self.notes)
        if self.local and self.task.name == "key" and self._main_scores:
            notes.append(
                f"{self._timed_counts()['changing_key']} of the {len(self._main_scores)} scored pieces change key; "
                "repeated_accuracy is that of the model's global key, held throughout"
            )
        notes += [
            f"{count} of the scored pieces {_LABEL_NOTES[name]}"
            for name, count in self._label_counts().items()
        ]
        if self.unanswered:
            notes.append(f"{self.unanswered} of the scored pieces have no answer, and count as wrong")
        notes += self._why_left_out()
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
        if self.local and self.task.name == "key":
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
        names = [
            name for name in metrics.summarize(self.scores, self.task) if not _NOT_BROKEN_DOWN.search(name)
        ]
        rows = [[column, "n", *names]]
        for value, some in sorted(by_value.items()):
            figures = metrics.summarize(some, self.task)
            cells = [f"{figures[name]:.3f}" if name in figures else "" for name in names]
            rows.append([value or "(none)", str(len(some)), *cells])
        return aligned(rows)


def _why_unscored(task: TimedTask, has_labels: bool) -> str:
    if task.name == "key":
        return ": their local keys lack a mode, or are all X" if has_labels else ": no local keys (.lab file)"
    cause = "their labels have no class" if has_labels else f"no labels ({label_file_name(task.name)})"
    return f" of {task.name}: {cause}"
