"""A singing or speaking voice: harmonics shaped by moving formants, with breath and consonants."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from keynet.synth.sound.dsp import add_at, at_level, equalise, seconds_axis, wander, white_noise
from keynet.theory import Notes

_VOWELS = np.array(  # the first four formants, in Hz
    [
        (730, 1100, 2450, 3400),
        (530, 1850, 2500, 3500),
        (300, 2250, 3000, 3600),
        (520, 860, 2400, 3300),
        (330, 880, 2250, 3300),
        (660, 1700, 2400, 3400),
        (500, 1400, 2400, 3400),
    ]
)
_BANDWIDTHS = np.array([130, 160, 220, 280])
_FORMANT_GAINS = np.array([1.0, 0.9, 0.7, 0.5])
_TABLE_SIZE = 1024
_PARTIALS = np.arange(1, 41, dtype=np.float32)
_PHASES = np.exp(0.7j * _PARTIALS**2)  # spread out, so that a cycle has no sharp peak
_RELEASE_SECONDS = 0.05
_LEGATO_SECONDS = 0.08


class _Syllable(NamedTuple):
    start: float  # seconds
    pitch: np.ndarray  # (samples,) MIDI numbers
    gain: float


def sing(
    notes: Notes,
    length: int,
    sample_rate: int,
    tuning_cents: float,
    rng: np.random.Generator,
    vibrato: float | None = None,
) -> np.ndarray:
    """(length,) float32. The notes are sung one after another, never quite in tune.

    `vibrato` is in semitones to either side.
    """
    error, jitter = rng.uniform(0.04, 0.24), rng.uniform(0.06, 0.3)  # semitones
    vibrato, speed = vibrato or rng.uniform(0, 0.85) ** 2, 2 * np.pi * rng.uniform(4.8, 6.6)
    scoops, glide = rng.uniform(0.15, 0.75), rng.uniform(0.02, 0.08)
    drift = jitter * wander(rng, length + 1, 0.06 * sample_rate) + tuning_cents / 100
    syllables, previous, previous_end = [], 0.0, -1.0
    notes = notes.select(np.argsort(notes.start, kind="stable"))
    for start, end, pitch, velocity in np.stack(
        [notes.start, notes.end, notes.pitch, notes.velocity], 1
    ).tolist():
        first = round(start * sample_rate)
        held = (end - start) * (1 if rng.random() < 0.7 else rng.uniform(0.6, 1)) + _RELEASE_SECONDS
        unsteady = drift[first : first + int(held * sample_rate)]
        if len(unsteady) < 2:
            continue
        time = seconds_axis(len(unsteady), sample_rate)
        approach = min(max(previous - pitch, -5), 5) if start - previous_end < _LEGATO_SECONDS else 0.0
        if rng.random() < scoops:
            approach = -rng.uniform(0.5, 2.5)
        curve = (
            unsteady
            + (pitch + rng.normal(0, error))
            + approach * np.exp(time / (-glide * rng.uniform(0.6, 1.6)))
        )
        curve += vibrato * np.minimum(2.5 * time, 1) * np.sin(speed * time + rng.uniform(0, 6.3))
        if rng.random() < 0.3:
            curve -= rng.uniform(0.5, 3) * np.exp((time - held) / 0.06)
        syllables.append(_Syllable(start, curve, velocity / 100 * rng.uniform(0.45, 1.2)))
        previous, previous_end = pitch, end
    return _utter(syllables, length, sample_rate, rng)


def speak(length: int, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """(length,) float32: quick syllables whose pitch never settles."""
    middle, syllable = rng.uniform(45, 59), rng.uniform(0.13, 0.22)
    intonation = rng.uniform(1.5, 3) * wander(rng, length + 1, 0.25 * sample_rate) + middle
    intonation += 0.3 * wander(rng, length + 1, 0.015 * sample_rate)
    syllables, start = [], 0.0
    while start * sample_rate < length - 2:
        seconds = syllable * rng.uniform(0.6, 1.7)
        curve = intonation[int(start * sample_rate) :][: int(seconds * sample_rate)]
        first, last = rng.normal((0.8, -1.2), 1.0)
        slide = np.linspace(first, last, len(curve), dtype=np.float32)
        syllables.append(_Syllable(start, curve + slide, rng.uniform(0.5, 1.1)))
        start += seconds + (rng.uniform(0.1, 0.6) if rng.random() < 0.1 else 0)
    return _utter(syllables, length, sample_rate, rng)


def _utter(syllables: list[_Syllable], length: int, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    audio = np.zeros(length, np.float32)
    tract, slope = rng.uniform(0.92, 1.2), rng.uniform(0.5, 1.3)
    breath, roughness = 10 ** rng.uniform(-1.7, -0.7), rng.uniform(0, 0.55) ** 2
    longest = max((len(syllable.pitch) for syllable in syllables), default=0)
    noise = white_noise(rng, fft.next_fast_len(sample_rate + longest, real=True))
    air = at_level(equalise(noise, sample_rate, (150, 600, 2500, 8000), (-20, 0, -3, -15)))
    hiss = at_level(equalise(noise, sample_rate, (300, 2000, 4500), (-20, -6, 0)))
    rasp = 1 + roughness * wander(rng, len(noise), sample_rate / 150)
    for start, pitch, gain in syllables:
        count, offset = len(pitch), int(rng.integers(sample_rate // 2))
        frequency = 440 * np.exp2((pitch - 69) / 12)
        opening, closing = _vowel_tables(float(frequency[count // 2]), tract, slope, sample_rate, rng)
        index = np.cumsum(frequency * (_TABLE_SIZE / sample_rate), dtype=float).astype(int) & (
            _TABLE_SIZE - 1
        )
        progress = np.arange(count, dtype=np.float32) / count
        sound = opening.take(index) + (closing - opening).take(index) * progress
        sound = sound * rasp[offset:][:count] + breath * air[offset:][:count]
        time = seconds_axis(count, sample_rate)
        edges = np.minimum(time / rng.uniform(0.015, 0.06), time[::-1] / _RELEASE_SECONDS)
        first = round(start * sample_rate)
        add_at(audio, sound * np.minimum(edges, 1 - rng.uniform(0, 0.8) * progress) * gain, first)
        if rng.random() < 0.6:
            consonant = (hiss if rng.random() < 0.5 else air)[offset:][
                : int(rng.uniform(0.02, 0.1) * sample_rate)
            ]
            add_at(
                audio,
                consonant * np.hanning(len(consonant)) * rng.uniform(0.1, 0.5),
                first - len(consonant) // 2,
            )
    return audio


def _vowel_tables(
    frequency: float, tract: float, slope: float, sample_rate: int, rng: np.random.Generator
) -> np.ndarray:
    """(2, table) one cycle of each of two vowels, with an RMS of 1."""
    formants = _VOWELS[rng.integers(len(_VOWELS), size=2)] * tract * rng.uniform(0.92, 1.08, (2, 4))
    partials = frequency * _PARTIALS
    resonance = _FORMANT_GAINS / (1 + ((partials[:, None] - formants[:, None]) / _BANDWIDTHS) ** 2)
    gains = (0.13 + resonance.sum(axis=2)) * _PARTIALS**-slope * (partials < 0.45 * sample_rate)
    bins = np.zeros((2, _TABLE_SIZE // 2 + 1), np.complex64)
    bins[:, 1 : len(_PARTIALS) + 1] = gains / (np.linalg.norm(gains, axis=1, keepdims=True) + 1e-9) * _PHASES
    return fft.irfft(bins, norm="forward") * 0.5**0.5
