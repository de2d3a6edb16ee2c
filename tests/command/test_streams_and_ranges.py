"""`--live`, `--raw`, `--start` and `--end`."""

import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import keynet
from tests.command.running import call, start_keynet
from tests.media import write_audio
from tests.music import KEY, OTHER_KEY, RATE, SECONDS, song

RAW = f"s16le:{RATE}:2"


def raw_stereo(samples):
    return np.repeat(samples * 2**14, 2).astype("<i2").tobytes()


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@pytest.mark.slow
def test_a_line_at_each_change_of_key(library, monkeypatch):
    pipe_in(monkeypatch, (library / "changing.flac").read_bytes())
    first, second = map(json.loads, call("--live", "--json", "-").out.splitlines())
    assert (first["key"], second["key"]) == (str(KEY), str(OTHER_KEY))
    assert first["time"] <= 5 and 3 * SECONDS < second["time"] <= 3 * SECONDS + 15
    assert (
        call("--live", "--notation", "camelot", library / "song.wav", terminal=True).out.split()[1] == "11A"
    )


@pytest.mark.slow
def test_a_line_comes_while_the_stream_is_open_and_ctrl_c_ends_it():
    with start_keynet("--live", "--raw", RAW, "-", stdin=subprocess.PIPE) as process:
        process.stdin.write(raw_stereo(song()[: 6 * RATE]))
        process.stdin.flush()
        assert process.stdout.readline().decode().endswith(f"\t{KEY}\n")
        process.send_signal(signal.SIGINT)
        assert (process.wait(120), process.stderr.read()) == (130, b"")


def test_a_stream_that_cannot_be_read(monkeypatch):
    pipe_in(monkeypatch, b"")
    assert call("--live", "-", status=1).err == "error: -: the stream is empty\n"
    assert "missing.wav: no such file" in call("--live", "missing.wav", status=1).err


def test_raw_samples_from_stdin_and_from_a_file(tmp_path, monkeypatch):
    pipe_in(monkeypatch, raw_stereo(song()))
    (tmp_path / "a.pcm").write_bytes(raw_stereo(song(OTHER_KEY)))
    assert call("--raw", RAW, "-", tmp_path / "a.pcm") == (f"-\t{KEY}\n{tmp_path}/a.pcm\t{OTHER_KEY}\n", "")


def test_a_range_has_the_answer_of_detect(library):
    path = library / "changing.flac"
    record = json.loads(call("--json", "--local", "--start", "0:38", "--end", 58.5, path).out)
    assert record == {"path": str(path), **keynet.detect(path, local=True, start=38, end=58.5).to_dict()}
    assert [(each["start"], each["end"], each["key"]) for each in record["segments"]] == [
        (38, 58.5, str(OTHER_KEY))
    ]
    assert call("-f", "--end", 30, path).out == f"{KEY.short}\n"
    assert "before 3600.0 s" in call("--start", "1:00:00", path, status=1).err


def test_a_range_counts_from_the_start_of_a_cue_sheet_s_track(library, tmp_path):
    tracks = "TRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:15:00"
    Path(sheet := tmp_path / "mix.cue").write_text(f'FILE "{library}/changing.flac" WAVE\n{tracks}')
    done = call("--start", 24, sheet, status=1)
    assert done.out.endswith(f"#02\t{OTHER_KEY}\n") and "#01: the track ends at 15.0 s" in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--start soon a.wav", "is not a time"),
        ("--start nan a.wav", "is not a time"),
        ("--start 1:00 --end 60 a.wav", "after the start"),
        ("--end 0 a.wav", "after the start"),
        ("--raw s16le -", "FORMAT:RATE:CHANNELS"),
        (f"--raw {RAW} .", "not a folder"),
        (f"--raw {RAW} --write-tags a.pcm", "no tags"),
        ("--live a.wav b.wav", "takes one file"),
        ("--live --write-tags a.wav", "--live cannot go with --write-tags"),
        ("--live --model pretrained-midi -", "MIDI notes"),
    ],
)
def test_a_wrong_call(arguments, cause):
    assert cause in call(*arguments.split(), status=2).err


@pytest.mark.slow
def test_the_table_tells_of_a_second_key_and_the_pipe_does_not(library):
    path = library / "changing.flac"
    _, row, note = call(path, terminal=True).out.splitlines()
    assert row.startswith(str(KEY)) and note[5:] == f" of it is in {OTHER_KEY}; --local shows where"
    assert int(note[:4]) == pytest.approx(40, abs=5)
    assert call(path).out == f"{path}\t{KEY}\n" and "of it is" not in call("--local", path, terminal=True).out
    assert len(call(library / "song.wav", terminal=True).out.splitlines()) == 2
    record = json.loads(call("--json", "--local", path).out)
    assert (record["start_key"], record["end_key"]) == (str(KEY), str(OTHER_KEY))


@pytest.mark.slow
def test_a_higher_sensitivity_finds_more_changes_and_finds_them_sooner(tmp_path):
    path, lab = tmp_path / "bridge.wav", tmp_path / "bridge.lab"
    write_audio(path, song(*[KEY] * 3, KEY.transpose(3), *[KEY] * 3), RATE)
    counts, times = [], []
    for sensitivity in ("low", "high"):
        record = json.loads(call("--json", "--local", "--lab", lab, "--sensitivity", sensitivity, path).out)
        expected = keynet.detect(path, local=True, sensitivity=sensitivity).to_dict()["segments"]
        assert record["segments"] == expected and len(lab.read_text().splitlines()) == len(expected)
        counts.append(len(expected))
        times.append(float(call("--live", "--sensitivity", sensitivity, path).out.splitlines()[1].split()[0]))
    assert counts[0] < counts[1] and times[0] > times[1]
