from pathlib import Path

import librosa
import numpy as np
import pytest
from scipy import signal

from keynet.errors import KeynetError, UnreadableFileError
from keynet.synth.score.arrange import arrange
from keynet.synth.score.compose import KEYLESS_STYLES, compose
from keynet.synth.score.styles import STYLES
from keynet.synth.sound.render import render
from keynet.synth.sound.soundfont import sample_soundfont
from keynet.synth.sound.voice import sing
from keynet.synth.studio.effects import distort, through_mp3
from keynet.synth.studio.noise import noise
from keynet.synth.studio.produce import produce
from keynet.theory import KEYS, Notes

RATE = 11025
CLARINET = 71  # a piano's stretched partials read sharp


@pytest.fixture
def soundfont():
    path = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")  # Debian's fluid-soundfont-gm
    try:
        render(one_note(60), RATE, path)
    except KeynetError as error:
        pytest.skip(str(error))
    return path


def one_note(pitch, program=0):
    return Notes.from_rows([(0, 1, pitch, 100, program, 0)])


def heard_pitch(audio):
    frequencies = librosa.yin(
        audio[RATE // 5 : RATE * 4 // 5], fmin=50, fmax=1200, sr=RATE, frame_length=1024
    )
    return librosa.hz_to_midi(np.median(frequencies))


@pytest.mark.slow
@pytest.mark.parametrize("program", [0, 16, 25, 33, 40, 71])
@pytest.mark.parametrize(("pitch", "cents"), [(45, 0), (57, 30), (62, -30)])
def test_built_in_pitch_and_tuning(program, pitch, cents):
    audio = render(one_note(pitch, program), RATE, tuning_cents=cents)
    assert heard_pitch(audio) == pytest.approx(pitch + cents / 100, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("cents", [-35, 0, 35])
def test_soundfont_pitch_and_tuning(soundfont, cents):
    played = render(one_note(57, CLARINET), RATE, soundfont, cents)
    sampled = sample_soundfont(one_note(57, CLARINET), RATE, RATE, soundfont, cents)
    assert [heard_pitch(played), heard_pitch(sampled)] == pytest.approx([57 + cents / 100] * 2, abs=0.12)


def test_a_file_that_is_no_soundfont_is_named(tmp_path, soundfont):
    path = tmp_path / "notes.sf2"
    path.write_text("not a SoundFont at all")
    with pytest.raises(UnreadableFileError, match=r"notes\.sf2: not a SoundFont"):
        render(one_note(60), RATE, path)


@pytest.mark.slow
def test_singers_are_in_tune_on_average():
    pitches = [
        heard_pitch(sing(one_note(57), RATE, RATE, 30, np.random.default_rng(seed))) for seed in range(30)
    ]
    assert np.median(pitches) == pytest.approx(57.3, abs=0.12)
    assert 0.03 < np.std(pitches) < 0.5


def test_a_distorted_fifth_gains_the_octave_below():
    fifth = (
        np.sin(2 * np.pi * np.array([[220], [330]]) * np.arange(RATE) / RATE).sum(axis=0).astype(np.float32)
    )
    spectrum = np.abs(np.fft.rfft(distort(fifth, RATE, np.random.default_rng(0), 5.0)))
    assert spectrum[110] > 0.05 * spectrum[220]


def test_the_codec_keeps_the_sound():
    audio = render(compose(0, KEYS[0], 2, "ballad").notes, RATE)
    coded = through_mp3(audio, RATE, 32000)
    assert coded.shape == audio.shape
    assert signal.correlate(audio, coded).max() > 0.9 * np.linalg.norm(audio) * np.linalg.norm(coded)


@pytest.mark.slow
def test_a_record_keeps_the_pitch_classes_of_its_notes():
    likeness = []
    for seed in range(8):
        piece = compose(seed, KEYS[5 * seed % 24], 8, "ballad")
        notes = piece.notes.pitched()
        chroma = librosa.feature.chroma_stft(y=produce(piece, RATE, seed), sr=RATE, tuning=0.0).mean(axis=1)
        likeness.append(np.corrcoef(chroma, np.bincount(notes.pitch % 12, notes.end - notes.start, 12))[0, 1])
    assert np.mean(likeness) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0.0001, 0.05, 2])
def test_every_style_gives_finite_audio(seconds):
    for seed, style in enumerate((*STYLES, *KEYLESS_STYLES)):
        piece = compose(seed, KEYS[seed] if style in STYLES else None, seconds, style)
        record = produce(piece, RATE, seed)
        assert record.shape == (round(seconds * RATE),)
        for audio in (record, render(piece.notes, RATE), noise(seed, seconds, RATE)):
            assert audio.dtype == np.float32 and np.abs(audio).max() <= 1
        assert seconds < 1 or record.std() > 0.01


@pytest.mark.parametrize(
    "rows", [[], [(0, 1, 36, 90, 0, 1)], [(0.5, 0.5, 60, 90, 0, 0)], [(0, 2, 127, 1, 0, 0)]]
)
def test_odd_excerpts_are_produced(rows):
    for seed in range(6):
        assert np.isfinite(produce(arrange(Notes.from_rows(rows), seed, seed % 2 == 0), RATE, seed)).all()


def test_a_seed_fixes_the_sound():
    piece = compose(4, KEYS[4], 3, "rock")
    for make in (
        lambda seed: produce(piece, RATE, seed),
        lambda seed: render(piece.notes, RATE, seed=seed),
        lambda seed: noise(seed, 2, RATE),
    ):
        assert np.array_equal(make(1), make(1))
        assert not np.array_equal(make(1), make(2))


def test_a_soundfont_remembers_nothing_of_earlier_pieces(soundfont):
    first, _, again = (produce(compose(seed, KEYS[0], 3), RATE, seed, soundfont) for seed in (1, 2, 1))
    assert np.array_equal(first, again)


@pytest.mark.slow
def test_noise_favours_no_pitch_class():
    chromas = [librosa.feature.chroma_stft(y=noise(seed, 3, RATE), sr=RATE, tuning=0.0) for seed in range(30)]
    spreads = [chroma.mean(axis=1).std() / chroma.mean() for chroma in chromas]
    assert np.median(spreads) < 0.15
