"""The rule that a tagged copy must meet, as judged by two readers that had no part in writing it.

The audio is the same, each reader sees every field that it saw before, with the same value, and sees one key.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import av
from mutagen.aiff import AIFF
from mutagen.asf import ASF
from mutagen.flac import FLAC
from mutagen.id3 import ID3, TextFrame
from mutagen.mp4 import MP4
from mutagen.oggflac import OggFLAC
from mutagen.oggopus import OggOpus
from mutagen.oggspeex import OggSpeex
from mutagen.oggvorbis import OggVorbis
from mutagen.wave import WAVE

from keynet.errors import UnreadableFileError
from keynet.io.audio import stream_audio
from keynet.io.audio.file_layout import end_before_tags, skip_id3
from keynet.io.contents import copy_part
from keynet.io.pyav import open_input
from keynet.library.tags.fields import (
    BLANKS,
    RefusalError,
    Slot,
    from_utf8,
    guess_text,
    is_key_name,
    is_shared_name,
    to_utf8,
)
from keynet.library.tags.planning import Change, Request, find_keys

_MUTAGEN_READERS: dict[str, tuple[Any, ...]] = {
    "mp3": (ID3,),
    "wav": (WAVE,),
    "aiff": (AIFF,),
    "flac": (FLAC,),
    "ogg": (OggVorbis, OggOpus, OggFLAC, OggSpeex),
    "mov": (MP4,),
    "asf": (ASF,),
}
_COMPARISON_RATE = 11025
_TEXT_FIELD_NAME = re.compile(
    "comm|cmt|description|gro?u?p|gp1|ti?t1", re.IGNORECASE
)  # a comment or grouping

Fields = dict[str, str]  # several values are joined by semicolons, as FFmpeg does


class _View(NamedTuple):
    fields: Fields
    packets: bytes | None = None  # a digest of all that the decoders are given


def check_copy(
    original: Path, copy: Path, demuxer: str, changes: Sequence[Change], request: Request | None
) -> None:
    """Raise `RefusalError` unless `copy` differs by `changes` alone. There is no `request` when they are undone."""
    before, after = _ffmpeg_view(original, demuxer), _ffmpeg_view(copy, demuxer)
    # Equal packets decode alike. They can also differ by a trailing tag, or be beyond FFmpeg.
    has_same_packets = before.packets is not None and before.packets == after.packets
    if not has_same_packets and _samples_digest(original) != _samples_digest(copy):
        raise RefusalError("a tag would change its audio")
    views = (
        (before.fields, after.fields),
        (_mutagen_fields(original, demuxer), _mutagen_fields(copy, demuxer)),
    )
    for old_fields, new_fields in views:
        for name in old_fields | new_fields:
            # FFmpeg lists a name twice only while its two values differ.
            new = new_fields.get(name) or new_fields.get(re.sub(r"^stream \d+:", "", name), "")
            _compare(name, old_fields.get(name, ""), new, changes, request)
    values = [value for _, fields in views for value in fields.values()]
    # A reader shows one of a field's places, which need not hold the same text.
    for field in {change.field for change in changes} if request else ():
        starts = [_plain_start(change.new or "") for change in changes if change.field == field]
        if not any(start in value for start in starts for value in values):
            raise RefusalError(f"other programs would not find the new {field} among its tags")


def sound_digest(path: Path, demuxer: str) -> str:
    """Of the coded sound alone, so that it outlasts any program's changes to the tags and pictures."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        # FFmpeg may take a tag at the end for sound.
        sound = copy_part(file, skip_id3(file), end_before_tags(file, path.stat().st_size))
    with sound, suppress(av.FFmpegError, IndexError), open_input(sound, format=demuxer) as container:
        for packet in container.demux(container.streams.audio[0]):
            if packet.size:
                digest.update(memoryview(packet))
    return digest.hexdigest()[:32]


def _plain_start(text: str) -> str:
    """Readers differ on bytes that are not UTF-8, and on how they join several values."""
    return text.partition("\0")[0].encode("ascii", "replace").decode().partition("?")[0].strip(BLANKS)


