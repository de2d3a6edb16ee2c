"""GTZAN's clips: the answers of the five folds, of the model that saw none of them, and of other key finders."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt
from scipy.special import softmax

from benchmarks.model_card.measuring import Row, estimates, mean, report_of, table, with_interval
from keynet import detect
from keynet.data.augment.waveform import altered
from keynet.data.piece import Piece, Source
from keynet.data.readers.manifest import read_manifest
from keynet.evaluation.answers import read_answers
from keynet.evaluation.calibration import calibration_error, fit_temperature
from keynet.evaluation.comparison import paired_difference
from keynet.evaluation.predict import Prediction, Predictions
from keynet.evaluation.scoring import estimated_class
from keynet.features.base import SAMPLE_RATE
from keynet.theory import KEYS, NO_KEY, Notes
from keynet.theory.key import class_of_key
from keynet.theory.tasks import KEY, KEY_OR_NONE
from keynet.theory.tasks.key import key_credits

_PEERS = {"skey": "S-KEY", "madmom": "madmom", "essentia": "Essentia", "libkeyfinder": "libKeyFinder"}
_DETUNING_CENTS = 35
_TELEPHONE_HERTZ = (300, 3400)


@dataclass(frozen=True)
class _Opening:
    """The first seconds of a source."""

    whole: Source
    seconds: float
    has_notes = False

    def identity(self) -> str:
        return f"{self.whole.identity()}|first {self.seconds}"

    def audio(self, sample_rate: int) -> np.ndarray:
        return self.whole.audio(sample_rate)[: round(self.seconds * sample_rate)]

    def notes(self) -> Notes:
        return self.whole.notes()


class Gtzan:
    def __init__(self, folder: Path, folds_run: Path, unseen_checkpoint: Path) -> None:
        self._folder, self._run, self._clips = folder, folds_run, read_manifest(folder)
        with (folds_run / "predictions.csv").open(encoding="utf-8-sig", newline="") as file:
            folds = {Path(row["path"]).name: row["fold"] for row in csv.DictReader(file)}
        self._folds = np.array([folds[Path(clip.name).name] for clip in self._clips])
        self._references = np.array([KEY.target(clip.label) for clip in self._clips])
        self._genres = np.array([clip.columns["genre"] for clip in self._clips])
        self._kept = self._genres != "blues"
        self._ours = self._by_folds(self._clips)
        self._unseen = report_of(unseen_checkpoint, self._clips).predictions
        self._open = report_of("pretrained-open-audio", self._clips).predictions

    def figures(self) -> Iterator[Row]:
        kept, hip_hop, plain = self._kept, self._genres == "hiphop", self._mirex(self._ours)
        opening = self._by_folds([replace(clip, source=_Opening(clip.source, 5)) for clip in self._clips])
        detuned = self._by_folds([self._against_its_tuning(clip) for clip in self._clips])
        yield "GTZAN without blues, 5 folds, mirex", mean(plain[kept])
        yield "the same, exact key", mean((estimates(self._ours) == self._references)[kept])
        yield "the first 5 s alone, mirex", mean(self._mirex(opening)[kept])
        change = (self._mirex(detuned) - plain)[kept]
        yield f"change when played {_DETUNING_CENTS} cents against its own tuning", mean(change, "+")
        yield "a model that saw no GTZAN, mirex", mean(self._mirex(self._unseen)[kept])
        yield "the open model, mirex", mean(self._mirex(self._open)[kept])
        yield from of_open_model([clip for clip, is_kept in zip(self._clips, kept, strict=True) if is_kept])
        for name, predictions, part in (
            ("30 s clips", self._ours, kept),
            ("the first 5 s", opening, kept),
            (f"hip-hop ({hip_hop.sum()} clips)", self._ours, hip_hop),
        ):
            confidences = self._confidences(predictions)[part]
            right = (estimates(predictions) == self._references)[part]
            yield f"{name}: mean confidence, share right", f"{confidences.mean():.3f}, {right.mean():.3f}"
            if part is kept:
                yield f"{name}: expected calibration error", _calibration_error(confidences, right)
        yield 'all 529 clips called "no key"', mean(estimates(self._ours) == NO_KEY)

    def beside_peers(self) -> tuple[str, str]:
        kept, major = self._kept, self._references < 12
        valid = np.array([clip.split == "valid" for clip in self._clips])
        answered = (self._folder / "peers.csv").read_text().splitlines()[0].split(",")
        systems = {
            "keynet, 5 folds": self._ours,
            "keynet, no GTZAN": self._unseen,
            "keynet, open": self._open,
        } | {
            title: read_answers(f"{self._folder / 'peers.csv'}:{column}", self._clips).predictions(
                self._clips
            )
            for column, title in _PEERS.items()
            if column in answered
        }
        genres, rows, by_genre = np.unique(self._genres).tolist(), [], []
        for name, predictions in systems.items():
            own = self._mirex(predictions)
            is_peer = name in _PEERS.values()
            leads = [self._lead(ours, predictions) if is_peer else "" for ours in (self._ours, self._unseen)]
            parts = (kept & major, kept & ~major, kept & valid, np.ones_like(kept))
            rows.append(
                [name, f"{own[kept].mean():.3f}", *leads, *(f"{own[part].mean():.3f}" for part in parts)]
            )
            by_genre.append([name, *(f"{own[self._genres == genre].mean():.2f}" for genre in genres)])
        leads = ["5 folds minus this", "no GTZAN minus this"]
        header = ["", "without blues", *leads, "major", "minor", "valid", "with blues"]
        return table(header, rows), table(["", *genres], by_genre)

    def _by_folds(self, versions: Sequence[Piece]) -> Predictions:
        """Each version of a clip goes to the model whose training left that clip's artist out."""
        answers: dict[int, Prediction] = {}
        for fold in np.unique(self._folds):
            own = np.flatnonzero(self._folds == fold).tolist()
            report = report_of(self._run / f"fold{fold}/model.ckpt", [versions[at] for at in own])
            answers |= dict(zip(own, report.predictions.answers, strict=True))
        return Predictions(KEY_OR_NONE, [answers[at] for at in range(len(versions))])

    def _confidences(self, predictions: Predictions) -> np.ndarray:
        """Each fold's temperature is fitted on the whole clips of the other four."""
        temperatures = {
            fold: fit_temperature(_part(self._ours, self._kept & (self._folds != fold)))
            for fold in np.unique(self._folds)
        }
        pairs = zip(predictions.answers, self._folds, strict=True)
        return np.array([softmax(answer.logits / temperatures[fold]).max() for answer, fold in pairs])

    def _against_its_tuning(self, clip: Piece) -> Piece:
        """So that the clip stays nearest to the semitone that its label names."""
        is_sharp = (detect(self._folder / clip.name).tuning_cents or 0.0) > 0
        return altered(clip, -_DETUNING_CENTS if is_sharp else _DETUNING_CENTS)

    def _mirex(self, predictions: Predictions) -> np.ndarray:
        return key_credits()["mirex"][
            self._references, [estimated_class(each) for each in predictions.answers]
        ]

    def _lead(self, ours: Predictions, theirs: Predictions) -> str:
        lead = paired_difference(_part(ours, self._kept), _part(theirs, self._kept))
        return f"{lead.value:+.3f} ({lead.low:+.3f} to {lead.high:+.3f})"


