"""Loops, samples, and sounds that have no key."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.model_card.measuring import UNSEEN_SEED, Checkpoint, Row, estimates, mean, report_of
from keynet import detect
from keynet.data.readers.produced import read_produced
from keynet.theory import NO_KEY, parse_label
from keynet.theory.tasks import KEY_OR_NONE
from keynet.theory.tasks.key import key_credits

# Of Sonic Pi's samples. Its other loops have a bass line, a drone or tuned drums.
_DRUM_LOOPS = ("amen", "amen_full", "breakbeat", "compus", "industrial", "perc1", "perc2", "safari")
_LONG_PHRASE_BYTES = 100_000  # about 6 s


def of_generated(audio: Checkpoint, soundfont: str) -> Iterator[Row]:
    fonts = [soundfont, None]
    keyless = read_produced(keyless=300, noise=100, soundfonts=fonts, seed=UNSEEN_SEED)
    called = estimates(report_of(audio, keyless).predictions) == NO_KEY
    yield 'generated drums, noise and atonal music called "no key"', mean(called)
    styles = np.array([piece.columns["style"] for piece in keyless])
    for style in np.unique(styles):
        yield f"of that, {style} ({(styles == style).sum()})", mean(called[styles == style])
    loops = read_produced(loops=500, soundfonts=fonts, seed=UNSEEN_SEED)
    loops = [piece for piece in loops if piece.label and piece.label.is_tonal]
    found = estimates(report_of(audio, loops).predictions)
    references = np.array([KEY_OR_NONE.target(piece.label) for piece in loops])
    yield (
        f"generated loops and samples with a key ({len(loops)}), mirex",
        mean(key_credits()["mirex"][references, found]),
    )
    yield 'of those, called "no key"', mean(found == NO_KEY)


def of_recorded(audio: Checkpoint, packages: Path) -> Iterator[Row]:
    samples = packages / "sonic-pi-samples/usr/share/sonic-pi/samples"
    phrases = sorted((packages / "asterisk-core-sounds-ru-wav").rglob("ru_*/*.wav"))
    for name, files in (
        ("Sonic Pi's drum loops", [samples / f"loop_{name}.flac" for name in _DRUM_LOOPS]),
        ("all its loops", sorted(samples.glob("loop_*"))),
        (
            "phrases by a speaker not in training",
            [each for each in phrases if each.stat().st_size > _LONG_PHRASE_BYTES],
        ),
    ):
        keyless = [detect(file, model=audio).key is None for file in files]
        yield f'{name} called "no key"', _count(keyless)
    basses = sorted(samples.glob("bass_*_?.flac"))
    keys = [detect(file, model=audio).key for file in basses]
    named = [parse_label(f"{file.stem[-1].upper()} ?").keys for file in basses]
    yield (
        "Sonic Pi's basses given the tonic in their name",
        _count([key in own for key, own in zip(keys, named, strict=True)]),
    )


def _count(hits: Sequence[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}"
