import numpy as np
import pytest

import keynet
from keynet.detection import fast
from keynet.detection.api import analyse_file
from keynet.detection.estimate import estimate_of
from keynet.inference.analysis import Analysis
from keynet.io.audio.excerpts import Excerpts
from keynet.theory import NO_KEY
from tests.media import cut_off, write_as
from tests.music import KEY, OTHER_KEY, RATE, song


def lasting(seconds, key=KEY):
    return np.resize(song(key), seconds * RATE)


@pytest.fixture
def decoded(monkeypatch):
    """The seconds of each block that is read by seeking."""
    seconds, read = [], Excerpts.read

    def counted(self, first, last):
        for block in read(self, first, last):
            seconds.append(len(block) / self.sample_rate)
            yield block

    monkeypatch.setattr(Excerpts, "read", counted)
    return seconds


def test_a_clear_key_is_settled_on_part_of_the_file(tmp_path, decoded):
    path = write_as(tmp_path, lasting(150), RATE, "wav")
    estimate = keynet.detect(path, fast=True)
    assert estimate.key == KEY and 30 < sum(decoded) < 80
    assert sum(estimate.probabilities.values()) == pytest.approx(estimate.tonalness)
    assert keynet.detect(path.read_bytes(), fast=True) == estimate


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["flac", "mp3"])
def test_an_unsettled_file_is_decoded_once_and_gets_the_full_answer(tmp_path, monkeypatch, decoded, encoding):
    monkeypatch.setattr(fast.Round, "settles", lambda stage: False)
    path = write_as(
        tmp_path, np.concatenate([np.zeros(RATE), lasting(32), lasting(32, OTHER_KEY)]), RATE, encoding
    )
    quick, full = keynet.detect(path, fast=True), keynet.detect(path)
    assert quick.probabilities == pytest.approx(full.probabilities, abs=1e-3)
    assert sum(decoded) == pytest.approx(65, abs=1.5)


def test_music_between_the_excerpts_is_not_missed(tmp_path):
    path = write_as(tmp_path, np.concatenate([lasting(4), np.zeros(56 * RATE)]), RATE, "wav")
    assert keynet.detect(path, fast=True).key == keynet.detect(path).key == KEY


def test_a_span_is_surveyed_alone(tmp_path, decoded):
    path = write_as(tmp_path, np.concatenate([lasting(100), lasting(50, OTHER_KEY)]), RATE, "wav")
    analysis = analyse_file(str(path), False, None, fast=True, span=(100, None))
    assert (estimate_of(analysis).key, analysis.duration) == (OTHER_KEY, 50) and decoded


def test_what_is_read_in_full(tmp_path, library, decoded):
    long = write_as(tmp_path, lasting(45), RATE, "wav")
    for path, local in (library / "song.wav", False), (library / "notes.mid", False), (long, True):
        assert keynet.detect(path, local=local, fast=True) == keynet.detect(path, local=local)
    assert not decoded


def test_a_bad_file_gets_its_usual_warning_or_error(tmp_path, caplog):
    path = cut_off(write_as(tmp_path, lasting(50), RATE, "flac"), 0.95)
    assert keynet.detect(path, fast=True).key == KEY and caplog.text.count("cut off") == 1
    with pytest.raises(keynet.UnreadableFileError, match="not audio"):
        keynet.detect(bytes(9999), fast=True)


def stage(best, second, error, tuning=0.0, index=3):
    probabilities = np.full(NO_KEY + 1, (1 - best - second) / (NO_KEY - 1))
    probabilities[[index, 0]] = best, second
    return fast.Round(Analysis(240, probabilities, 1.0, tuning, None), error, 0.2)


def test_the_rule():
    assert stage(0.8, 0.1, 0.5).settles(lead=4) and not stage(0.8, 0.1, 0.6).settles(lead=4)
    assert not stage(0.99, 0.001, 0.1, index=NO_KEY).settles()
    assert not stage(0.99, 0.001, 0.1, tuning=-45).settles()
    assert not stage(1.0, 0.0, np.inf).settles()
    confidences = [stage(0.8, 0.1, error).answer().probabilities[3] for error in (0, 0.5, 1)]
    assert confidences[0] == pytest.approx(0.8) and confidences[0] > confidences[1] > confidences[2]


def test_every_place_comes_once_and_the_first_are_spread():
    for places in range(1, 200):
        order = list(fast._spread(places))
        assert sorted(order) == list(range(places))
        assert np.diff([0, *sorted(order[:4]), places]).max() <= places / 4 + 1
