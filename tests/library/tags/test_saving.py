"""What becomes of the file itself, and the check that stands between a copy and its place."""

import errno
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import mutagen
import pytest

from keynet.errors import UnreadableFileError
from keynet.io.atomic import remove_leftovers
from keynet.library.tags import TAG_FIELDS, checking, reserve, reserving, saving, tag_file
from tests.library.tags.making import (
    A_MINOR,
    assert_refused,
    assert_tagged,
    by_taglib,
    frame,
    id3,
    key_tag,
    patch,
    song,
    with_fields,
    with_id3,
)

LONG_AGO = 10**18 + 123456000


@pytest.fixture
def path(tmp_path):
    return with_id3(song(tmp_path, "mp3"), id3(frame("TIT2", "Lamps") + frame("COMM", "", "First take")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"Lamps", b"Lumps", "would change its field 'title'"),
        (b"TIT2", b"XIT2", "would hide its field 'title'"),
        (b"First take", b"First tale", "would change its field 'comment"),
        (b"TKEY", b"XKEY", "would not find the new key"),
        (b"\0Am", b"\0Gm", "naming another key"),
        (None, bytes(40), "would change its audio"),
    ],
)
def test_a_faulty_copy_is_caught(path, monkeypatch, old, new, cause):
    write, sound = saving._write_copy, path.read_bytes()[2000:2040]
    monkeypatch.setattr(
        saving, "_write_copy", lambda *given: (write(*given), patch(given[1], old or sound, new))
    )
    assert_refused(path, cause, fields=["key", "comment"] if old == b"First take" else ["key"])


def test_a_dry_run_creates_no_file(path):
    os.utime(path.parent, ns=(LONG_AGO, LONG_AGO))
    before = path.read_bytes()
    changes = tag_file(path, A_MINOR, fields=["key", "comment", "key"], dry_run=True).changes
    assert list(map(str, changes)) == ["key: none -> 'Am'", "comment: 'First take' -> 'Am - First take'"]
    assert path.read_bytes() == before and path.parent.stat().st_mtime_ns == LONG_AGO


@pytest.mark.parametrize("keep_mtime", [False, True])
def test_the_time_of_change(path, keep_mtime):
    os.utime(path, ns=(LONG_AGO, LONG_AGO))
    tag_file(path, A_MINOR, keep_mtime=keep_mtime)
    assert (path.stat().st_mtime_ns == LONG_AGO) == keep_mtime


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_read_only_file_is_refused(path, dry_run):
    path.chmod(0o444)
    assert_refused(path, "read-only", dry_run=dry_run)


def test_permissions_and_owner_stay(path):
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    path.chmod(0o2660)
    before = path.stat()
    tag_file(path, A_MINOR)
    after = path.stat()
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)


def test_extended_attributes_stay(path):
    try:
        os.setxattr(path, "user.rating", b"5")
    except (OSError, AttributeError):
        pytest.skip("this file system has no extended attributes")
    tag_file(path, A_MINOR)
    assert os.getxattr(path, "user.rating") == b"5"


def test_a_file_whose_owner_a_copy_cannot_keep(path, monkeypatch):
    monkeypatch.setattr(saving, "_copy_attributes", lambda *_: False)
    assert_refused(path, "could not keep its owner")
    for roomy in (with_id3(song(path.parent, "mp3"), id3(bytes(99))), song(path.parent, "wav")):
        before = roomy.stat()
        tag_file(roomy, A_MINOR, keep_mtime=True)
        assert by_taglib(roomy) == {"INITIALKEY": ["Am"]}
        assert (roomy.stat().st_ino, roomy.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_symbolic_link_is_followed_and_a_hard_link_is_left(path):
    soft, hard, before = path.with_name("soft.mp3"), path.with_name("hard.mp3"), path.read_bytes()
    soft.symlink_to(path.name)
    hard.hardlink_to(path)
    tag_file(soft, A_MINOR)
    assert soft.is_symlink() and key_tag(path) == "Am" and hard.read_bytes() == before


@pytest.mark.parametrize("encoding", ["flac", "ogg", "opus", "aac", "wma"])
def test_padding_lets_another_user_s_file_be_tagged_in_place(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(saving, "_copy_attributes", lambda *_: False)
    path = song(tmp_path, encoding)
    mutagen.File(path).save(padding=lambda _: 1000)
    before = path.stat()
    assert_tagged(path, fields=["key", "grouping"])
    assert (path.stat().st_ino, path.stat().st_size) == (before.st_ino, before.st_size)


def test_another_programs_edit_in_the_meantime_is_kept(tmp_path, monkeypatch):
    path, check = song(tmp_path, "flac"), checking.check_copy
    monkeypatch.setattr(
        checking, "check_copy", lambda *given: (check(*given), with_fields(path, {"TITLE": "Lamps"}))
    )
    with pytest.raises(UnreadableFileError, match="changed while"):
        tag_file(path, A_MINOR)
    assert by_taglib(path) == {"TITLE": ["Lamps"]}


def test_a_change_that_keeps_the_size_and_the_time_is_noticed(path):
    with reserve(path) as reservation:
        before = path.stat()
        time.sleep(0.02)  # a tick of the file system's clock
        patch(path, b"Lamps", b"Lumps")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert_refused(path, "changed while", reservation=reservation)


@pytest.mark.skipif(sys.platform != "linux", reason="tries each way of asking that Linux has")
@pytest.mark.parametrize("way", ["lease", "/proc", "lsof"])
def test_a_file_that_is_open_for_writing_is_left(path, monkeypatch, way):
    if way == "lsof" and not shutil.which("lsof"):
        pytest.skip("needs lsof")
    if way != "lease":
        answer = reserving._lsof_shows_writer if way == "lsof" else lambda _: None
        monkeypatch.setattr(reserving, "_lease_shows_writer", lambda _: answer(path))
    with path.open("ab"):
        assert_refused(path, "open for writing")
    with path.open("rb"):
        assert_tagged(path)


def test_two_runs_on_one_file_take_turns(path):
    def tag(field):
        with reserve(path) as reservation:
            time.sleep(0.1)  # the analysis
            tag_file(path, A_MINOR, fields=[field], reservation=reservation)

    with ThreadPoolExecutor() as pool:
        list(pool.map(tag, TAG_FIELDS))
    assert [key_tag(path, field) for field in TAG_FIELDS] == ["Am"] * 3


def test_a_lock_that_is_never_released_is_not_waited_for(path, monkeypatch):
    monkeypatch.setattr(reserving, "_LOCK_WAIT_SECONDS", 0.1)
    with reserve(path):
        assert_refused(path, "locked")


def test_a_full_disk_leaves_the_original(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    assert_refused(path, "no space left")


@pytest.mark.slow
def test_a_process_that_dies_leaves_the_original_and_a_copy_that_can_be_found(path):
    before = path.read_bytes()
    code = (
        "import os, sys, keynet, keynet.library.tags\n"
        "os.fsync = lambda _: (print(os.getpid(), flush=True), os._exit(7))\n"
        "keynet.library.tags.tag_file(sys.argv[1], keynet.Key(0, 'major'))"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True)
    assert done.returncode == 7 and path.read_bytes() == before and len(list(path.parent.iterdir())) == 2
    remove_leftovers(path, int(done.stdout))
    assert list(path.parent.iterdir()) == [path]
