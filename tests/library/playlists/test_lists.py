import os
import platform
import random
import unicodedata
from pathlib import Path
from urllib.parse import quote

import pytest

from keynet.errors import UnreadableFileError
from keynet.library.playlists import read_playlist

NAMES = {
    "cp1252": ["Café del Mar/01 Été.mp3", "100% [live]/a%20b #2.mp3", "Plain/x=y; z.flac"],
    "cp1250": ["Dvořák/Řeka.mp3", "Lutosławski/1.mp3"],
    "cp1251": ["Кино/Звезда.mp3"],
    "cp932": ["東京/表ソング.mp3"],  # two of these letters end in the byte of a backslash
}
SPELLINGS = [
    lambda path: os.path.relpath(path, "lists"),
    lambda path: os.path.relpath(path, "lists").replace("/", "\\"),
    lambda path: quote(os.path.relpath(path, "lists")),
    lambda path: os.path.relpath(path, "lists").upper(),
    lambda path: f'"{path}"',
    lambda path: str(path),
    lambda path: path.as_uri(),
    lambda path: path.as_uri().replace("file://", "file://localhost"),
    lambda path: path.as_uri().replace("file://", "FILE:"),
    lambda path: f"file://{path}",
    lambda path: f"file://{platform.node()}{quote(str(path))}",
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def locations(text, name="set.m3u", encoding=None):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return [entry.location for entry in read_playlist(name, encoding)]


@pytest.mark.slow
@pytest.mark.parametrize("page", NAMES)
def test_a_playlist_gives_its_tracks_however_it_was_saved(page):
    touch(*NAMES[page])
    chance = random.Random(page)
    for _ in range(40):
        tracks = [Path(name).resolve() for name in chance.choices(NAMES[page], k=11)]
        names = [chance.choice(SPELLINGS)(track) for track in tracks]
        if chance.random() < 0.5:
            lines = ["#EXTM3U", *(line for name in names for line in ("#EXTINF:1,a.mp3", "", name))]
        else:
            lines = [f"{chance.choice(['File', 'file'])}{at}={name}" for at, name in enumerate(names, 1)]
            lines = ["[playlist]", *chance.sample(lines, len(lines)), "Title1=a.mp3", "NumberOfEntries=2"]
        text = chance.choice(["\n", "\r\n", "\r", " \n"]).join(lines)
        encoding = chance.choice([page, page, "utf-8", "utf-8-sig", "utf-16"])
        if encoding != page and chance.random() < 0.5:
            text = unicodedata.normalize("NFD", text)
        found = locations(text.encode(encoding), "lists/set.m3u", None if page == "cp1252" else page)
        assert [Path(path).resolve() for path in found] == tracks


def test_addresses_are_told_from_paths():
    remote = ["http://a.invalid/x.mp3", "RTSP://a.invalid", "spotify:track:4uLU6h"]
    local = {
        "C:\\Music\\a.mp3": "C:/Music/a.mp3",
        "file:///C:/My%20Music/a.mp3": "C:/My Music/a.mp3",
        "file://D:\\a.mp3": "D:/a.mp3",
        "file://nas/music/a%20b.mp3": "//nas/music/a b.mp3",
        "file://///nas/music/a.mp3": "//nas/music/a.mp3",
        "\\\\nas\\music\\a.mp3": "//nas/music/a.mp3",
        "Live: at home.mp3": "Live: at home.mp3",
        "Re:member.mp3": "Re:member.mp3",
        "a%00.mp3": "a%00.mp3",
    }
    assert locations("\n".join([*remote, *local])) == [*remote, *local.values()]
    assert [entry.is_remote for entry in read_playlist("set.m3u")] == [True] * 3 + [False] * len(local)


def test_a_name_may_start_like_a_comment():
    touch("#1 Hit.mp3", "old.mp3")
    assert locations("#1 Hit.mp3\n#old.mp3\n# old.mp3\n#") == ["#1 Hit.mp3"]


def test_a_name_in_a_code_page_on_the_disk_too():
    touch("caf\udce9.mp3")
    assert locations(b"caf\xe9.mp3") == ["caf\udce9.mp3"]


def test_links_lead_where_the_system_takes_them():
    touch("disk/a.mp3", "a.mp3", "disk/lists/b.mp3")
    Path("lists").symlink_to("disk/lists")
    first, second = locations("../a.mp3\nb.mp3", "lists/set.m3u")
    assert Path(first).samefile("disk/a.mp3") and second == "lists/b.mp3"
    Path("link.m3u").symlink_to("lists/set.m3u")
    assert Path(read_playlist("link.m3u")[1].location).samefile(second)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [("", "empty"), ("<!DOCTYPE html>\n<p>", "web page"), ("ID3\3\0\0\1\2", "not a text")],
)
def test_what_is_no_playlist(contents, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        locations(contents)
