import copy
import json
import pickle

import mido
import music21
import numpy as np
import pretty_midi
import pytest
import torch
from scipy.signal import butter, sosfilt

import keynet
from keynet.detection.estimate import estimate_of, fields_of, second_key, spell_scale
from keynet.inference.analysis import Analysis
from keynet.models.checkpoint import load_model
from keynet.theory import NO_KEY, SCALES, Key
from keynet.theory.notation import Notation
from keynet.theory.timeline import segments_of
from tests.command import running
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, cadences, song, write_midi


def estimate_with(cases, answer=KEY.index):
    probabilities, scale_cases = np.full(NO_KEY + 1, 0.2 / NO_KEY), np.full((NO_KEY, 5), 0.2)
    probabilities[answer], scale_cases[KEY.index] = 0.8, cases
    return estimate_of(Analysis(9.0, probabilities, 1.0, 0.0, None, scale_cases=scale_cases))


def test_a_scale_is_on_the_keys_tonic_and_is_no_surer_than_the_key():
    estimate = estimate_with([0.2, 0.5, 0.1, 0.1, 0.1])
    assert (estimate.key, estimate.scale, estimate.root_only) == (KEY, "F# dorian", False)
    assert estimate.scale_confidence == pytest.approx(0.4)
    assert spell_scale(estimate, Notation("camelot", "flats")) == "Gb dorian"


def test_notes_that_settle_no_scale():
    unsettled, root = estimate_with([0.2, 0, 0, 0.7, 0.1]), estimate_with([0.2, 0, 0, 0.1, 0.7])
    no_key = estimate_with([0.2, 0, 0, 0.1, 0.7], answer=NO_KEY)
    assert [(each.scale, each.scale_confidence) for each in (unsettled, root, no_key)] == [(None, None)] * 3
    assert (unsettled.root_only, root.root_only, no_key.root_only) == (False, True, False)


@pytest.mark.slow
def test_to_dict_gives_what_the_command_prints(library):
    path = library / "changing.flac"
    record = running.answers("--local", "--probabilities", path)["changing"]
    fields = keynet.detect(path, local=True).to_dict(probabilities=True)
    assert {"path": str(path)} | json.loads(json.dumps(fields)) == record


def test_a_segment_has_its_tuning_and_is_still_three_values():
    (segment,) = keynet.detect(song(cents=-20.0), RATE, local=True).segments
    assert isinstance(segment, keynet.Segment) and len(segment) == 3
    for each in segment, copy.deepcopy(segment), pickle.loads(pickle.dumps(segment)):
        assert each == (0, segment.end, KEY) and each.tuning_cents == pytest.approx(-20, abs=4)


@pytest.mark.parametrize("kind", ["audio", "midi", "samples"])
def test_a_time_range_has_its_own_key_and_the_times_of_the_whole(tmp_path, library, kind):
    keys = (KEY, KEY, KEY, OTHER_KEY, OTHER_KEY)
    source = {
        "audio": [library / "changing.flac"],
        "midi": [write_midi(tmp_path / "notes.mid", cadences(*keys))],
        "samples": [song(*keys), RATE],
    }[kind]
    found = keynet.detect(*source, start=3 * SECONDS + 1.5, end=4.5 * SECONDS, local=True)
    assert found.key == OTHER_KEY and keynet.detect(*source, end=SECONDS).key == KEY
    assert (found.segments[0].start, found.segments[-1].end) == pytest.approx((37.5, 54), abs=0.01)
    with pytest.raises(keynet.KeynetError, match=r"before 99\.0 s"):
        keynet.detect(*source, start=99)


