"""The tables of docs/model_card.md: `python -m benchmarks.model_card DATA RUNS SOUNDFONT`.

RUNS holds the recipe's output folders `pretrain` and `audio`. The SoundFont is one that training did not use.
"""

import argparse
import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from keynet import detect
from keynet.data.piece import Piece, Source
from keynet.data.readers.manifest import read_manifest
from keynet.data.readers.produced import read_produced
from keynet.data.waveform_augmentation import altered
from keynet.evaluation import metrics
from keynet.evaluation.calibration import calibration_error
from keynet.evaluation.report import Report
from keynet.evaluation.scoring import key_credits
from keynet.models.checkpoint import load_model
from keynet.theory import NO_KEY, Notes, parse_key
from keynet.theory.key import class_of_key
from keynet.theory.tasks import KEY
from keynet.training.evaluate import assess
from keynet.training.messages import quieten

_PEERS = {"skey": "S-KEY", "madmom": "madmom", "essentia": "Essentia", "libkeyfinder": "libKeyFinder"}
_UNAMBIGUOUS_CENTS = 45
_UNSEEN_SEED = 77  # training draws its generated pieces from seed 0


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


def _report(checkpoint: str | Path, pieces: Sequence[Piece], local: bool = False) -> Report:
    settings = {
        "local": local,
        "window": 20,
        "smoothing": None,
        "workers": None,
        "trainer": {"accelerator": "cpu"},
    }
    return assess(load_model(checkpoint), pieces, settings, None)


def _estimates(checkpoint: str | Path, pieces: Sequence[Piece]) -> np.ndarray:
    return np.array([answer.logits.argmax() for answer in _report(checkpoint, pieces).predictions.answers])


def _with_interval(figure_of: Callable[[np.ndarray], float], count: int, sign: str = "") -> str:
    low, high = metrics.bootstrap(lambda chosen: {"": figure_of(chosen)}, count)[""]
    return f"{figure_of(np.arange(count)):{sign}.3f} ({low:{sign}.3f} to {high:{sign}.3f})"


def _mean(values: np.ndarray, sign: str = "") -> str:
    return _with_interval(lambda chosen: float(values[chosen].mean()), len(values), sign)


def _accuracy(report: Report) -> str:
    outcomes = report.outcomes
    return _with_interval(
        lambda chosen: metrics.summarize([outcomes[at] for at in chosen], report.task)["accuracy"],
        len(outcomes),
    )


