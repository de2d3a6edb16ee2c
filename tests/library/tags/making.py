"""Small files with tags laid out byte by byte, as programs leave them, and what three readers see in them."""

import hashlib
import struct
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import mutagen
import numpy as np
import pytest
import taglib
from mutagen.id3 import ID3

from keynet.errors import UnreadableFileError
from keynet.io.audio import read_audio
from keynet.io.pyav import open_input
from keynet.library.tags import stored_keys, tag_file
from keynet.theory import parse_key
from tests.media import ENCODINGS, write_as

RATE = 22050
SOUND = np.random.default_rng(0).normal(0, 0.1, RATE // 2)
A_MINOR = parse_key("Am")
MP4_KEY = "----:com.apple.iTunes:initialkey"
_CODECS = ("latin-1", "utf-16", "utf-16-be", "utf-8")


@cache
def _encoded(encoding, options):
    with TemporaryDirectory() as folder:
        options = dict(options)
        if ENCODINGS[encoding].container == "mp3":
            options["id3v2_version"] = "0"
        return write_as(Path(folder), SOUND, RATE, encoding, options=options).read_bytes()


def song(folder, encoding, **options):
    """An MP3 file has no tag at all."""
    path = folder / f"{encoding}{ENCODINGS[encoding].suffix}"
    path.write_bytes(_encoded(encoding, tuple(options.items())))
    return path


def surround(path, before=b"", after=b""):
    path.write_bytes(before + path.read_bytes() + after)
    return path


def patch(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    return path


def with_fields(path, fields):
    audio = mutagen.File(path)
    audio.update(fields)
    audio.save(padding=lambda _: 0)
    return path


def synchsafe(number):
    return bytes(number >> shift & 127 for shift in (21, 14, 7, 0))


def frame(name, *texts, version=3, encoding=0, packed=False):
    """The first of a comment's or TXXX's `texts` is its description."""
    zero = b"\0\0" if encoding in (1, 2) else b"\0"
    data = bytes([encoding]) + b"eng" * name.startswith("COM")
    data += zero.join(text.encode(_CODECS[encoding]) for text in texts)
    if version == 2:
        return name.encode() + len(data).to_bytes(3) + data
    size, flags = synchsafe if version == 4 else lambda number: number.to_bytes(4), b"\0\0"
    if packed:
        data, flags = size(len(data)) + zlib.compress(data), b"\0\x09" if version == 4 else b"\0\x80"
    return name.encode() + size(len(data)) + flags + data


def id3(body, version=3, flags=0):
    header = bytes([version, 0, flags]) + synchsafe(len(body))
    return b"ID3" + header + body + (b"3DI" + header if flags & 0x10 else b"")


def id3v1(title="", artist="", year="", comment="", track=0, genre=255, filler=b"\0"):
    sizes = ((title, 30), (artist, 30), ("", 30), (year, 4), (comment, 28))
    return (
        b"TAG"
        + b"".join(text.encode("latin-1").ljust(size, filler) for text, size in sizes)
        + bytes([0, track, genre])
    )


def ape(fields):
    items = b"".join(
        struct.pack("<II", len(text.encode()), 0) + name.encode() + b"\0" + text.encode()
        for name, text in fields.items()
    )
    header, footer = (
        b"APETAGEX" + struct.pack("<4I8x", 2000, len(items) + 32, len(fields), flags)
        for flags in (0xA0000000, 0x80000000)
    )
    return header + items + footer


def chunk(name, data, order="little"):
    return name + len(data).to_bytes(4, order) + data + bytes(len(data) % 2)


def info(fields, codec="utf-8"):
    return b"INFO" + b"".join(
        chunk(name.encode(), text.encode(codec) + b"\0") for name, text in fields.items()
    )


def with_chunk(path, name, contents, at_end=True):
    data = path.read_bytes()
    order = "big" if data.startswith(b"FORM") else "little"
    place = len(data) if at_end else data.index(b"SSND" if order == "big" else b"data")
    path.write_bytes(chunk(data[:4], data[8:place] + chunk(name, contents, order) + data[place:], order))
    return path


def with_id3(path, tag, at_end=True):
    if path.suffix in (".wav", ".aiff"):
        return with_chunk(path, b"id3 " if path.suffix == ".wav" else b"ID3 ", tag, at_end)
    return surround(path, tag)


def by_taglib(path):
    """Without blank fields, and the spaces that fill one of ID3v1."""
    with taglib.File(path) as file:
        fields = {name: [text.rstrip(" ") for text in texts] for name, texts in file.tags.items()}
    return {name: texts for name, texts in fields.items() if any(texts)}


def by_ffmpeg(path):
    with suppress(av.FFmpegError), open_input(str(path)) as container:
        fields = container.metadata | container.streams.audio[0].metadata
        # It passes Latin-1 on as it stands from some tags, and converts it from others.
        as_latin1 = {0xDC00 + byte: byte for byte in range(128, 256)}
        return {name.upper(): text.translate(as_latin1).split(";") for name, text in fields.items()}
    return {}


def by_mutagen(path):
    with suppress(mutagen.MutagenError):
        tags = ID3(path) if path.suffix == ".mp3" else mutagen.File(path).tags or {}
        values = {name.upper(): getattr(tags[name], "text", tags[name]) for name in tags.keys()}  # noqa: SIM118
        return {
            name: list(map(_text, each if isinstance(each, list) else [each]))
            for name, each in values.items()
        }
    return {}


def _text(value):
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


READERS = (by_taglib, by_ffmpeg, by_mutagen)


def key_tag(path, field="key"):
    """The first key as it is written, or None."""
    (found,) = stored_keys(path, [field])
    return found[0].text if found else None


def samples(path):
    return hashlib.sha256(read_audio(path, RATE).tobytes()).hexdigest()


def assert_tagged(path, **settings):
    """The audio and all fields but the key stay for every reader, and every reader finds the key."""
    before, audio = [read(path) for read in READERS], samples(path)
    assert tag_file(path, A_MINOR, **settings).changes
    assert samples(path) == audio and list(path.parent.glob(".*")) == []
    for read, old in zip(READERS, before, strict=True):
        new = read(path)
        keys = {name for name in old | new if name.endswith(("KEY", "TKE"))}
        assert {text for name in keys for text in new.get(name, ())} == {"Am"}, read.__name__
        assert {name: new.get(name) for name in old.keys() - keys} == {
            name: old[name] for name in old.keys() - keys
        }


def assert_refused(path, cause, **settings):
    before = path.read_bytes()
    with pytest.raises(UnreadableFileError, match=f"{path.name}: .*{cause}"):
        tag_file(path, A_MINOR, **settings)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
