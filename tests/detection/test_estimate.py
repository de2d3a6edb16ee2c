import copy
import json
import pickle

import mido
import numpy as np
import pretty_midi
import pytest

import keynet
from keynet.detection.estimate import estimate_of, spell_scale
from keynet.inference.analysis import Analysis
from keynet.theory import NO_KEY, Key
from keynet.theory.notation import Notation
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
        ({"plugins": 3}, "a module's name"),
    ],
)
def test_bad_arguments(library, arguments, cause):
    for source in [library / "song.wav"], [song(), RATE]:
        with pytest.raises(keynet.KeynetError, match=cause):
            keynet.detect(*source, **arguments)
