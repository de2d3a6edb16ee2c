"""A real recording's chroma, played back. It has what no generated tune does: how real singers and bands stray."""

import numpy as np
from scipy import fft

from keynet.synth.score.composition import RecordedChroma
from keynet.synth.sound.dsp import hertz

_LOOP_FRAMES = 16
_PARTIALS = np.arange(1, 9)


def play_chroma(
    recorded: RecordedChroma, length: int, sample_rate: int, cents: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The bass and the treble, each (length,) float32. Chroma has no octaves, so they are drawn."""
    hop = round(sample_rate / recorded.frame_rate)
    frames = -(-length // (hop * _LOOP_FRAMES)) * _LOOP_FRAMES
    own = np.round(np.arange(frames + 1) * hop / sample_rate * recorded.frame_rate).astype(int)
    chroma = np.pad(recorded.chroma, ((0, 1), (0, 0)))[own.clip(max=len(recorded.chroma))] ** rng.uniform(
        1.0, 1.6
    )
    stems = []
    for levels, lowest, octaves in (
        (chroma[:, :12], rng.integers(30, 38), 1),
        (chroma[:, 12:], rng.integers(48, 58), 2),
    ):
        pitches = lowest + np.arange(12 * octaves)
        shares = np.exp(rng.normal(0, 0.6 * (octaves > 1), (frames // 4 + 1, len(pitches)))).repeat(4, axis=0)
        gains = (levels[:, pitches % 12] * shares[: frames + 1]).astype(np.float32)
        tones = _looped_tones(pitches + cents / 100, hop * _LOOP_FRAMES, sample_rate, rng)
        by_frame = tones.reshape(len(pitches), _LOOP_FRAMES, hop).transpose(1, 0, 2)
        opening, closing = (
            (part.reshape(-1, _LOOP_FRAMES, len(pitches)).transpose(1, 0, 2) @ by_frame).transpose(1, 0, 2)
            for part in (gains[:-1], gains[1:])
        )
        stems.append(
            (opening + (closing - opening) * np.linspace(0, 1, hop, dtype=np.float32)).ravel()[:length]
        )
    return stems[0], stems[1]


def _looped_tones(pitches: np.ndarray, length: int, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """(pitches, length), which repeat without a seam. Each partial is a few lines, as of several players."""
    spectra = np.zeros((len(pitches), length // 2 + 1), np.complex64)
    shape = (len(pitches), len(_PARTIALS), 4)
    spread = 2 ** (rng.normal(0, rng.uniform(4, 16), shape) / 1200)
    lines = np.round((hertz(pitches)[:, None] * _PARTIALS)[..., None] * spread * length / sample_rate).astype(
        int
    )
    gains = (_PARTIALS ** -rng.uniform(0.9, 2.0))[:, None] * np.exp(2j * np.pi * rng.random(shape))
    rows = np.arange(len(pitches))[:, None, None]
    spectra[rows, lines.clip(max=length // 2)] = gains * (lines < 0.47 * length)
    return fft.irfft(spectra, length, norm="forward")
