"""Each key finder's answers on the same audio files, scored against a manifest."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import soundfile
from tqdm import tqdm

from benchmarks.material import RATE
from benchmarks.page import table
from benchmarks.processes import FINDERS, PEER_VERSIONS, PEERS, serving
from keynet.data.readers.manifest import read_manifest
from keynet.data.sources import FileSource, file_identity
from keynet.errors import KeynetError
from keynet.evaluation.metrics import bootstrap
from keynet.io.atomic import replacing
from keynet.io.saving_plots import new_figure, save_figure
from keynet.io.text import plot_text
from keynet.theory import parse_label, tasks
from keynet.theory.key import class_of_key
from keynet.theory.tasks.key import key_credits

Interval = tuple[float, float, float]  # a mean, and the ends of its 95% interval


def measure(
    manifests: Sequence[Path], soundfont: Path | None, work: Path
) -> tuple[str, dict[str, Interval], str]:
    """The table, each finder's mirex score, and what was scored."""
    files, references, rendered = [], [], 0
    for piece in tqdm(read_manifest(manifests, soundfont), "Files", disable=None):
        if (reference := tasks.KEY_OR_NONE.target(piece.label)) is not None:
            assert isinstance(piece.source, FileSource)
            files.append(_rendering(piece.source, work) if piece.source.has_notes else piece.source.path)
            references.append(reference)
            rendered += piece.source.has_notes
    if not files:
        raise KeynetError(f"{', '.join(map(str, manifests))}: no piece is labelled with a key")
    scores = {name: score(references, _answers(name, files, work)) for name in FINDERS}
    rows = [
        [
            name,
            *(_text(_interval(own[figure])) for figure in ("accuracy", "mirex")),
            "" if name == "keynet" else _text(_interval(scores["keynet"]["mirex"] - own["mirex"])),
            int(own["failed"].sum()),
        ]
        for name, own in scores.items()
    ]
    names = " and ".join(
        path.resolve().name if path.is_dir() else path.resolve().parent.name for path in manifests
    )
    subject = f"{len(files)} pieces of {names}"
    if rendered:
        share = "" if rendered == len(files) else f"{rendered} of them "
        subject += f", {share}rendered with {soundfont.name if soundfont else 'the built-in synthesiser'}"
    figures = table(["", "exact key", "mirex", "keynet's lead in mirex", "files failed"], rows)
    return (
        f"{subject}:\n\n{figures}",
        {name: _interval(own["mirex"]) for name, own in scores.items()},
        subject,
    )


def score(references: Sequence[int], answers: Sequence[str | None]) -> dict[str, np.ndarray]:
    """The figures of each piece. A file that a finder failed on earns nothing."""
    failed = np.array([answer is None for answer in answers])
    estimates = np.array([class_of_key(parse_label(answer or "X").key) for answer in answers])
    return {
        "accuracy": ((estimates == references) & ~failed).astype(float),
        "mirex": key_credits()["mirex"][references, estimates] * ~failed,
        "failed": failed,
    }


def plot(seconds: Mapping[str, float], mirex: Mapping[str, Interval], subject: str, path: Path) -> None:
    figure = new_figure(7, 4)
    axes = figure.subplots()
    for name, (mean, low, high) in mirex.items():
        axes.errorbar(seconds[name], mean, [[mean - low], [high - mean]], fmt="o", capsize=4)
        axes.annotate(name, (seconds[name], mean), (8, -3), textcoords="offset points")
    axes.axvline(seconds["decoding"], color="grey", linestyle=":", label="decoding alone")
    axes.set(
        xscale="log", xlabel="seconds for a 4-minute MP3, on one thread", ylabel="mirex score, 95% interval"
    )
    axes.set_xlim(seconds["decoding"] / 1.5, 2 * max(seconds.values()))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
    axes.set_title(plot_text(subject), fontsize="medium")
    axes.legend(loc="lower right")
    save_figure(figure, path)


def _rendering(source: FileSource, work: Path) -> Path:
    path = work / f"{_digest(source.identity())}.flac"
    if not path.exists():
        with replacing(path) as temporary:
            soundfile.write(temporary, source.audio(RATE), RATE)
    return path


def _answers(name: str, files: Sequence[Path], work: Path) -> list[str | None]:
    """A peer's answers are kept, as they are slow and change only with the file or the peer's version."""
    answers: list[str | None] = []
    with serving(name) as ask:
        for file in tqdm(files, name, disable=None):
            identity = file_identity(file) if file.exists() else ""
            kept = work / f"{name}-{_digest(PEER_VERSIONS.read_text() + identity)}.txt"
            if kept.exists():
                answers.append(kept.read_text())
                continue
            reply = ask(name, file)
            answers.append(reply[0] if reply else None)
            if reply and name in PEERS:
                with replacing(kept) as temporary:
                    temporary.write_text(reply[0])
    return answers


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:16]


def _interval(values: np.ndarray) -> Interval:
    return float(values.mean()), *bootstrap(lambda chosen: {"": values[chosen].mean()}, len(values))[""]


def _text(interval: Interval) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(*interval)
