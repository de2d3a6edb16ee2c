"""Hum and line-up tones count as silence, and the tuning follows the music."""

import numpy as np
import pytest
import torch

import keynet
from keynet.features.base import SAMPLE_RATE, note_frequency
from keynet.features.batching import frames_of
from keynet.features.pitchgram import Pitchgram
from keynet.features.spectral.tuning_changes import find_sections
from keynet.models.build import build_model
from keynet.models.checkpoint import load_model, save_model
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from tests.music import KEY, OTHER_KEY, SECONDS, song

RATE = SAMPLE_RATE
SETTINGS = {"ignore_hum": True, "follow_tuning": True}
FEATURE = Pitchgram(**SETTINGS)
SAW = 1 / np.arange(1, 12)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    shipped = load_model("pretrained-audio")
    model = build_model(shipped.config["model"], shipped.config["feature"] | SETTINGS)
    model.load_state_dict(shipped.state_dict())
    save_model(path := tmp_path_factory.mktemp("model") / "model.ckpt", model, {})
    return path


def tone(hertz, seconds, partials=(1,), hiss=0.0, vibrato=0.0):
    """With a root mean square of 1, before the hiss. `vibrato` is in cents to either side."""
    times = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(hertz * 2 ** (vibrato / 1200 * np.sin(2 * np.pi * 5.5 * times))) / RATE
    wave = sum(size * np.sin(number * phase) for number, size in enumerate(partials, 1))
    return (wave / wave.std() + hiss * np.random.default_rng(0).normal(size=len(times))).astype(np.float32)


def share_heard(samples):
    return float((FEATURE(torch.from_numpy(samples)[None])[0].amax(-1) > 0).float().mean())


@pytest.mark.slow
@pytest.mark.parametrize("hiss", [0, 1])
@pytest.mark.parametrize("hertz", [50, 49.9, 60, 60.1])
@pytest.mark.parametrize(
    "partials", [(1,), SAW, (0, 1, 0, 0.5, 0, 0.3), [1, 0] * 14 / np.arange(1, 29) ** 0.5]
)
def test_hum_is_silence(hertz, partials, hiss):
    assert share_heard(tone(hertz, 6, partials, hiss) / 500) == 0


@pytest.mark.slow
def test_held_notes_and_chords_are_heard():
    for note in range(24, 96):
        for partials in (1,), SAW[: int(5000 / note_frequency(note))]:
            assert share_heard(tone(note_frequency(note), 4, partials)) == 1, note
    chord = sum(tone(note_frequency(note), 8, SAW) for note in (31, 43, 47, 50))
    assert share_heard(chord) == share_heard(chord + 3 * tone(50, 8)) == 1


def test_a_dying_bass_note_at_the_pitch_of_hum_is_heard():
    note = tone(50, 2) * np.exp(-np.arange(2 * RATE) / RATE * 2, dtype=np.float32)
    assert share_heard(np.tile(note, 4)) == 1


@pytest.mark.slow
def test_hum_around_music_gives_the_answer_of_silence(model):
    music = song(rate=RATE)
    padded = np.pad(music, (20 * RATE, 40 * RATE))
    hum = 0.018 * music.std() * tone(60, len(padded) / RATE, SAW, hiss=0.2)
    clean, found = (keynet.detect(each, RATE, model=model, local=True) for each in (padded, padded + hum))
    assert found.key == KEY and found.confidence == pytest.approx(clean.confidence, abs=0.03)
    assert [each.key for each in found.segments] == [None, KEY, None]
    assert found.segments[1][:2] == pytest.approx(clean.segments[1][:2], abs=1.5)
    assert keynet.detect(hum, RATE, model=model) == keynet.detect(0 * hum, RATE, model=model)


@pytest.mark.slow
@pytest.mark.parametrize("hertz", [1000, 997, 400, 440])
def test_a_line_up_tone_changes_neither_key_nor_tuning(model, hertz):
    music, line_up = song(OTHER_KEY, rate=RATE), 0.1 * tone(hertz, 30)
    found = keynet.detect(np.concatenate([line_up, music]), RATE, model=model)
    assert (found.key, found.tuning_cents) == (OTHER_KEY, pytest.approx(0, abs=3))
    assert share_heard(line_up) == (hertz == 440)  # which on its own is a note


