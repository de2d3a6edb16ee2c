"""The chunks of WAV, RF64 and AIFF files, as far as they tell where the samples lie."""

import re
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

_NAME = re.compile(rb"[ -~]{4}")
_HEADER_BYTES, _FORM_BYTES = 8, 12
_MOST_CHUNKS = 256
_RF64_DATA_SIZE = 28


class Chunk(NamedTuple):
    name: bytes
    start: int  # of the contents
    size: int  # as stated

    @property
    def end(self) -> int:
        return self.start + self.size


def chunks(file: BinaryIO, start: int) -> Iterator[Chunk]:
    """The chunks of the RIFF, RF64 or FORM header at `start`, up to and with that of the samples."""
    position = start + _FORM_BYTES
    for _ in range(_MOST_CHUNKS):
        if not (chunk := _chunk_at(file, start, position)):
            return
        if chunk.name == b"data" and _read(file, start, 4) == b"RF64":
            chunk = chunk._replace(size=int.from_bytes(_read(file, start + _RF64_DATA_SIZE, 8), "little"))
        yield chunk
        if chunk.name in (b"data", b"SSND"):
            return
        position = chunk.end + chunk.size % 2


def is_chunk_at(file: BinaryIO, start: int, position: int, limit: int) -> bool:
    """Whether the bytes at `position` are a chunk that ends by `limit`, and so hardly samples."""
    chunk = _chunk_at(file, start, position)
    return bool(chunk and _NAME.fullmatch(chunk.name) and chunk.end <= limit)


def _chunk_at(file: BinaryIO, start: int, position: int) -> Chunk | None:
    order: Literal["big", "little"] = "big" if _read(file, start, 4) == b"FORM" else "little"
    header = _read(file, position, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        return None
    return Chunk(header[:4], position + _HEADER_BYTES, int.from_bytes(header[4:], order))


def _read(file: BinaryIO, position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)
