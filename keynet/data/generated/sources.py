"""Sources that make their music on demand, from a seed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from keynet.data.generated.sound_library import SoundFolder
from keynet.data.sources import file_identity
from keynet.errors import KeynetError
from keynet.io.midi import read_midi
from keynet.synth.score.arrange import arrange
from keynet.synth.score.compose import compose
from keynet.synth.score.composition import Composition
from keynet.synth.score.exercises import exercise, lone_note
from keynet.synth.score.folk import folk_tune
from keynet.synth.score.loops import beat, hit, loop, modal_loop
from keynet.synth.sound.oscillators import oscillators
from keynet.synth.sound.render import render
from keynet.synth.studio.noise import noise
from keynet.synth.studio.produce import produce
from keynet.theory import Key, Label, Notes, Segment
from keynet.theory.scale import Scale

_DETUNING_CENTS = 30.0


class Score(Protocol):
    @property
    def seed(self) -> int: ...

    def identity(self) -> str: ...

    def composition(self) -> Composition: ...


@dataclass(frozen=True)
class Composed:
    seed: int
    key: Key | None
    seconds: float
    style: str
    modulates: bool = False

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return compose(self.seed, self.key, self.seconds, self.style, float(self.modulates))

    def labels(self) -> tuple[Label, tuple[Segment, ...]]:
        """Only a piece that modulates has to be composed to know its keys."""
        if not self.modulates:
            return Label.of_key(self.key), (Segment(0.0, self.seconds, self.key),)
        composition = self.composition()
        return Label.of_key(composition.key), composition.segments


@dataclass(frozen=True)
class Looped:
    seed: int
    key: Key | None

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return loop(self.seed, self.key)


@dataclass(frozen=True)
class ModalLoop:
    seed: int
    scale: Scale

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return modal_loop(self.seed, self.scale)


@dataclass(frozen=True)
class FolkTune:
    seed: int
    scale: Scale
    seconds: float

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return folk_tune(self.seed, self.scale, self.seconds)


@dataclass(frozen=True)
class Hit:
    seed: int
    key: Key | None

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return hit(self.seed, self.key)


@dataclass(frozen=True)
class Beat:
    seed: int
    key: Key
    seconds: float

    def identity(self) -> str:
        return repr(self)

    def composition(self) -> Composition:
        return beat(self.seed, self.key, self.seconds)


@dataclass(frozen=True)
class Arranged:
    """An excerpt of a MIDI file, for a band or for classical forces."""

    seed: int
    path: Path
    start: float
    seconds: float
    semitones: int
    band: bool

    def identity(self) -> str:
        return repr(replace(self, path=Path(file_identity(self.path))))

    def composition(self) -> Composition:
        notes = read_midi(self.path).pitched()
        notes = notes.select((notes.end > self.start) & (notes.start < self.start + self.seconds))
        start, end = ((times - self.start).clip(0, self.seconds) for times in (notes.start, notes.end))
        excerpt = replace(notes, start=start, end=end, pitch=(notes.pitch + self.semitones).clip(0, 127))
        return arrange(excerpt, self.seed, band=self.band)


@dataclass(frozen=True)
class RenderedSource:
    """A score on the built-in synthesiser, out of tune by a seeded amount."""

    score: Score
    has_notes = True

    def identity(self) -> str:
        return f"rendered|{self.score.identity()}"

    def audio(self, sample_rate: int) -> np.ndarray:
        cents = np.random.default_rng(self.score.seed).uniform(-1, 1) * _DETUNING_CENTS
        return render(self.notes(), sample_rate, tuning_cents=cents, seed=self.score.seed)

    def notes(self) -> Notes:
        return self.score.composition().notes


@dataclass(frozen=True)
class ProducedSource:
    """A score made to sound like a record."""

    score: Score
    soundfont: Path | None
    sounds: SoundFolder | None = None
    has_notes = True

    def identity(self) -> str:
        font = file_identity(self.soundfont) if self.soundfont else ""
        return f"produced|{self.score.identity()}|{font}{self.sounds.identity() if self.sounds else ''}"

    def audio(self, sample_rate: int) -> np.ndarray:
        return produce(self.score.composition(), sample_rate, self.score.seed, self.soundfont, self.sounds)

    def notes(self) -> Notes:
        return self.score.composition().notes


@dataclass(frozen=True)
class NoiseSource:
    seed: int
    seconds: float
    sounds: SoundFolder | None = None
    has_notes = False

    def identity(self) -> str:
        return f"noise|{self.seed}|{self.seconds}|{self.sounds.identity() if self.sounds else ''}"

    def audio(self, sample_rate: int) -> np.ndarray:
        return noise(self.seed, self.seconds, sample_rate, self.sounds)

    def notes(self) -> Notes:
        raise KeynetError("noise has no notes: with feature=midi, set dataset.noise=0")


@dataclass(frozen=True)
class ExerciseSource:
    """A cadence, a scale or a row, dry and unaccompanied."""

    seed: int
    key: Key | None
    seconds: float
    has_notes = True

    def identity(self) -> str:
        return repr(self)

    def audio(self, sample_rate: int) -> np.ndarray:
        if self.seed % 4:
            return oscillators(self.notes(), sample_rate, self.seed)
        return render(self.notes(), sample_rate, seed=self.seed)

    def notes(self) -> Notes:
        return exercise(self.seed, self.key, self.seconds).notes


@dataclass(frozen=True)
class ToneSource:
    """One note on a plain oscillator."""

    seed: int
    key: Key
    has_notes = True

    def identity(self) -> str:
        return repr(self)

    def audio(self, sample_rate: int) -> np.ndarray:
        return oscillators(self.notes(), sample_rate, self.seed)

    def notes(self) -> Notes:
        return lone_note(self.seed, self.key)
