import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from keynet.errors import KeynetError
from keynet.io.outputs import refuse_input_as_output, writing_output


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.lab").write_text("typed")
    return tmp_path / "a.lab"


def write(path, text):
    warnings = []
    with writing_output(path, warnings.append) as temporary:
        temporary.write_text(text)
    return warnings


def contents(folder):
    return {each.name: each.read_text() for each in folder.iterdir()}


@pytest.mark.parametrize("has_links", [True, False])
def test_every_earlier_version_is_kept_and_named(path, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    assert write(path, "first") == [f"{path} was already there, and is kept as a.old-1.lab"]
    assert write(path, "second")[0].endswith("a.old-2.lab")
    assert contents(path.parent) == {"a.lab": "second", "a.old-1.lab": "typed", "a.old-2.lab": "first"}


def test_the_same_contents_change_nothing(path):
    before = path.stat()
    assert write(path, "typed") == [] and contents(path.parent) == {"a.lab": "typed"}
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_an_empty_file_is_not_worth_keeping(path):
    path.write_text("")
    assert write(path, "new") == [] and contents(path.parent) == {"a.lab": "new"}


def test_a_failure_moves_nothing(path):
    with pytest.raises(KeyboardInterrupt), writing_output(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert contents(path.parent) == {"a.lab": "typed"}


def test_a_link_and_the_permissions_stay(path):
    path.chmod(0o600)
    (link := path.with_name("link.lab")).symlink_to(path.name)
    write(link, "new")
    assert contents(path.parent) == {"a.lab": "new", "link.lab": "new", "a.old-1.lab": "typed"}
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600


def test_the_longest_name_can_be_kept(tmp_path):
    for text in "ab":
        write(tmp_path / ("é" * 125 + ".lab"), text)
    assert sorted(contents(tmp_path).values()) == ["a", "b"]


@pytest.mark.slow
def test_writers_at_the_same_moment_lose_nothing(tmp_path):
    texts = [f"run {number}" for number in range(200)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda text: write(tmp_path / "model.ckpt", text), texts))
    assert sorted(contents(tmp_path).values()) == sorted(texts)


def test_an_empty_file_that_is_filled_at_the_last_moment_is_kept(path, monkeypatch):
    replace = Path.replace

    def fill_first(source, destination):
        path.write_text("theirs")
        return replace(source, destination)

    path.write_text("")
    monkeypatch.setattr(Path, "replace", fill_first)
    write(path, "new")
    assert contents(path.parent) == {"a.lab": "new", "a.old-1.lab": "theirs"}


def test_a_name_that_was_taken_is_never_written_over(path, monkeypatch):
    # A second look would find it free, as when one run has moved the file and a third is about to put its own there.
    monkeypatch.setattr(Path, "exists", lambda _: False)
    write(path, "new")
    assert contents(path.parent) == {"a.lab": "new", "a.old-1.lab": "typed"}


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_refused_by_any_path(path, link):
    link(path, other := path.with_name("other.lab"))
    with path.open() as file:
        for given in (path, file.fileno()):
            with pytest.raises(KeynetError, match="also an input"):
                refuse_input_as_output(other, ["missing", "\0", given])
    refuse_input_as_output(path.with_name("new.lab"), [path])
