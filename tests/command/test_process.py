"""The command as a process: its jobs, its memory, and the ways it can be stopped."""

import json
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.command.running import KEYNET, keynet, records, start_keynet
from tests.library.tags.making import key_tag
from tests.media import write_as
from tests.music import KEY, RATE, song

pytestmark = pytest.mark.slow

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
MANY = ["song.wav"] * 5000  # more than any of these tests waits for


def children(process):
    return [
        int(child) for child in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


def test_jobs_change_neither_the_results_nor_their_order(library):
    names = ["changing.flac", "missing.wav", "notes.mid", "silence.wav", "song.wav"] * 3
    one, three = (keynet("--json", "--local", "-j", jobs, *names, cwd=library, status=1) for jobs in (1, 3))
    assert (one.stdout, one.stderr) == (three.stdout, three.stderr)
    assert [record["path"] for record in records(three)] == names


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("ending", ["ctrl-c", "kill", "closed pipe"])
def test_being_stopped_is_quiet_and_what_was_printed_stands(library, jobs, ending):
    with start_keynet("--json", "--jobs", jobs, *MANY, cwd=library, bufsize=0) as process:
        lines = [process.stdout.readline() for _ in range(3)]
        if ending == "closed pipe":
            process.stdout.close()
        else:
            os.killpg(process.pid, signal.SIGINT) if ending == "ctrl-c" else process.terminate()
            lines += process.stdout.readlines()
        # The stream ends only when the workers, which share it, have ended too.
        assert process.stderr.read() == b""
    assert process.returncode == {"ctrl-c": 130, "kill": 143, "closed pipe": 141}[ending]
    assert {json.loads(line)["key"] for line in lines} == {str(KEY)} and len(lines) < len(MANY)


@on_linux
def test_a_job_is_one_thread_and_ends_with_its_parent(library):
    with start_keynet("--jobs", 2, *MANY, cwd=library) as process:
        for _ in range(8):
            process.stdout.readline()
        threads = [
            len(list(Path(f"/proc/{pid}/task").iterdir())) for pid in (process.pid, *children(process))
        ]
        process.kill()
        assert process.communicate(timeout=120)[1] == b""
    assert threads == [1, 1, 1]


@on_linux
def test_a_worker_that_dies_costs_one_file_at_most(library):
    with start_keynet("--json", "--jobs", 2, *["song.wav"] * 60, cwd=library, bufsize=0) as process:
        first = process.stdout.readline()
        os.kill(children(process)[0], signal.SIGKILL)
        rest, errors = process.communicate(timeout=120)
    keys = [json.loads(line)["key"] for line in (first + rest).splitlines()]
    assert len(keys) == 60 and keys.count(None) == errors.count(b"died") == process.returncode <= 1


@on_linux
def test_a_full_disk_behind_stdout(library):
    with Path("/dev/full").open("w") as full, start_keynet(library / "notes.mid", stdout=full) as process:
        assert process.stderr.read() == b"error: No space left on device\n"
    assert process.returncode == 1


@on_linux
def test_three_hours_stay_under_400_mb(tmp_path):
    rate, path = 8000, tmp_path / "long.wav"
    samples = (song(rate=rate) * 2**15).astype(np.int16)
    with soundfile.SoundFile(path, "w", rate, 1, "PCM_U8") as file:
        for _ in range(3 * 3600 * rate // len(samples) + 1):
            file.write(samples)
    # Through a small parent, as a child's peak starts from the size of the process that made it.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    key, kibibytes = keynet("-c", measure, KEYNET, "-f", path, program=sys.executable).stdout.split()
    path.unlink()
    assert key == KEY.short and int(kibibytes) * 1024 < 400e6


def test_ctrl_c_while_tagging_leaves_every_file_whole(tmp_path):
    first = write_as(tmp_path, song(), RATE, "flac")
    paths = [first, *(shutil.copy(first, tmp_path / f"{number}.flac") for number in range(60))]
    samples = soundfile.read(first)[0]
    with start_keynet("--write-tags", "--jobs", 2, *paths) as process:
        process.stdout.readline()
        while process.poll() is None and not any(tmp_path.glob(".keynet-*")):
            time.sleep(0.001)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=120)[1] == b""
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    assert {key_tag(path) for path in paths} == {KEY.short, None}
    assert all(np.array_equal(soundfile.read(path)[0], samples) for path in paths[:10])


@on_linux
@pytest.mark.parametrize("library_name", ["_multiarray_umath", "onnxruntime_pybind11", "libavcodec"])
def test_ctrl_c_while_a_library_loads(library, library_name):
    with start_keynet("--jobs", 1, *MANY[:200], cwd=library) as process:
        while process.poll() is None and library_name not in Path(f"/proc/{process.pid}/maps").read_text():
            time.sleep(0.001)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=120)[1], process.returncode) == (b"", 130)
