"""Where each container keeps its tags. The container is told by its bytes."""

from pathlib import Path
from typing import BinaryIO

from keynet.io.audio.file_layout import read_at
from keynet.io.files import FilePath
from keynet.library.tags.containers.asf import ASF_HEADER, AsfTags
from keynet.library.tags.containers.chunks import CHUNKED_FORMS, ChunkTags
from keynet.library.tags.containers.flac import FlacTags
from keynet.library.tags.containers.mp4 import Mp4Tags
from keynet.library.tags.containers.mpeg import MpegTags, load_mpeg_tags
from keynet.library.tags.containers.ogg import load_ogg_tags
from keynet.library.tags.fields import RefusalError, Tags
from keynet.library.tags.systems.surrounding import Surroundings


def load_tags(path: FilePath, file: BinaryIO) -> Tags | None:
    """None for a container that has no field for the key."""
    around = Surroundings(file)
    head = read_at(file, around.start, 16)
    if (head[:4], head[8:12]) in CHUNKED_FORMS:
        # Old encoders wrapped MP3 files in RIFF. Programs go by the name, and so read the tag in front.
        is_wrapped = around.leading and Path(path).suffix.lower() in (".mp3", ".mp2")
        return MpegTags(around) if is_wrapped else ChunkTags(file, around)
    if head.startswith(b"fLaC"):
        return FlacTags(file, around)
    if head.startswith(b"OggS"):
        return load_ogg_tags(file, around)
    if head == ASF_HEADER or head[4:8] == b"ftyp":
        if around.start:
            raise RefusalError("it has an ID3 tag in front, which its format does not allow")
        return AsfTags(file) if head == ASF_HEADER else Mp4Tags(file)
    return load_mpeg_tags(path, file, around)
