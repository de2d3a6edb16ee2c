"""One training run: fit, calibrate, score the held-out pieces, and save."""

from dataclasses import replace

from keynet.compute import distributed
from keynet.data.piece import Piece
from keynet.data.splitting import selection
from keynet.evaluation.predict import Predictions
from keynet.evaluation.report import Report
from keynet.runs.evaluate import assess
from keynet.runs.provenance.overlap import SeenBy, note_overlap
from keynet.runs.train.cross_validation import cross_validate
from keynet.runs.train.fitter import Fitter
from keynet.runs.train.self_training import model_labelled


class TrainingRun(Fitter):
    seen_by: SeenBy  # once it has run

    def run(self) -> Report:
        folds = self.settings.folds
        report, self.seen_by = cross_validate(self, folds) if folds else self._train_once()
        note_overlap(report, self.seen_by)
        report.notes += self.notes
        if self.folder and distributed.rank() == 0:
            report.write(self.folder, probabilities=self.settings.probabilities)
        return report

    def validation_report(self, report: Report) -> Report | None:
        """From the result of `run` to the report on the valid pieces or on the folds, if there are any."""
        valid = selection.in_split(self.pieces, "valid")
        if self.settings.folds or (valid and valid == self._held_out()):
            return report
        return Report(self.predict(self.model, valid, local=True)) if valid else None

    def _held_out(self) -> list[Piece]:
        split = self.settings.split
        if self.test:
            return selection.require_split(self.test, split or "all")
        if split:
            return selection.require_split(self.pieces, split)
        return selection.in_split(self.pieces, selection.default_split(self.pieces))

    def _train_once(self) -> tuple[Report, SeenBy]:
        train, valid = (selection.in_split(self.pieces, split) for split in ("train", "valid"))
        held_out = self._held_out()
        if (
            self.test and not train
        ):  # a set that is all for testing may still teach a model that is tested on another
            train = self.pieces
        plan = self.plan(self.folder, train, valid, valid)
        self.begin()
        if self.settings.dataset["name"] == "folder":
            taught, taught_notes = model_labelled(train, self.model, self.settings)
            plan = replace(plan, train=taught)
            self.notes += taught_notes
        notes = self.fit(self.model, plan)
        calibrates = bool(valid and self.settings.calibrate)
        if calibrates:
            self.calibrate(self.predict(self.model, valid, local=False), valid)
        self.save(["train"], ["valid"] if calibrates else [])
        if held_out:
            report = assess(self.model, held_out, self.settings, None)
            report.notes += notes
        else:
            report = Report(Predictions(self.model.task), notes=[*notes, "no piece is held out to score"])
        seen = self.model.seen_pieces  # a grid keeps this, and should not keep the model
        return report, lambda _: seen
