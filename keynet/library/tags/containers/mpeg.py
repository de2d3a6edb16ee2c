"""MP3 and MP2: bare frames, with an ID3v2 tag before them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from keynet.io.audio.file_layout import read_at
from keynet.io.files import FilePath
from keynet.library.tags.fields import RefusalError, Slot, Splice
from keynet.library.tags.systems.id3_slots import id3_slots, with_inherited
from keynet.library.tags.systems.inheritance import genre_name
from keynet.library.tags.systems.surrounding import Surroundings

# A frame's sync bits, then a layer. AAC has the same bits and no layer.
_FRAME_START = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff]")
_ID3_START = re.compile(rb"ID3[\2-\4]\0.[\0-\x7f]{4}", re.DOTALL)
_SYSTEM_BYTES = 2**16


def load_mpeg_tags(path: FilePath, file: BinaryIO, around: Surroundings) -> "MpegTags | None":
    head = read_at(file, around.start, _SYSTEM_BYTES)
    if _FRAME_START.match(head):
        return MpegTags(around)
    # A recorded stream starts inside a frame, and some taggers leave litter before the first.
    first_frame = _find_frames(file, around.start)
    if first_frame is None or not _is_bare_stream(path, around.start):
        return None
    if _ID3_START.search(head, 0, first_frame - around.start) and not around.leading:
        raise RefusalError("its ID3 tag comes after stray bytes, and a new tag would hide it")
    return MpegTags(around)


def _find_frames(file: BinaryIO, start: int) -> int | None:
    from mutagen.mp3 import HeaderNotFoundError, MPEGInfo

    with suppress(HeaderNotFoundError):
        info = MPEGInfo(file, start)
        return None if info.sketchy else info.frame_offset
    return None


def _is_bare_stream(path: FilePath, start: int) -> bool:
    """Films and broadcasts hold the same frames, inside a container that a tag would break."""
    import av

    from keynet.io.pyav import open_input

    address = f"subfile,,start,{start},end,0,,:file:{Path(path).absolute()}"
    options = {"format_whitelist": "mp3", "protocol_whitelist": "subfile,file"}
    with suppress(av.FFmpegError), open_input(address, container_options=options):
        return True
    return False


class MpegTags:
    demuxer = "mp3"

    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self.older = {**around.id3v1, **around.ape.fields()}
        place, first = next(iter(around.leading.items()), ((0, 0), None))
        self.inherits = not (first and first.has_text())
        around.leading[place] = with_inherited(first, self.older)

    def slots(self) -> Iterator[Slot]:
        yield from id3_slots(self.around.id3_tags(), self.older)
        yield from self.around.ape.key_slots()

    def splices(self) -> Iterator[Splice]:
        # TagLib shows APEv2 where FFmpeg shows ID3v1, and both will show the one new tag.
        for name, text in self.around.id3v1.items() if self.inherits else ():
            if text != self.older[name].strip() and (name != "GENRE" or genre_name(text) != self.older[name]):
                raise RefusalError(f"its APEv2 and ID3v1 tags differ in {name}, and a new tag would hide one")
        return self.around.splices()
