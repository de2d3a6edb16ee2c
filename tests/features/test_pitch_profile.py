import librosa
import numpy as np
import pytest
import torch

from keynet.errors import KeynetError
from keynet.features.base import SAMPLE_RATE
from keynet.features.pitch_profile import PitchProfile
from keynet.theory.scale import DEGREES

VARIANTS = ("quarter_tones", "tuned", "consonant")


def chord(amplitudes, cents=0, seconds=3):
    """Sines, from amplitudes by MIDI note, as a batch of one."""
    times = np.arange(seconds * SAMPLE_RATE) / SAMPLE_RATE
    tones = [
        amplitude * np.sin(2 * np.pi * librosa.midi_to_hz(note + cents / 100) * times)
        for note, amplitude in amplitudes.items()
    ]
    return torch.tensor(np.hanning(len(times)) * sum(tones), dtype=torch.float32)[None]


@pytest.mark.slow
def test_quarter_tones_match_the_same_steps_on_librosas_cqt():
    sound = chord({50: 1.0, 57.5: 0.5, 66: 0.3, 81: 0.6, 100: 0.2})
    lowest = librosa.midi_to_hz(47.5)
    settings = {"sr": SAMPLE_RATE, "fmin": lowest, "n_bins": 120, "bins_per_octave": 24}
    lengths, _ = librosa.filters.wavelet_lengths(freqs=lowest * 2 ** (np.arange(120) / 24), sr=SAMPLE_RATE)
    magnitudes = np.abs(librosa.cqt(sound[0].numpy(), hop_length=688, **settings)) / np.sqrt(lengths)[:, None]
    levels = librosa.util.normalize(librosa.amplitude_to_db(magnitudes, ref=np.max, top_db=30) + 30, norm=2)
    expected = np.roll(levels.reshape(5, 24, -1).mean(0), -1, axis=0).T
    frames = PitchProfile("quarter_tones", dynamic_range=30)(sound)[0]
    assert frames[15:35].numpy() == pytest.approx(expected[15:35], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS[1:])
def test_each_piece_of_a_batch_is_read_at_its_own_tuning(variant):
    sounds = torch.cat([chord({50: 1, 66: 1, 93: 1}, cents) for cents in (0, -40, -20, 30)])
    for profile in PitchProfile(variant)(sounds).mean(1):
        assert (profile > 0.2 * profile.max()).nonzero()[:, 0].tolist() == [2, 6, 9]


def test_the_consonance_filter_matches_taking_pitches_one_by_one():
    frames = torch.rand(200, 60, generator=torch.Generator().manual_seed(0))
    frames[::2] *= frames[::2] > 0.93
    scales = [{(tonic + degree) % 12 for degree in DEGREES["major"]} for tonic in range(12)]
    for frame, filtered in zip(frames, PitchProfile("consonant").keep_consonant(frames), strict=True):
        expected, taken = torch.zeros(60), set()
        for pitch in frame.argsort(descending=True).tolist():
            taken.add(pitch % 12)
            if not any(taken <= scale for scale in scales):
                break
            expected[pitch] = frame[pitch]
        assert torch.equal(filtered, expected)


def test_only_the_consonant_variant_drops_a_foreign_note():
    sound = chord({60: 1, 64: 1, 67: 1, 73: 0.3})
    assert PitchProfile("tuned")(sound)[0, 24, 1] > 0.01
    assert PitchProfile("consonant")(sound)[0, 24].nonzero()[:, 0].tolist() == [0, 4, 7]


@pytest.mark.parametrize("variant", VARIANTS)
def test_level_does_not_matter_and_silence_is_zero_with_a_finite_gradient(variant):
    sound = chord({60: 1, 64: 0.5}, seconds=1)
    sounds = torch.cat([sound, sound / 1000, 0 * sound]).requires_grad_()
    loud, soft, silent = frames = PitchProfile(variant)(sounds)
    assert torch.allclose(loud, soft, atol=1e-4)
    assert not silent.any()
    frames.sum().backward()
    assert sounds.grad.isfinite().all()
    assert sounds.grad[0].any()


def test_an_unknown_variant_is_named():
    with pytest.raises(KeynetError, match="expected one of quarter_tones, tuned, consonant"):
        PitchProfile("filtered")
