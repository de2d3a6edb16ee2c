import librosa
import numpy as np
import pytest

from keynet.synth.score.exercises import exercise
from keynet.synth.sound.oscillators import oscillators
from keynet.theory import KEYS, Notes


@pytest.mark.slow
def test_exercises_keep_to_their_length_and_mostly_to_a_scale_of_their_key():
    shares = []
    for seed in range(200):
        key = KEYS[seed % 24]
        notes = exercise(seed, key, 20).notes
        assert 3.9 < notes.duration <= 20
        assert (notes.end > notes.start).all()
        tonic = librosa.midi_to_note(key.tonic, octave=False)
        modes = ("maj", "mix", "lyd") if key.mode == "major" else ("min", "dor", "phr")
        scales = [librosa.key_to_degrees(f"{tonic}:{mode}") for mode in modes]
        shares.append(max(np.isin(notes.pitch % 12, scale).mean() for scale in scales))
    assert np.mean(shares) > 0.95


def test_a_keyless_exercise_has_every_pitch_class():
    counts = {len(set(exercise(seed, None, 20).notes.pitch % 12)) for seed in range(40)}
    assert counts == {12}


def test_an_oscillator_sounds_its_note():
    for seed in range(10):
        audio = oscillators(Notes.from_rows([(0, 1, 69, 90, 0, False)]), 8000, seed)
        assert abs(np.abs(np.fft.rfft(audio)).argmax() - 440) <= 11
