"""Altered copies of a piece's audio. Each is a source of its own, so its features are cached like any other's."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
import torch

from keynet.data.piece import Piece, Source
from keynet.errors import KeynetError
from keynet.theory import Notes, Segment

_DETUNING_CENTS = 20.0


@dataclass(frozen=True)
class AlteredSource:
    """Played `cents` sharp, as by a fast tape, then through effects drawn from `effects_seed`, if there is one."""

    original: Source
    cents: float
    effects_seed: int | None = None
    has_notes = False

    def identity(self) -> str:
        return f"{self.original.identity()}|{self.cents}|{self.effects_seed}"

    def audio(self, sample_rate: int) -> np.ndarray:
        samples = self.original.audio(round(sample_rate / 2 ** (self.cents / 1200)))
        if self.effects_seed is None or not samples.any():
            return samples
        return _apply_effects(samples, sample_rate, np.random.default_rng(self.effects_seed))

    def notes(self) -> Notes:
        raise KeynetError("detuning and waveform augmentation need an audio feature, not feature=midi")


def altered(piece: Piece, cents: float, effects_seed: int | None = None) -> Piece:
    speed = 2 ** (cents / 1200)
    segments = tuple(Segment(start / speed, end / speed, key) for start, end, key in piece.segments)
    return replace(piece, source=AlteredSource(piece.source, cents, effects_seed), segments=segments)


def augmented_copy(piece: Piece, copy: int) -> Piece:
    seed = zlib.crc32(f"{piece.name}|{copy}".encode(errors="surrogateescape"))
    return altered(piece, round(np.random.default_rng(seed).uniform(-1, 1) * _DETUNING_CENTS), seed)


def _apply_effects(samples: np.ndarray, sample_rate: int, random: np.random.Generator) -> np.ndarray:
    """EQ, then overdrive or not, then noise."""
    # torchaudio fails on import beside some builds of torch, which must not stop runs that never need it.
    try:
        from torchaudio import functional
    except (ImportError, OSError) as error:
        raise KeynetError(f"waveform augmentation needs torchaudio, which fails to load: {error}") from None

    waveform = torch.from_numpy(samples / np.abs(samples).max() / 8)[None]
    for _ in range(2):
        centre = 60 * 2 ** random.uniform(0, 6)
        waveform = functional.equalizer_biquad(waveform, sample_rate, centre, gain=random.uniform(-9, 9))
    if random.random() < 0.4:
        waveform = functional.overdrive(waveform, gain=random.uniform(12, 30))
    noise = torch.from_numpy(random.standard_normal(waveform.shape, dtype=np.float32))
    return functional.add_noise(waveform, noise, torch.tensor([random.uniform(10, 40)]))[0].numpy()