def test_each_track_of_a_mix_has_the_key_and_tuning_that_it_has_alone(model):
    tracks = [(KEY, 42.0), (OTHER_KEY, -35.0), (KEY.transpose(7), 10.0), (KEY, -40.0)]
    mix = np.concatenate([song(key, key, rate=RATE, cents=cents) for key, cents in tracks])
    segments = keynet.detect(mix, RATE, model=model, local=True).segments
    assert [(each.key, each.tuning_cents) for each in segments] == [
        (key, pytest.approx(cents, abs=5)) for key, cents in tracks
    ]
    assert np.diff([start for start, _, _ in segments]) == pytest.approx(2 * SECONDS, abs=2)


@pytest.mark.slow
def test_a_short_track_of_a_mix_keeps_its_key_between_tracks_of_the_same_tuning():
    tracks = [
        (KEY, 40.0, 30),
        (OTHER_KEY, -35.0, 30),
        (KEY, 0.0, 50),
        (KEY.transpose(2), 0.0, 22),
        (KEY, 0.0, 50),
    ]
    mix = np.concatenate(
        [
            render(compose(3, key, seconds, "pop").notes, RATE, tuning_cents=cents)
            for key, cents, seconds in tracks
        ]
    )
    assert [each.key for each in keynet.detect(mix, RATE, local=True).segments] == [
        key for key, _, _ in tracks
    ]


@pytest.mark.slow
def test_sections_begin_where_the_tuning_changes():
    random = np.random.default_rng(0)
    for _ in range(20):
        lengths = random.integers(150, 1500, size=random.integers(1, 30))
        angles = np.cumsum(random.uniform(1.5, 2 * np.pi - 1.5, len(lengths))).repeat(lengths)
        vectors = 20 * np.stack([np.cos(angles), np.sin(angles)], -1) + random.normal(0, 3, (len(angles), 2))
        sections = find_sections(torch.tensor(vectors)[None], torch.ones(1, len(angles)), 5.4)[0].unique()
        assert all(
            np.abs(sections.numpy() - start).min() <= 2 * 5.4 for start in np.cumsum(lengths) - lengths
        )
        assert len(sections) <= 1.2 * len(lengths) + 1


@pytest.mark.parametrize("vibrato", [35, 50, 60])
@pytest.mark.parametrize("cents", [0, -25])
def test_a_wide_vibrato_is_tuned_to_its_centre(vibrato, cents):
    notes = (note_frequency(note + cents / 100) for note in (57, 60, 64, 69, 67, 65, 64, 62, 60, 59, 57))
    tune = np.concatenate([tone(hertz, 0.8, SAW, vibrato=vibrato) for hertz in notes])
    assert FEATURE.frames_and_tuning(torch.from_numpy(tune)[None])[1].item() == pytest.approx(cents, abs=12)


def test_ordinary_music_has_the_frames_that_it_has_without_the_settings():
    music = torch.from_numpy(song(KEY, OTHER_KEY, rate=RATE, cents=-20.0))[None]
    torch.testing.assert_close(FEATURE(music), Pitchgram()(music))


def test_padding_in_a_batch_changes_nothing_and_gradients_are_finite():
    music = song(rate=RATE)
    pieces = [
        torch.tensor(np.concatenate(parts), requires_grad=True)
        for parts in ([music, tone(50, 5) / 99], [music, song(rate=RATE, cents=40.0)], [0 * music[:9000]])
    ]
    together = frames_of(FEATURE, pieces)
    for piece, frames in zip(pieces, together, strict=True):
        torch.testing.assert_close(frames, FEATURE(piece[None])[0], atol=1e-3, rtol=0)
    torch.cat(together[:2]).sum().backward()
    assert all(piece.grad.isfinite().all() and piece.grad.any() for piece in pieces[:2])
