"""What musicians expect of the shipped models on loops and on whole songs."""

from itertools import product

import numpy as np
import pytest

import keynet
from keynet.synth.score.compose import compose
from keynet.synth.sound.render import render
from keynet.synth.studio.produce import produce
from keynet.theory import KEYS, Notes
from keynet.theory.scale import DEGREES, SCALE_NAMES
from tests.music import KEY, write_midi

RATE = 11025


def bar_of_chords(key, seconds):
    third = 3 if key.mode == "minor" else 4
    chords = ((0, third, 7), (5, 5 + third, 12), (7, 11, 14), (0, third, 7))
    return Notes.from_rows(
        (beat * seconds / 4, (beat + 1) * seconds / 4, 48 + key.tonic + step, 90, 0, 0)
        for beat, chord in enumerate(chords)
        for step in (chord[0] - 12, *chord)
    )


@pytest.mark.parametrize("key", KEYS[::5], ids=str)
def test_one_bar_at_180_bpm_has_its_key(tmp_path, key):
    notes = bar_of_chords(key, 4 * 60 / 180)
    assert keynet.detect(render(notes, RATE), RATE).key == key
    assert keynet.detect(write_midi(tmp_path / "bar.mid", notes)).key == key


def test_confidence_grows_with_the_length_heard_and_then_levels_off():
    bar = render(bar_of_chords(KEY, 2), RATE)[: 2 * RATE]
    doubts = [1 - keynet.detect(np.tile(bar, bars), RATE).confidence for bars in (1, 5, 30, 120)]
    assert doubts[0] > doubts[1] > doubts[2] == pytest.approx(doubts[3], abs=0.01)


@pytest.mark.parametrize("seconds", [0.5, 1.4, 4])
def test_a_short_bass_note_has_its_tonic_and_as_much_noise_has_no_key(seconds):
    times = np.arange(round(seconds * RATE) + 1) / RATE
    saw = sum(np.sin(2 * np.pi * partial * 98 * times) / partial for partial in range(1, 20))
    assert keynet.detect(saw, RATE).key.tonic == 7
    assert keynet.detect(np.random.default_rng(0).normal(size=len(times)), RATE).key is None


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "open"])
@pytest.mark.parametrize("partials", [(1,), (1, 3, 5, 7, 9), range(1, 11)], ids=["sine", "square", "saw"])
@pytest.mark.parametrize("seconds", [0.2, 3])
def test_a_plain_tone_has_its_root_and_no_scale(seconds, partials, model):
    times = np.arange(round(seconds * RATE)) / RATE
    for pitch in (45, 53, 60, 71):
        phases = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * times
        tone = sum(np.sin(partial * phases) / partial for partial in partials) * np.exp(-2 * times / seconds)
        estimate = keynet.detect(tone, RATE, model=model)
        assert (estimate.key.tonic, estimate.scale, estimate.root_only) == (pitch % 12, None, True)


@pytest.mark.slow
@pytest.mark.parametrize("model", [None, "open"])
@pytest.mark.parametrize("name", SCALE_NAMES)
def test_a_scale_played_up_and_down_is_named(tmp_path, name, model):
    rising = [*DEGREES[name], 12]
    steps = (rising + rising[-2::-1]) * 2
    notes = Notes.from_rows((0.4 * at, 0.4 * at + 0.4, 62 + step, 90, 0, 0) for at, step in enumerate(steps))
    assert keynet.detect(render(notes, RATE), RATE, model=model).scale == f"D {name}"
    assert keynet.detect(write_midi(tmp_path / "scale.mid", notes), model=model).scale == f"D {name}"


@pytest.mark.slow
def test_a_song_in_two_keys_is_mostly_given_the_longer_one_and_never_a_blend():
    is_longer = []
    for seed, semitones in product((4, 5, 6), (1, 2, 3, 10)):
        keys = (KEY, KEY.transpose(semitones))
        parts = (compose(seed, key, seconds, "pop") for key, seconds in zip(keys, (45, 30), strict=True))
        found = keynet.detect(np.concatenate([produce(part, RATE, seed) for part in parts]), RATE).key
        assert found in keys
        is_longer.append(found == KEY)
    assert sum(is_longer) >= 10


@pytest.mark.slow
def test_a_song_keeps_its_key_until_its_last_chorus_goes_up():
    def record(key, seconds):
        return produce(compose(3, key, seconds, "pop"), RATE, 3)

    verses = record(KEY, 90)
    assert [segment.key for segment in keynet.detect(verses, RATE, local=True).segments] == [KEY]
    estimate = keynet.detect(np.concatenate([verses, record(KEY.transpose(1), 22)]), RATE, local=True)
    assert [segment.key for segment in estimate.segments] == [KEY, KEY.transpose(1)]
    assert estimate.key == KEY and estimate.segments[1].start == pytest.approx(90, abs=5)
