"""WAV, RF64 and AIFF: a row of chunks, one of which holds an ID3v2 tag."""

import os
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

from keynet.io.audio.file_layout import id3_size, read_at
from keynet.library.tags.fields import BLANKS, RefusalError, Slot, Splice, damaged, guess_text
from keynet.library.tags.systems.id3_slots import id3_slots, with_inherited
from keynet.library.tags.systems.id3v2 import Id3Tag
from keynet.library.tags.systems.riff_info import CHUNK_NAME, InfoList
from keynet.library.tags.systems.surrounding import Surroundings

CHUNKED_FORMS = {(b"RIFF", b"WAVE"), (b"RF64", b"WAVE"), (b"FORM", b"AIFF"), (b"FORM", b"AIFC")}
_HEADER_BYTES, _LARGEST_SIZE = 8, 2**32 - 1
# A program that writes to a pipe cannot go back to fill in a size, and leaves 0 or about 2 or 4 GiB.
_STREAMING_SIZE = 0x7F000000
_DS64_SIZE, _DS64_DATA_SIZE = 20, 28  # where RF64 has the true sizes
_MOST_SPARE_BYTES = 2**16


class _Chunk(NamedTuple):
    name: bytes
    start: int  # of the contents
    end: int
    padded_end: int


class ChunkTags:
    def __init__(self, file: BinaryIO, around: Surroundings) -> None:
        self.file, self.around, self.start = file, around, around.start
        self.form, self.file_size = read_at(file, self.start, 4), file.seek(0, os.SEEK_END)
        self.demuxer = "aiff" if self.form == b"FORM" else "wav"
        self.order: Literal["big", "little"] = "big" if self.form == b"FORM" else "little"
        self.size_place = (self.start + _DS64_SIZE, 8) if self.form == b"RF64" else (self.start + 4, 4)
        self.repairs: list[Splice] = []
        self.refusal: RefusalError | None = None  # to writing; the tags before it can still be read
        self.chunks = list(self._walk())
        end = self.chunks[-1].padded_end if self.chunks else self.file_size
        self.new_chunk = _Chunk(b"", end, end, end)
        # A last chunk that holds an ID3 tag looks like a tag after the file.
        around.appended = {place: tag for place, tag in around.appended.items() if place[0] >= end}
        lists = {chunk: self._read(chunk) for chunk in self.chunks if chunk.name == b"LIST"}
        self.infos = {chunk: InfoList(data[4:]) for chunk, data in lists.items() if data.startswith(b"INFO")}
        self.older = self._older_fields()
        self.tags = {chunk: self._tag_in(chunk) for chunk in self.chunks if chunk.name.upper() == b"ID3 "}
        if around.leading and (self.tags or len(around.leading) > 1):
            self.refusal = RefusalError("it has an ID3 tag in front, and another besides")
        if not self.tags:
            # A tag in front keeps most programs from opening the file, so it moves to its proper place.
            self.tags[self.new_chunk] = next(iter(around.leading.values()), None)
        around.leading = {}
        first = next(iter(self.tags))
        tag = self.tags[first] = with_inherited(self.tags[first], self.older)
        if not self.infos and self.demuxer == "wav":
            self.infos[self.new_chunk] = InfoList.from_id3(tag)

    def slots(self) -> Iterator[Slot]:
        tags = [*filter(None, self.tags.values()), *self.around.appended.values()]
        slots = list(id3_slots(tags, self.older))
        yield from slots
        comments = [(info, text) for info in self.infos.values() if (text := info.comment()) is not None]
        yield from (Slot("comment", "INFO:ICMT", text, info.write_comment) for info, text in comments)
        if self.infos and not comments:
            text = next(slot.text for slot in slots if slot.field == "comment")
            write = next(iter(self.infos.values())).write_comment
            yield Slot("comment", "INFO:ICMT", text, write, is_missing=True, is_needed=True)

    def splices(self) -> Iterator[Splice]:
        if self.refusal:
            raise self.refusal
        infos = {chunk: info for chunk, info in self.infos.items() if info.is_changed}
        tags = {chunk: tag for chunk, tag in self.tags.items() if tag and (tag.is_changed or self.start)}
        splices = self.repairs + [
            Splice(chunk.end, chunk.end, b"\0")
            for chunk in self.chunks
            if (chunk.padded_end - chunk.start) % 2 and chunk not in tags and chunk not in infos
        ]
        splices += [
            self._chunk_splice(chunk, b"LIST", info.data and b"INFO" + info.data)
            for chunk, info in infos.items()
        ]
        splices += [self._tag_splice(chunk, tag) for chunk, tag in tags.items()]
        end = self.chunks[-1].padded_end
        # Zeros after the last chunk stay inside the form, and a size that was too large becomes true.
        end = self._stated_end() if end < self._stated_end() <= self.file_size else end
        size = end - self.start - _HEADER_BYTES + sum(splice.growth for splice in splices)
        yield from [*splices, self._size_splice(*self.size_place, size), *self.around.splices()]
        if self.start:
            yield Splice(0, self.start, b"")

    def _number_at(self, position: int, width: int = 4) -> int:
        return int.from_bytes(read_at(self.file, position, width), self.order)

    def _stated_end(self) -> int:
        return self.start + _HEADER_BYTES + self._number_at(*self.size_place)

    def _size_splice(self, position: int, width: int, size: int) -> Splice:
        if width == 4 and size > _LARGEST_SIZE:
            raise RefusalError("it is too large for the sizes in its header")
        return Splice(position, position + width, size.to_bytes(width, self.order))

    def _tag_splice(self, chunk: _Chunk, tag: Id3Tag) -> Splice:
        # With whatever followed the tag.
        rest = self._read(chunk)[id3_size(self.file, chunk.start) :]
        return self._chunk_splice(chunk, b"ID3 " if self.form == b"FORM" else b"id3 ", tag.to_bytes() + rest)

    def _chunk_splice(self, chunk: _Chunk, name: bytes, data: bytes) -> Splice:
        """With no `data`, the chunk is removed."""
        whole = (chunk.name or name) + len(data).to_bytes(4, self.order) + data + bytes(len(data) % 2)
        return Splice(chunk.start - _HEADER_BYTES * bool(chunk.name), chunk.padded_end, data and whole)

    def _starts_chunk(self, position: int) -> bool:
        name, end = read_at(self.file, position, 4), position + _HEADER_BYTES + self._number_at(position + 4)
        return bool(CHUNK_NAME.fullmatch(name)) and end <= self.file_size

    def _walk(self) -> Iterator[_Chunk]:
        position, has_sound, ends_in_sound = self.start + 12, False, False
        while position + _HEADER_BYTES <= self.file_size:
            name, start = read_at(self.file, position, 4), position + _HEADER_BYTES
            is_sound = name in (b"data", b"SSND") and not has_sound
            if not is_sound and not self._starts_chunk(position):
                break
            end = start + (self._sound_size(start) if is_sound else self._number_at(position + 4))
            if end > self.file_size:
                self.refusal = RefusalError("the file is cut off inside its audio")
                return
            # Some writers leave out the byte that pads a chunk to an even length.
            is_unpadded = end == self.file_size or (
                read_at(self.file, end, 1) != b"\0" and self._ends_at(end)
            )
            position, has_sound = end + ((end - start) % 2 and not is_unpadded), has_sound or is_sound
            ends_in_sound = is_sound
            yield _Chunk(name, start, end, position)
        stray = read_at(self.file, position, min(max(self._stated_end() - position, 0), 2**16))
        if not has_sound or (stray.strip(b"\0") and not stray.startswith(b"TAG")):
            self.refusal = RefusalError("it is cut off, or has bytes that belong to no chunk")
        elif ends_in_sound and self._has_samples_after(position):
            self.refusal = RefusalError("its header gives less sound than it holds")

    def _has_samples_after(self, position: int) -> bool:
        """A recorder that crashed leaves the sizes of its last flush, and a tag must not go among the samples."""
        size = max(self.around.end - position, 0)
        return size > _MOST_SPARE_BYTES or bool(read_at(self.file, position, size).strip(b"\0\r\n"))

    def _ends_at(self, position: int) -> bool:
        is_followed = self._starts_chunk(position) or read_at(self.file, position, 3) == b"TAG"
        return is_followed and not self._starts_chunk(position + 1)

    def _sound_size(self, start: int) -> int:
        is_rf64 = self.form == b"RF64"
        size = self._number_at(self.start + _DS64_DATA_SIZE, 8) if is_rf64 else self._number_at(start - 4)
        rest = self.file_size - start
        is_unknown = size >= _STREAMING_SIZE and size > rest and not is_rf64
        if not is_unknown and (size or not rest or self._starts_chunk(start)):
            return size
        if self.form != b"RIFF" or rest > _LARGEST_SIZE:  # the others also state a count of samples
            self.refusal = RefusalError("its header gives no size, as it was written to a pipe")
        else:
            self.repairs.append(self._size_splice(start - 4, 4, rest))
        return rest

    def _tag_in(self, chunk: _Chunk) -> Id3Tag | None:
        data = self._read(chunk)
        size = id3_size(self.file, chunk.start)
        if data.strip(b"\0") and not 0 < size <= len(data):
            raise damaged("ID3 chunk")
        return Id3Tag(data[:size]) if data.strip(b"\0") else None

    def _read(self, chunk: _Chunk) -> bytes:
        return read_at(self.file, chunk.start, chunk.end - chunk.start)

    def _older_fields(self) -> dict[str, str]:
        """Those of RIFF's INFO lists, and AIFF's comment."""
        fields: dict[str, str] = {}
        for chunk in self.chunks:
            if chunk in self.infos:
                fields |= self.infos[chunk].fields()
            elif chunk.name == b"ANNO":
                text = guess_text(self._read(chunk).partition(b"\0")[0])
                fields |= {"COMMENT": text} if text.strip(BLANKS) else {}
        return fields
