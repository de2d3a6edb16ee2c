"""Ogg: a stream's second packet holds Vorbis comments, cut into numbered pages with checksums."""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import accumulate
from typing import BinaryIO, NamedTuple

from keynet.io.audio.file_layout import read_at
from keynet.library.tags.containers.flac import flac_block
from keynet.library.tags.fields import RefusalError, Slot, Splice, damaged, joined
from keynet.library.tags.systems.surrounding import Surroundings
from keynet.library.tags.systems.vorbis import VorbisComments

_HEADER = struct.Struct("<5sBqIIIB")
_MAGIC = b"OggS\0"
_CONTINUED, _FIRST, _LAST = 1, 2, 4
_FULL = 255  # bytes in a segment that does not end a packet, and segments in a page
_FLAC = b"\x7fFLAC"
# How each codec's first packet starts, and what stands before the comments in its second.
_PREFIXES = {b"\1vorbis": b"\3vorbis", b"OpusHead": b"OpusTags", b"Speex   ": b"", _FLAC: b""}
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    start: int
    end: int
    flags: int
    granule: int
    serial: int
    number: int
    segments: list[bytes]

    def to_bytes(self) -> bytes:
        fields = (self.flags, self.granule, self.serial, self.number, 0, len(self.segments))
        page = _HEADER.pack(_MAGIC, *fields) + bytes(map(len, self.segments)) + b"".join(self.segments)
        # Ogg's checksum is zlib's with every bit in the opposite order.
        checksum = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
        return page[:22] + checksum.to_bytes(4).translate(_REVERSED_BITS) + page[26:]


def load_ogg_tags(file: BinaryIO, around: Surroundings) -> "OggTags | None":
    """Those of the first audio stream."""
    has_index = False
    for page in _pages(file, around.start):
        if not page.flags & _FIRST:
            break
        packet = b"".join(page.segments)
        has_index |= packet.startswith(b"fishead\0\4")
        if codec := next(filter(packet.startswith, _PREFIXES), None):
            return OggTags(file, around, page, codec, has_index)
    return None


class OggTags:
    demuxer = "ogg"

    def __init__(
        self, file: BinaryIO, around: Surroundings, first: _Page, codec: bytes, has_index: bool
    ) -> None:
        self.file, self.around, self.has_index = file, around, has_index
        self.pages: list[_Page] = []
        for page in self._pages_after(first):
            self.pages.append(page)
            if any(len(segment) < _FULL for segment in page.segments):
                break
        else:
            raise damaged("Ogg header")
        segments = [segment for page in self.pages for segment in page.segments]
        count = next(index for index, segment in enumerate(segments, 1) if len(segment) < _FULL)
        packet, self.later_segments = b"".join(segments[:count]), segments[count:]
        self.is_flac = codec == _FLAC
        self.prefix = packet[:4] if self.is_flac else _PREFIXES[codec]
        if not packet.startswith(self.prefix) or (self.is_flac and packet[:1] not in (b"\4", b"\x84")):
            raise damaged("Ogg header")
        self.size = len(packet) - len(self.prefix)
        self.comments = VorbisComments(packet[len(self.prefix) :])

    def slots(self) -> Iterator[Slot]:
        yield from self.comments.slots()
        yield from self.around.key_slots()

    def splices(self) -> Iterator[Splice]:
        if self.has_index:
            raise RefusalError("it has an Ogg Skeleton index, which a tag would put out of date")
        yield from self.around.splices()
        pages, last = list(self._new_pages()), self.pages[-1]
        yield joined(
            self.file,
            (
                Splice(old.start, old.end, b"".join(pages[index : None if old is last else index + 1]))
                for index, old in enumerate(self.pages)
            ),
        )
        if (shift := len(pages) - len(self.pages)) and not last.flags & _LAST:
            for page in self._pages_after(last):
                yield self._renumbered(page, shift)

    def _new_pages(self) -> Iterator[bytes]:
        """As many as before where that can be, so that the later pages keep their numbers."""
        data = self.comments.to_bytes()
        padding = self.comments.rest.removeprefix(b"\1" * self.prefix.endswith(b"vorbis"))  # its framing bit
        if padding and not padding.strip(b"\0") and len(data) - len(padding) <= self.size:
            data = data[: self.size].ljust(self.size, b"\0")
        packet = flac_block(self.prefix[0], data) if self.is_flac else self.prefix + data
        segments = [packet[start : start + _FULL] for start in range(0, len(packet) + 1, _FULL)]
        segments += self.later_segments
        count = min(max(len(self.pages), math.ceil(len(segments) / _FULL)), len(segments))
        first, last = self.pages[0], self.pages[-1]
        for index in range(count):
            start, end = len(segments) * index // count, len(segments) * (index + 1) // count
            flags = _CONTINUED if start and len(segments[start - 1]) == _FULL else 0
            ends_packet = any(len(segment) < _FULL for segment in segments[start:end])
            granule = 0 if ends_packet else -1
            if index == count - 1:
                flags, granule = flags | last.flags & _LAST, max(last.granule, 0) if ends_packet else -1
            yield _Page(
                0, 0, flags, granule, first.serial, first.number + index, segments[start:end]
            ).to_bytes()

    def _renumbered(self, page: _Page, shift: int) -> Splice:
        """A checksum that was wrong stays wrong, so that a damaged page is still passed over."""
        stored = int.from_bytes(read_at(self.file, page.start + 22, 4))
        error = stored ^ int.from_bytes(page.to_bytes()[22:26])
        new = page._replace(number=(page.number + shift) % 2**32).to_bytes()
        return Splice(
            page.start + 18, page.start + 26, new[18:22] + (int.from_bytes(new[22:26]) ^ error).to_bytes(4)
        )

    def _pages_after(self, previous: _Page) -> Iterator[_Page]:
        for page in _pages(self.file, previous.end):
            if page.serial == previous.serial:
                if page.flags & _FIRST:
                    return
                yield page
                if page.flags & _LAST:
                    return


def _pages(file: BinaryIO, position: int) -> Iterator[_Page]:
    while len(header := read_at(file, position, _HEADER.size)) == _HEADER.size and header.startswith(_MAGIC):
        _, flags, granule, serial, number, _, count = _HEADER.unpack(header)
        sizes = file.read(count)
        data = file.read(sum(sizes))
        if len(sizes) < count or len(data) < sum(sizes):
            return
        segments = [data[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
        start, position = position, position + _HEADER.size + count + len(data)
        yield _Page(start, position, flags, granule, serial, number, segments)
