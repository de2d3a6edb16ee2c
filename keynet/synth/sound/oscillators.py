"""Notes on plain oscillators, as in a test signal."""

import numpy as np

from keynet.synth.chance import pick, weighted
from keynet.synth.sound.dsp import hertz, seconds_axis, white_noise
from keynet.synth.sound.render import normalise
from keynet.theory import Notes


def oscillators(notes: Notes, sample_rate: int, seed: int) -> np.ndarray:
    """(samples,) float32: sines, or a few steady partials, with no room and seldom any noise."""
    rng = np.random.default_rng([seed, 5])
    partials = np.arange(1, weighted(rng, {1: 4, 2: 1, 3: 2, 5: 2, 8: 1.5, 15: 1.5}) + 1)
    if rng.random() < 0.25:  # a square or a triangle wave
        partials = partials[::2]
    gains, fading = partials ** -rng.uniform(0.7, 2), pick(rng, (0, 0, 1, 3)) / min(notes.duration, 1)
    cents = rng.uniform(-40, 40) * (rng.random() < 0.4)
    audio = np.zeros(round(notes.duration * sample_rate) + 1, np.float32)
    for start, end, pitch in notes.to_array().tolist():
        time = seconds_axis(int((end - start) * sample_rate), sample_rate)
        frequencies = (partials * hertz(pitch + cents / 100)).astype(np.float32)
        wave = (gains * (frequencies < sample_rate / 2)) @ np.sin(2 * np.pi * frequencies[:, None] * time)
        edges = (100 * np.minimum(time, time[::-1])).clip(max=1)
        audio[int(start * sample_rate) :][: len(time)] += wave * edges * np.exp(-fading * time)
    return normalise(
        audio + (rng.random() < 0.25) * 10 ** rng.uniform(-3, -0.5) * white_noise(rng, len(audio))
    )