def _rows_by_clip(path: Path) -> dict[str, dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {Path(row["path"]).name: row for row in csv.DictReader(file)}


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


class _Gtzan:
    """The clips, with the answers of the folds, of the model that saw none of them, and of the peers."""

    def __init__(self, folder: Path, runs: Path) -> None:
        self.folder, self.clips, self._runs = folder, read_manifest(folder), runs
        names = [Path(clip.name).name for clip in self.clips]
        folds, peers = _rows_by_clip(runs / "audio/predictions.csv"), _rows_by_clip(folder / "peers.csv")
        self._folds = np.array([folds[name]["fold"] for name in names])
        self.confidences = np.array([float(folds[name]["confidence"]) for name in names])
        self.references = np.array([KEY.target(clip.label) for clip in self.clips])
        self.genres = np.array([clip.columns["genre"] for clip in self.clips])
        self.not_blues = self.genres != "blues"
        self.answers = {
            "keynet, 5 folds": self.by_folds(self.clips),
            "keynet, no GTZAN": _estimates(runs / "pretrain/model.ckpt", self.clips),
            **{
                title: np.array([class_of_key(parse_key(peers[name][peer])) for name in names])
                for peer, title in _PEERS.items()
            },
        }

    def by_folds(self, versions: Sequence[Piece]) -> np.ndarray:
        """Each version of a clip goes to the model whose training left that clip's artist out."""
        estimates = np.empty(len(versions), dtype=int)
        for fold in np.unique(self._folds):
            own = np.flatnonzero(self._folds == fold).tolist()
            estimates[own] = _estimates(
                self._runs / f"audio/fold{fold}/last.ckpt", [versions[at] for at in own]
            )
        return estimates

    def mirex(self, estimates: np.ndarray) -> np.ndarray:
        return key_credits()["mirex"][self.references, estimates]


def _against_peers(gtzan: _Gtzan) -> str:
    kept, major = gtzan.not_blues, gtzan.references < 12
    valid = np.array([clip.split == "valid" for clip in gtzan.clips])
    ours, unseen, *_ = scores = [gtzan.mirex(each) for each in gtzan.answers.values()]
    header = [
        "",
        "without blues",
        "5 folds minus this",
        "no GTZAN minus this",
        "major",
        "minor",
        "valid",
        "with blues",
    ]
    rows = [
        [
            name,
            _mean(own[kept]),
            *(_mean((each - own)[kept], "+") if name in _PEERS.values() else "" for each in (ours, unseen)),
            *(f"{own[part].mean():.3f}" for part in (kept & major, kept & ~major, kept & valid, slice(None))),
        ]
        for name, own in zip(gtzan.answers, scores, strict=True)
    ]
    genres = np.unique(gtzan.genres).tolist()
    by_genre = [
        [name, *(f"{own[gtzan.genres == genre].mean():.2f}" for genre in genres)]
        for name, own in zip(gtzan.answers, scores, strict=True)
    ]
    return f"{_table(header, rows)}\n\n{_table(['', *genres], by_genre)}"


def _gtzan_figures(gtzan: _Gtzan) -> Iterator[tuple[str, str]]:
    plain, unseen, *_ = gtzan.answers.values()
    kept = gtzan.not_blues
    yield "GTZAN without blues, 5 folds, mirex", _mean(gtzan.mirex(plain)[kept])
    yield "the same, exact key", _mean((plain == gtzan.references)[kept])
    tunings = np.array([detect(gtzan.folder / clip.name).tuning_cents or 0.0 for clip in gtzan.clips])
    for cents in (35, -35):
        change = gtzan.mirex(gtzan.by_folds([altered(clip, cents) for clip in gtzan.clips])) - gtzan.mirex(
            plain
        )
        yield f"change when detuned by {cents:+} cents", _mean(change[kept], "+")
        near = kept & (np.abs(tunings + cents) < _UNAMBIGUOUS_CENTS)
        yield (
            f"of that, the {near.sum()} clips that stay within {_UNAMBIGUOUS_CENTS} cents",
            _mean(change[near], "+"),
        )
    opening = gtzan.by_folds([replace(clip, source=_Opening(clip.source, 5)) for clip in gtzan.clips])
    yield "the first 5 s alone, mirex", _mean(gtzan.mirex(opening)[kept])
    yield "a model that saw no GTZAN, mirex", _mean(gtzan.mirex(unseen)[kept])
    confidences, right = gtzan.confidences[kept], (plain == gtzan.references)[kept]
    error = _with_interval(lambda chosen: calibration_error(confidences[chosen], right[chosen]), len(right))
    yield "expected calibration error, 5 folds", error
    yield 'all GTZAN clips called "no key", 5 folds', _mean(plain == NO_KEY)


def _other_figures(midi: Path, soundfont: str) -> Iterator[tuple[str, str]]:
    songs, rendered = (read_manifest(str(midi / "winterreise"), soundfont=font) for font in (None, soundfont))
    yield "Winterreise MIDI, local accuracy", _accuracy(_report("pretrained-midi", songs, local=True))
    for annotator in (2, 3):
        relabelled = read_manifest(str(midi / "winterreise"), annotator=annotator)
        yield (
            f"the same, against annotator {annotator}",
            _accuracy(_report("pretrained-midi", relabelled, local=True)),
        )
    yield "Winterreise rendered, local accuracy", _accuracy(_report("pretrained-audio", rendered, local=True))
    yield "Winterreise MIDI, global accuracy", _accuracy(_report("pretrained-midi", songs))
    yield "Winterreise rendered, global accuracy", _accuracy(_report("pretrained-audio", rendered))
    yield (
        "Bach's 48, global accuracy",
        _accuracy(_report("pretrained-midi", read_manifest(str(midi / "bach_wtc")))),
    )
    keyless = read_produced(keyless=300, noise=100, soundfonts=[soundfont, None], seed=_UNSEEN_SEED)
    called = _estimates("pretrained-audio", keyless) == NO_KEY
    yield 'generated keyless audio called "no key"', _mean(called)
    styles = np.array([piece.columns["style"] for piece in keyless])
    for style in np.unique(styles):
        yield f"of that, {style} ({(styles == style).sum()})", _mean(called[styles == style])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data", "runs", "soundfont"):
        parser.add_argument(name, type=Path)
    given = parser.parse_args()
    quieten()
    gtzan = _Gtzan(given.data / "gtzan", given.runs)
    figures = [*_gtzan_figures(gtzan), *_other_figures(given.data / "midi", str(given.soundfont))]
    print(_table(["measure", "value (95% interval)"], figures), _against_peers(gtzan), sep="\n\n")


if __name__ == "__main__":
    main()
