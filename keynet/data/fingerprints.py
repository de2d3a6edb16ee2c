"""Telling pieces apart by their music, wherever they lie and whatever they are called."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from keynet.data.augment.waveform import AlteredSource
from keynet.data.piece import Piece, Source
from keynet.data.sources import FileSource
from keynet.io.audio.file_layout import read_at, read_synchsafe, sound_range, sound_range_within

SIZE = 6  # bytes: among a million pieces, another's passes for one of them once in 280 million
_PROBES, _PROBE_BYTES = 16, 4096
_INSTRUMENTS = ("soundfont", "sounds")  # fields that say what plays the music


@dataclass(frozen=True)
class SeenPieces:
    """The fingerprints of the pieces that shaped a model, also through `init=`.

    Attributes:
        trained: Those that it was trained on.
        calibrated: Those that its confidence was fitted on.
        is_complete: False where some of its training left no record.
        selected: Those that chose its epoch.
        smoothed: Those that its smoothing was fitted on.
    """

    trained: frozenset[bytes] = frozenset()
    calibrated: frozenset[bytes] = frozenset()
    is_complete: bool = True
    selected: frozenset[bytes] = frozenset()
    smoothed: frozenset[bytes] = frozenset()

    def was_trained_on(self, source: Source) -> bool:
        return _is_among(source, self.trained)

    def was_calibrated_on(self, source: Source) -> bool:
        return _is_among(source, self.calibrated)

    def was_selected_on(self, source: Source) -> bool:
        return _is_among(source, self.selected)

    def was_smoothed_on(self, source: Source) -> bool:
        return _is_among(source, self.smoothed)

    def to_plain(self) -> dict[str, Any]:
        return {
            "trained": pack(self.trained),
            "calibrated": pack(self.calibrated),
            "complete": self.is_complete,
            "selected": pack(self.selected),
            "smoothed": pack(self.smoothed),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any] | None) -> "SeenPieces":
        if plain is None:
            return cls(is_complete=False)
        trained, calibrated = (frozenset(unpack(plain[name])) for name in ("trained", "calibrated"))
        selected, smoothed = (frozenset(unpack(plain.get(name, ""))) for name in ("selected", "smoothed"))
        return cls(trained, calibrated, bool(plain["complete"]), selected, smoothed)


def pack(prints: Iterable[bytes]) -> str:
    return base64.b64encode(b"".join(sorted(prints))).decode()


def unpack(text: str, size: int = SIZE) -> list[bytes]:
    joined = base64.b64decode(text)
    return [joined[start : start + size] for start in range(0, len(joined), size)]


def digest(*parts: object) -> bytes:
    return hashlib.sha256(ascii(parts).encode()).digest()[:SIZE]


def fingerprints(pieces: Iterable[Piece]) -> frozenset[bytes]:
    return frozenset(fingerprint(piece.source) for piece in pieces)


def fingerprint(source: Source, former: bool = False) -> bytes:
    """Six bytes that are the same for a file however it is tagged, and however it is played.

    That is on another SoundFont, detuned, or as an arranged excerpt. `former` gives what earlier releases
    stored, which differs for a file that has an APEv2 or Lyrics3 tag, or more than one ID3v2 tag.
    """
    while isinstance(source, AlteredSource):
        source = source.original
    parts = list(_parts(source, _INSTRUMENTS, former))
    files = [part for part in parts if isinstance(part, bytes)]
    return files[0] if len(files) == 1 else digest(*parts)


def rendition(source: Source, former: bool = False) -> bytes:
    """Unlike the fingerprint, it changes with the way that the music is played."""
    return digest(*_parts(source, (), former))


def _is_among(source: Source, prints: frozenset[bytes]) -> bool:
    return bool(prints) and (fingerprint(source) in prints or fingerprint(source, former=True) in prints)


def _parts(value: Any, without: tuple[str, ...], former: bool) -> Iterator[bytes | str]:
    """What defines a source, with the digest of each file in place of its path."""
    is_ours = isinstance(value, FileSource) or type(value).__module__.startswith("keynet.data.")
    if isinstance(value, Path):
        yield _file_digests(value)[former]
    elif is_ours and is_dataclass(value):
        yield type(value).__name__
        for field in fields(value):
            if field.name not in without and (own := getattr(value, field.name)) is not None:
                yield from [own.identity()] if field.name == "sounds" else _parts(own, without, former)
    else:
        yield _identity(value) if hasattr(value, "identity") else str(value)


def _identity(source: Source) -> str:
    try:
        return source.identity()
    except (OSError, ValueError):  # it is named when it is read
        return "unreadable"


def _file_digests(path: Path) -> tuple[bytes, bytes]:
    """Today's digest of a file's sound, and the former one."""
    with suppress(OSError, ValueError):
        if path.is_file():
            status = path.stat()
            return _read_digests(path.resolve(), status.st_size, status.st_mtime_ns)
    return digest(), digest()


@lru_cache(maxsize=2**16)
def _read_digests(path: Path, size: int, _changed: int) -> tuple[bytes, bytes]:
    with path.open("rb", buffering=0) as file:
        ranges = sound_range(file, size), _former_range(file, size)
        digests = {each: _sampled_digest(file, *each) for each in set(ranges)}
    return digests[ranges[0]], digests[ranges[1]]


def _sampled_digest(file: BinaryIO, start: int, end: int) -> bytes:
    """Of the length of the sound, and of evenly spread samples of it: a library need not be read through."""
    length, content = end - start, hashlib.sha256()
    if length <= _PROBES * _PROBE_BYTES:
        content.update(read_at(file, start, length))
    else:
        for probe in range(_PROBES):
            position = start + (length - _PROBE_BYTES) * probe // (_PROBES - 1)
            content.update(read_at(file, position, _PROBE_BYTES))
    return digest(length, content.hexdigest())


def _former_range(file: BinaryIO, size: int) -> tuple[int, int]:
    """Earlier releases knew of one ID3v2 tag in front, with no footer, and of ID3v1 behind."""
    head = read_at(file, 0, 12)
    start = 10 + read_synchsafe(head[6:10]) if head[:3] == b"ID3" and len(head) == 12 else 0
    end = size - 128 if size >= 128 and read_at(file, size - 128, 3) == b"TAG" else size
    return sound_range_within(file, size, start, end)