def of_open_model(clips: Sequence[Piece]) -> Iterator[Row]:
    """It has heard none of the clips. Its confidence was fitted on those of `train`."""
    band = butter(6, _TELEPHONE_HERTZ, "bandpass", fs=SAMPLE_RATE, output="sos")
    full, narrow = [], []
    for clip in clips:
        samples = clip.source.audio(SAMPLE_RATE)
        full.append(detect(samples, SAMPLE_RATE, model="open"))
        narrow.append(detect(sosfilt(band, samples), SAMPLE_RATE, model="open"))
    references = np.array([KEY.target(clip.label) for clip in clips])
    found, by_telephone = ([class_of_key(each.key) for each in own] for own in (full, narrow))
    credits = key_credits()["mirex"]
    yield (
        "the same, change in a telephone's band",
        mean(credits[references, by_telephone] - credits[references, found], "+"),
    )
    valid = [
        (each, KEYS[key])
        for each, key, clip in zip(full, references, clips, strict=True)
        if clip.split == "valid"
    ]
    confidence, right = np.mean([(each.confidence, each.key == key) for each, key in valid], axis=0)
    yield "the open model on `valid`: mean confidence, share right", f"{confidence:.3f}, {right:.3f}"
    ranked = sorted(
        (each.mix_confidence, each.key in (key, *key.compatible)) for each, key in valid if each.key
    )
    confidences, mixes = np.array(ranked).T
    yield "the same: mean `mix_confidence`, share that mix", f"{confidences.mean():.3f}, {mixes.mean():.3f}"
    yield (
        "clashes in its lowest fifth",
        f"{(1 - mixes[: len(mixes) // 5]).sum():.0f} of {(1 - mixes).sum():.0f}",
    )


def _part(predictions: Predictions, chosen: np.ndarray) -> Predictions:
    return Predictions(predictions.task, [predictions.answers[at] for at in np.flatnonzero(chosen)])


def _calibration_error(confidences: np.ndarray, right: np.ndarray) -> str:
    return with_interval(lambda chosen: calibration_error(confidences[chosen], right[chosen]), len(right))
