"""Telling pieces apart by their music, wherever they lie and whatever they are called."""

import base64
import hashlib
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from keynet.data.augment.waveform import AlteredSource
from keynet.data.piece import Piece, Source
from keynet.data.sources import FileSource

SIZE = 6  # bytes: among a million pieces, another's passes for one of them once in 280 million
_PROBES, _PROBE_BYTES = 16, 4096
_INSTRUMENTS = ("soundfont", "sounds")  # fields that say what plays the music
_MOST_CHUNKS = 256


@dataclass(frozen=True)
class SeenPieces:
    """The fingerprints of what a model was trained on, through any `init=`, and its confidence fitted on."""

    trained: frozenset[bytes] = frozenset()
    calibrated: frozenset[bytes] = frozenset()
    is_complete: bool = True  # false where some of its training left no record

    def to_plain(self) -> dict[str, Any]:
        return {
            "trained": pack(self.trained),
            "calibrated": pack(self.calibrated),
            "complete": self.is_complete,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any] | None) -> "SeenPieces":
        if plain is None:
            return cls(is_complete=False)
        trained, calibrated = (frozenset(unpack(plain[name])) for name in ("trained", "calibrated"))
        return cls(trained, calibrated, bool(plain["complete"]))


def pack(prints: Iterable[bytes]) -> str:
    return base64.b64encode(b"".join(sorted(prints))).decode()


def unpack(text: str, size: int = SIZE) -> list[bytes]:
    joined = base64.b64decode(text)
    return [joined[start : start + size] for start in range(0, len(joined), size)]


def digest(*parts: object) -> bytes:
    return hashlib.sha256(ascii(parts).encode()).digest()[:SIZE]


def fingerprints(pieces: Iterable[Piece]) -> frozenset[bytes]:
    return frozenset(fingerprint(piece.source) for piece in pieces)


def fingerprint(source: Source) -> bytes:
    """The same for a file however it is played: on another SoundFont, detuned, or as an arranged excerpt."""
    while isinstance(source, AlteredSource):
        source = source.original
    parts = list(_parts(source, without=_INSTRUMENTS))
    files = [part for part in parts if isinstance(part, bytes)]
    return files[0] if len(files) == 1 else digest(*parts)


def rendition(source: Source) -> bytes:
    """Unlike the fingerprint, it changes with the way that the music is played."""
    return digest(*_parts(source, without=()))


def _parts(value: Any, without: tuple[str, ...]) -> Iterator[bytes | str]:
    """What defines a source, with the digest of each file in place of its path."""
    is_ours = isinstance(value, FileSource) or type(value).__module__.startswith("keynet.data.")
    if isinstance(value, Path):
        yield _file_digest(value)
    elif is_ours and is_dataclass(value):
        yield type(value).__name__
        for field in fields(value):
            if field.name not in without and (own := getattr(value, field.name)) is not None:
                yield from [own.identity()] if field.name == "sounds" else _parts(own, without)
    else:
        yield _identity(value) if hasattr(value, "identity") else str(value)


def _identity(source: Source) -> str:
    try:
        return source.identity()
    except (OSError, ValueError):  # it is named when it is read
        return "unreadable"


def _file_digest(path: Path) -> bytes:
    try:
        status = path.stat()
        return _probe(path.resolve(), status.st_size, status.st_mtime_ns) if path.is_file() else digest()
    except (OSError, ValueError):
        return digest()


@lru_cache(maxsize=2**16)
def _probe(path: Path, size: int, _changed: int) -> bytes:
    """Of the length of the sound, and of evenly spread samples of it: a library need not be read through."""
    with path.open("rb", buffering=0) as file:
        start, end = _without_tags(file, size)
        length, content = end - start, hashlib.sha256()
        if length <= _PROBES * _PROBE_BYTES:
            content.update(_read(file, start, length))
        else:
            for probe in range(_PROBES):
                content.update(
                    _read(file, start + (length - _PROBE_BYTES) * probe // (_PROBES - 1), _PROBE_BYTES)
                )
    return digest(length, content.hexdigest())


def _read(file: BinaryIO, start: int, count: int) -> bytes:
    file.seek(start)
    return file.read(count)


def _without_tags(file: BinaryIO, size: int) -> tuple[int, int]:
    """Where the sound lies in an MP3, FLAC, WAV, AIFF or MP4 file, so that tagging it changes nothing."""
    head, start = _read(file, 0, 12), 0
    if head[:3] == b"ID3" and len(head) == 12:
        start = 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))
        head = _read(file, start, 12)
    if head[:4] == b"fLaC":
        start += 4
        for _ in range(_MOST_CHUNKS):
            block = _read(file, start, 4).ljust(4, b"\x80")
            start += 4 + int.from_bytes(block[1:])
            if block[0] & 0x80:
                break
    elif head[:4] in (b"RIFF", b"FORM") or head[4:8] == b"ftyp":
        is_mp4 = head[4:8] == b"ftyp"
        place = start if is_mp4 else start + 12
        for _ in range(_MOST_CHUNKS):
            if len(chunk := _read(file, place, 8)) < 8:
                break
            if is_mp4:
                length, name = struct.unpack(">I4s", chunk)
                length -= 8
            else:
                name, length = struct.unpack("<4sI" if head[:4] == b"RIFF" else ">4sI", chunk)
            if name in (b"data", b"SSND", b"mdat"):
                # A stream that was never closed gives no true length.
                return place + 8, min(size, place + 8 + length) if length > 0 else size
            place += 8 + max(0, length) + (0 if is_mp4 else length % 2)
    end = size - 128 if size >= 128 and _read(file, size - 128, 3) == b"TAG" else size
    return (start, end) if start < end else (0, size)