def _compare(name: str, old: str, new: str, changes: Sequence[Change], request: Request | None) -> None:
    old_keys = {change.old for change in changes if change.field == "key"}
    if request is None:
        is_meant = is_key_name(name) or bool(_TEXT_FIELD_NAME.search(name))
    elif old_keys and is_key_name(name) and not is_shared_name(name):
        is_meant = True
        key, notation = request.key, request.notation
        others = new.replace(notation.spell(key), "") if ";" in notation.pattern else new
        slot = Slot("key", name, others.replace(";", "\0"), lambda _: None)
        if any(key not in each.keys for each in find_keys([slot], "key", notation, key)):
            raise RefusalError(f"its field {name!r} would go on naming another key")
    elif is_key_name(name):
        is_meant = bool(old_keys & set(old.split(";")))
    else:
        is_meant = _is_due_to([change for change in changes if change.field != "key"], old, new)
    if old and old != new and not is_meant:
        raise RefusalError(f"a tag would {'change' if new else 'hide'} its field {name[:40]!r}")


def _is_due_to(changes: Sequence[Change], old: str, new: str) -> bool:
    """Whether `new` holds all of `old` but for a key. FFmpeg joins the texts of several places into one."""
    if not changes:
        return False
    keys = []
    for change in changes:
        was, now = change.old or "", change.new or ""
        kept = next(was[start:] for start in range(len(was) + 1) if now.endswith(was[start:]))
        keys.append(was.removesuffix(kept))
    parts = (part.strip(BLANKS) for part in old.split(";"))
    return all(any(part.removeprefix(key).strip(BLANKS) in new for key in keys) for part in parts)


def _ffmpeg_view(path: Path, demuxer: str) -> _View:
    """The whole file, tags and all, and no other file that it may name."""
    try:
        container = open_input(
            f"file:{path.absolute()}", format=demuxer, container_options={"protocol_whitelist": "file"}
        )
    except av.FFmpegError:
        return _View({})
    with container:
        fields, digest = {}, hashlib.sha256()
        sources = [container.metadata, *(stream.metadata for stream in container.streams)]
        for number, metadata in enumerate(sources):
            for name, value in metadata.items():
                place = f"stream {number}:" if number > 1 or name.lower() in fields else ""
                fields[place + name.lower()] = guess_text(to_utf8(value)).strip(BLANKS)
        for stream in container.streams.audio:
            if codec := stream.codec_context:
                digest.update(f"{codec.name} {codec.sample_rate}".encode() + (codec.extradata or b""))
        try:
            for packet in container.demux():
                if packet.size:
                    digest.update(f"{packet.stream_index} {packet.pts}".encode())
                    digest.update(memoryview(packet))
        except (av.FFmpegError, IndexError):  # PyAV raises the second for a stream that starts late
            return _View(fields)
        return _View(fields, digest.digest())


def _samples_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    try:
        for block in stream_audio(path, _COMPARISON_RATE, lambda _: None):
            digest.update(block.tobytes())
    except UnreadableFileError as error:
        raise RefusalError(error.cause) from error
    return digest.digest()


def _mutagen_fields(path: Path, demuxer: str) -> Fields:
    for reader in _MUTAGEN_READERS[demuxer]:
        # On malformed files mutagen also lets out struct.error, IndexError and the like.
        with suppress(Exception), path.open("rb") as file:
            loaded = reader(file)
            tags = loaded if reader is ID3 else loaded.tags or {}
            return {name: ";".join(_texts(tags[name])).strip(BLANKS) for name in tags.keys()}  # noqa: SIM118
    return {}


def _texts(field: Any) -> Iterator[str]:
    for value in field if isinstance(field, list | TextFrame) else [field]:
        value = getattr(value, "value", value)  # of an ASF attribute
        yield (
            from_utf8(value) if isinstance(value, bytes) else value if isinstance(value, str) else repr(value)
        )