def test_objects_of_the_midi_libraries(library):
    path = library / "notes.mid"
    parsed = pretty_midi.PrettyMIDI(str(path))
    assert keynet.detect(parsed).key == keynet.detect(mido.MidiFile(path)).key == OTHER_KEY
    for note in parsed.instruments[0].notes:
        note.pitch += 2
    assert keynet.detect(parsed).key == Key(5, "major")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": 3}, "model is of type int"),
        ({"model": ["open"]}, "model is of type list"),
        ({"model": ""}, "a folder"),
        ({"start": "1:00"}, "expected a number"),
        ({"start": 5, "end": 2}, "after the start"),
        ({"plugins": "no_such_plugin"}, "cannot import"),
        ({"sensitivity": "medium"}, "low, normal"),
        ({"plugins": 3}, "a module's name"),
    ],
)
def test_bad_arguments(library, arguments, cause):
    for source in [library / "song.wav"], [song(), RATE]:
        with pytest.raises(keynet.KeynetError, match=cause):
            keynet.detect(*source, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("scale", SCALES, ids=str)
def test_the_notes_are_those_that_music21_spells(scale):
    tonic = str(scale).split()[0]
    pitches = music21.key.Key(tonic[0] + tonic[1:].replace("b", "-"), scale.name).pitches[:7]
    estimate = keynet.Estimate(scale.key, 1.0, None, 1.0, 0.0, scale=str(scale))
    assert list(estimate.notes) == [pitch.name.replace("-", "b") for pitch in pitches]


def test_the_fuller_answers():
    estimate = estimate_with([0.2, 0, 0, 0.7, 0.1])
    assert estimate.runner_up_confidence == pytest.approx(0.2 / 24)
    assert estimate.mix_confidence == pytest.approx(0.8 + 3 * 0.2 / 24)
    assert " ".join(estimate.notes) == "F# G# A B C# D E"
    assert fields_of(estimate, Notation("camelot", "flats"))["notes"][:3] == ["Gb", "Ab", "Bbb"]
    assert estimate_with([0.2, 0, 0, 0.1, 0.7]).notes == ("F#",)
    no_key = estimate_with([1, 0, 0, 0, 0], answer=NO_KEY)
    assert (no_key.mix_confidence, no_key.notes, no_key.start_key) == (None, None, None)


def test_a_bridge_and_a_lift_are_placed_within_two_seconds():
    bridge, lift = KEY.transpose(3), KEY.transpose(1)
    music = np.pad(song(KEY, KEY, KEY, bridge, bridge, KEY, KEY, lift, lift), (5 * RATE, 0))
    found = keynet.detect(music, RATE, local=True)
    assert [each.key for each in found.segments] == [None, KEY, bridge, KEY, lift]
    assert [each.start - 5 for each in found.segments[1:]] == pytest.approx(
        SECONDS * np.array([0, 3, 5, 7]), abs=2
    )
    assert all(0.5 < each.confidence <= 1 for each in found.segments)
    assert (found.start_key, found.end_key) == (KEY, lift)
    assert second_key(found)[1] == pytest.approx(2 / 9, abs=0.03)


@pytest.mark.slow
@torch.inference_mode()
def test_a_mix_has_the_same_tracks_in_evaluation():
    keys, rate = [KEY.transpose(step) for step in (0, 7, 1, 4, 9)], 11025
    tracks = [
        song(*[key] * 4, rate=rate, cents=cents) for key, cents in zip(keys, (0, 30, -25, 0, 40), strict=True)
    ]
    mix, model = np.concatenate(tracks), load_model("pretrained-audio")
    scored = segments_of(model.timed_classes(model.feature(torch.from_numpy(mix)[None])[0])["key"])
    found = keynet.detect(mix, rate, local=True).segments
    assert [each.key for each in found] == [each.key for each in scored] == keys
    assert [each.start for each in found] == pytest.approx([each.start for each in scored], abs=0.15)


@pytest.mark.parametrize("model", [None, "open"])
def test_a_telephones_band_keeps_the_key(model):
    band = butter(6, (300, 3400), "bandpass", fs=RATE, output="sos")
    for key in KEY, OTHER_KEY:
        assert keynet.detect(sosfilt(band, song(key)), RATE, model=model).key == key
