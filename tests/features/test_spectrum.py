import numpy as np
import pytest
import torch
from scipy import signal

from keynet.errors import KeynetError
from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.features.spectrum import Spectrum


@pytest.fixture(scope="module")
def spectrum():
    return Spectrum()


def chord(semitones=0):
    times = torch.arange(2 * SAMPLE_RATE) / SAMPLE_RATE
    return sum((2 * np.pi * note_frequency(note + semitones) * times).sin() for note in (50, 69, 78))[None]


def test_it_is_scipys_amplitude_spectrum_from_55_to_2000_hertz(spectrum):
    noise = torch.randn(1, 20_000, generator=torch.Generator().manual_seed(0))
    found = spectrum(noise)[0].numpy()
    transform = signal.ShortTimeFFT(signal.get_window("hann", 2048), 2048, SAMPLE_RATE)
    band = (transform.f >= 55) & (transform.f <= 2000)
    expected = np.abs(transform.stft(noise[0].numpy(), 0, len(found)))[band].T
    np.testing.assert_allclose(found, expected / expected.max(), atol=1e-4)


@pytest.mark.parametrize("semitones", [-5, -1, 0, 3, 6])
def test_transposing_the_frames_is_like_transposing_the_music(spectrum, semitones):
    moved, played = spectrum.transpose(spectrum(chord()), semitones), spectrum(chord(semitones))
    assert torch.cosine_similarity(moved.sum(1), played.sum(1)) > 0.95


def test_the_level_does_not_matter_and_silence_is_zero(spectrum):
    torch.testing.assert_close(spectrum(1e-4 * chord()), spectrum(chord()), atol=1e-4, rtol=0)
    assert not spectrum(torch.zeros(1, 5000)).any()


def test_an_empty_band_is_named():
    with pytest.raises(KeynetError, match="fewer than two bins"):
        Spectrum(lowest=500, highest=400)
