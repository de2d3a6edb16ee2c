"""A file's contents with no path, as an upload or a pipe gives them."""

import io
import os
import threading

import numpy as np
import pytest

import keynet
from keynet.detection.api import analyse_file
from keynet.detection.estimate import estimate_of
from tests.media import cut_off, write_as
from tests.music import KEY, OTHER_KEY, RATE, song


@pytest.mark.parametrize("name", ["song.wav", "notes.mid"])
def test_contents_in_any_form_get_the_answer_of_the_path(library, name):
    expected, data = keynet.detect(library / name), (library / name).read_bytes()
    for contents in (data, bytearray(data), memoryview(data), io.BytesIO(data)):
        assert keynet.detect(contents) == expected
    assert keynet.detect(bytearray(data), sample_rate=44100) == expected
    with (library / name).open("rb") as file:
        file.read(7)
        assert keynet.detect(file) == expected and file.tell() == 7


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["mp3", "aac", "ogg", "flac"])
@pytest.mark.parametrize("held_bytes", [2**25, 1000])
def test_a_pipe_of_any_format_and_size(tmp_path, monkeypatch, encoding, held_bytes):
    monkeypatch.setattr("keynet.io.contents._HELD_BYTES", held_bytes)
    monkeypatch.setattr("keynet.io.contents._CHUNK_BYTES", 700)
    path = write_as(tmp_path, song()[: 4 * RATE], RATE, encoding)
    reading, writing = os.pipe()

    def fill():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(path.read_bytes())

    threading.Thread(target=fill).start()
    with os.fdopen(reading, "rb") as pipe:
        assert keynet.detect(pipe) == keynet.detect(path)


def test_contents_that_are_cut_off_warn(tmp_path, caplog):
    assert keynet.detect(cut_off(write_as(tmp_path, song(KEY, KEY), RATE, "wav")).read_bytes()).key == KEY
    assert "<bytes>: the file is cut off" in caplog.text


class Broken:
    def read(self, size):
        raise RuntimeError("the connection\nbroke " * 99)


class Endless:
    def read(self, size):
        return bytes(size)


def closed():
    with io.BytesIO(b"RIFF") as file:
        return file


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "<bytes>: the file is empty"),
        (io.BytesIO(), "<file object>: the file is empty"),
        (np.random.default_rng(0).bytes(50_000), "not audio"),
        (bytearray((song() * 2**15).astype("<i2")), "not audio"),
        (b'{"error": "denied"}' * 20, "not audio"),
        (b"<html>\n404", "web page"),
        (b"MThd\0\0", "MIDI header"),
        (b"missing.mp3", "missing.mp3: no such file"),
        (io.StringIO("RIFF"), "open as text"),
        (closed(), "closed file"),
        (Broken(), "the connection broke"),
        (Endless(), "larger than the limit"),
    ],
    ids=range(12),
)
def test_an_error_is_one_short_line(monkeypatch, contents, cause):
    monkeypatch.setattr("keynet.io.contents._MAX_BYTES", 2**21)
    with pytest.raises(keynet.UnreadableFileError, match=cause) as raised:
        keynet.detect(contents, 44100)
    assert len(str(raised.value)) < 200 and str(raised.value).isprintable()


def test_a_span_has_its_own_key_and_times(library):
    path, part = str(library / "changing.flac"), len(song()) / RATE
    first, last = (analyse_file(path, True, None, span=span) for span in ((0, 3 * part), (3 * part, None)))
    assert (estimate_of(first).key, estimate_of(last).key) == (KEY, OTHER_KEY)
    assert first.duration + last.duration == pytest.approx(analyse_file(path, False, None).duration, abs=0.01)
