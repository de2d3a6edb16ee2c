"""FLAC: a row of metadata blocks before the frames, one of which holds Vorbis comments."""

import os
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from keynet.io.audio.file_layout import read_at
from keynet.library.tags.fields import RefusalError, Slot, Splice, damaged, joined
from keynet.library.tags.systems.inheritance import Inherited, fields_of_id3, genre_name
from keynet.library.tags.systems.surrounding import Surroundings
from keynet.library.tags.systems.vorbis import VorbisComments

_PADDING_BLOCK, _COMMENT_BLOCK, _IS_LAST = 1, 4, 0x80
_HEADER_BYTES, _LARGEST_BLOCK = 4, 2**24 - 1


class _Block(NamedTuple):
    mark: int  # its kind, and whether it is the last
    start: int  # of the contents
    end: int


def flac_block(mark: int, data: bytes) -> bytes:
    if len(data) > _LARGEST_BLOCK:
        raise RefusalError("its Vorbis comment is as large as FLAC allows")
    return bytes([mark]) + len(data).to_bytes(3) + data


class FlacTags:
    demuxer = "flac"

    def __init__(self, file: BinaryIO, around: Surroundings) -> None:
        self.file, self.around, self.blocks = file, around, list(_walk(file, around.start + 4))
        self.block = self._find(_COMMENT_BLOCK)
        self.comments = VorbisComments()
        if self.block:
            self.comments = VorbisComments(read_at(file, self.block.start, self.block.end - self.block.start))
        self.refusal: RefusalError | None = None
        if not self.comments.has_text():
            try:
                self.comments.inherit(self._older_fields())
            except RefusalError as error:
                self.refusal = error

    def slots(self) -> Iterator[Slot]:
        yield from self.comments.slots()
        yield from self.around.key_slots()

    def splices(self) -> Iterator[Splice]:
        if self.refusal:
            raise self.refusal
        yield from self.around.splices()
        data = self.comments.to_bytes()
        if self.block:
            splice = Splice(
                self.block.start - _HEADER_BYTES, self.block.end, flac_block(self.block.mark, data)
            )
        else:
            mark, start, end = self.blocks[0]  # the stream's description comes first
            yield Splice(start - _HEADER_BYTES, start - _HEADER_BYTES + 1, bytes([mark & ~_IS_LAST]))
            splice = Splice(end, end, flac_block(_COMMENT_BLOCK | mark & _IS_LAST, data))
        padding = self._find(_PADDING_BLOCK)
        if padding and 0 <= (room := padding.end - padding.start - splice.growth) <= _LARGEST_BLOCK:
            smaller = Splice(
                padding.start - _HEADER_BYTES, padding.end, flac_block(padding.mark, bytes(room))
            )
            splice = joined(self.file, [splice, smaller])
        yield splice

    def _find(self, kind: int) -> _Block | None:
        return next((block for block in self.blocks if block.mark & ~_IS_LAST == kind), None)

    def _older_fields(self) -> Inherited:
        """Some rippers give FLAC the tags of an MP3 file."""
        first = next(iter(self.around.leading.values()), None)
        if first and first.has_text():
            return fields_of_id3(first)
        return {
            name: genre_name(text) if name == "GENRE" else text for name, text in self.around.id3v1.items()
        }


def _walk(file: BinaryIO, position: int) -> Iterator[_Block]:
    size, mark = file.seek(0, os.SEEK_END), 0
    while not mark & _IS_LAST:
        header, start = read_at(file, position, _HEADER_BYTES), position + _HEADER_BYTES
        position = start + int.from_bytes(header[1:])
        if position > size:
            raise damaged("list of FLAC blocks")
        mark = header[0]
        yield _Block(mark, start, position)
