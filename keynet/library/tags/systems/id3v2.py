"""An ID3v2 tag of any version, in which every frame that is not written to keeps its bytes."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from keynet.io.audio.file_layout import ID3_HEADER_BYTES, read_synchsafe
from keynet.library.tags.fields import BLANKS, PADDING, RefusalError, Slot, damaged, other_key_slots

_FRAME_NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]?")
_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_FALSE_SYNC = re.compile(rb"\xff(?=[\0\xe0-\xff]|\Z)")
_LATIN1, _UTF16, _UTF16BE, _UTF8 = range(4)
_LARGEST_TEXT = 2**24
_V22_NAMES = {
    "TKEY": "TKE", "COMM": "COM", "TXXX": "TXX", "TIT1": "TT1", "GRP1": "GP1", "TIT2": "TT2", "TPE1": "TP1",
    "TPE2": "TP2", "TALB": "TAL", "TCON": "TCO", "TYER": "TYE", "TRCK": "TRK", "TPOS": "TPA", "TCOM": "TCM",
    "USLT": "ULT",
}  # fmt: skip
_FROM_V22 = {old: name for name, old in _V22_NAMES.items()}


class Text(NamedTuple):
    """The contents of a text frame. Zeros divide several values."""

    value: str
    description: str
    language: bytes
    encoding: int = _LATIN1


@dataclass
class Frame:
    name: str  # as in version 2.3
    stored: bytes  # with its header
    text: Text | None


class Id3Tag:
    def __init__(self, data: bytes) -> None:
        self.version, self.flags, self.size = data[3], data[5], len(data)
        self.is_changed = self.has_plain_sizes = False
        if self.version not in (2, 3, 4):
            raise RefusalError(f"its ID3 tag is of the unknown version 2.{self.version}")
        if self.version == 2 and self.flags & _EXTENDED:
            raise RefusalError("its ID3v2.2 tag is compressed")
        size = read_synchsafe(data[6:ID3_HEADER_BYTES])
        body = data[ID3_HEADER_BYTES : ID3_HEADER_BYTES + size]
        if len(body) < size:
            raise damaged("ID3 tag")
        if self.flags & _UNSYNCHRONISED and self.version < 4:
            body = _resynchronise(body)
        # Some taggers set the flag and write no extended header.
        if self.flags & _EXTENDED and not _FRAME_NAME.match(body):
            body = body[read_synchsafe(body[:4]) if self.version == 4 else 4 + int.from_bytes(body[:4]) :]
        self.frames, self.rest = self._split(body)
        if self.version == 4 and self.rest.strip(b"\0"):  # iTunes once wrote the sizes of version 2.3
            self.has_plain_sizes = True
            frames, rest = self._split(body)
            self.has_plain_sizes = len(frames) > len(self.frames) or not rest.strip(b"\0")
            if self.has_plain_sizes:
                self.frames, self.rest = frames, rest

    @classmethod
    def empty(cls, version: int) -> "Id3Tag":
        return cls(b"ID3" + bytes([version]) + bytes(6))

    def texts(self) -> Iterator[tuple[Frame, Text]]:
        return ((frame, frame.text) for frame in self.frames if frame.text)

    def has_text(self) -> bool:
        return any(text.value.strip(BLANKS) for _, text in self.texts())

    def find(self, name: str, description: str = "") -> tuple[Frame, Text] | None:
        wanted = (name, description)
        return next(
            (each for each in self.texts() if (each[0].name, each[1].description.lower()) == wanted), None
        )

    def key_slots(self, number: int, is_usual: bool = False) -> Iterator[Slot]:
        """`number` counts the file's ID3v2 tags from 0."""
        prefix = f"ID3#{number + 1}:" if number else "ID3:"
        for frame, text in self.texts():
            write = partial(self.rewrite, frame)
            if frame.name == "TKEY":
                # A tag that has changed already holds an older tag's key, which is not yet in the file.
                flags = {"is_usual": is_usual, "is_needed": self.is_changed, "is_short": True}
                yield Slot("key", f"{prefix}TKEY", text.value, write, **flags)
            elif frame.name == "TXXX":
                yield from other_key_slots(text.description, text.value, write, f"{prefix}TXXX:")

    def add(self, name: str, value: str | None, description: str = "", language: bytes = b"eng") -> None:
        # At the front, as some readers give up at a malformed frame.
        self.frames.insert(0, self._frame(name, Text(value or "", description, language)))
        self.is_changed = True

    def rewrite(self, frame: Frame, value: str | None) -> None:
        assert frame.text
        self.is_changed = True
        if value is None:
            self.frames = [other for other in self.frames if other is not frame]
            return
        new = self._frame(frame.name, frame.text._replace(value=value))
        frame.stored, frame.text = new.stored, new.text
        if frame.name == "TKEY":  # several keys become one
            first = next(other for other in self.frames if other.name == "TKEY" and other.text)
            self.frames = [other for other in self.frames if other is first or other.name != "TKEY"]

    def to_bytes(self, is_appended: bool = False) -> bytes:
        """Without an extended header, which would be out of date. Only a tag after the audio keeps its footer."""
        footer_flag = self.flags & _FOOTER if is_appended and self.version == 4 else 0
        body = b"".join(frame.stored for frame in self.frames)
        # Readers differ on what they make of litter after the frames, so it stays just where it was.
        has_litter = bool(self.rest.strip(b"\0"))
        body += self.rest if has_litter else b""
        if self.flags & _UNSYNCHRONISED and self.version < 4:
            body = _unsynchronise(body)
        if not has_litter and not footer_flag:
            room = self.size - ID3_HEADER_BYTES
            body += bytes(4 * (self.version == 2))  # TagLib misses a short last frame of this version
            body = body.ljust(room if len(body) <= room else len(body) + PADDING, b"\0")
        flags = self.flags & ~(_EXTENDED | _FOOTER) | footer_flag
        header = bytes([self.version, 0, flags]) + _synchsafe(len(body))
        return b"ID3" + header + body + (b"3DI" + header if footer_flag else b"")

    def _split(self, body: bytes) -> tuple[list[Frame], bytes]:
        width, header = (3, 6) if self.version == 2 else (4, 10)
        read_size = read_synchsafe if self.version == 4 and not self.has_plain_sizes else int.from_bytes
        frames, start = [], 0
        while _FRAME_NAME.fullmatch(body, start, start + width):
            end = start + header + read_size(body[start + width : start + 2 * width])
            if end > len(body):
                break
            name, stored = body[start : start + width].decode().rstrip("\0 "), body[start:end]
            name = _FROM_V22.get(name, name)
            is_text = name[0] == "T" or name in ("COMM", "USLT", "GRP1")
            frames.append(Frame(name, stored, _decode(name, self._contents(stored)) if is_text else None))
            start = end
        return frames, body[start:]

    def _contents(self, stored: bytes) -> bytes:
        """Nothing for a frame that is encrypted or cannot be unpacked."""
        if self.version == 2:
            return stored[6:]
        flags, data = stored[9], stored[10:]
        if self.version == 3:
            is_packed, is_encrypted = flags & 0x80, flags & 0x40
            extras = 4 * bool(is_packed) + bool(flags & 0x20)
        else:
            is_packed, is_encrypted = flags & 0x08, flags & 0x04
            extras = 4 * (flags & 0x01) + bool(flags & 0x40)
            if flags & 0x02 or self.flags & _UNSYNCHRONISED:
                data = _resynchronise(data)
        if is_encrypted:
            return b""
        try:
            return (
                zlib.decompressobj().decompress(data[extras:], _LARGEST_TEXT) if is_packed else data[extras:]
            )
        except zlib.error:
            return b""

    def _frame(self, name: str, text: Text) -> Frame:
        if self.version == 2 and name not in _V22_NAMES:
            raise RefusalError("its ID3v2.2 tag has no place for the fields of its other tags")
        data, flags = _encode(name, text, self.version), 0
        if self.version == 2:
            return Frame(name, _V22_NAMES[name].encode() + len(data).to_bytes(3) + data, text)
        if self.version == 4 and self.flags & _UNSYNCHRONISED:
            data, flags = _unsynchronise(data), 0x02
        is_synchsafe = self.version == 4 and not self.has_plain_sizes
        size = _synchsafe(len(data)) if is_synchsafe else len(data).to_bytes(4)
        return Frame(name, name.encode() + size + flags.to_bytes(2) + data, text)


def _decode(name: str, data: bytes) -> Text | None:
    if not data or data[0] > _UTF8:
        return None
    encoding, language = data[0], data[1:4] if name in ("COMM", "USLT") else b""
    data = data[1 + len(language) :]
    if encoding in (_LATIN1, _UTF8):
        parts = data.decode("latin-1" if encoding == _LATIN1 else "utf-8", "surrogateescape").split("\0")
    else:
        units = data[: len(data) // 2 * 2].decode("utf-16-be", "surrogatepass").split("\0")
        parts = [_from_utf16(part.encode("utf-16-be", "surrogatepass"), encoding) for part in units]
    description = parts.pop(0) if name in ("COMM", "USLT", "TXXX") else ""
    return Text("\0".join(parts).rstrip("\0"), description, language, encoding)


def _from_utf16(data: bytes, encoding: int) -> str:
    """Each value has its own byte order mark, if any."""
    is_big = data.startswith(b"\xfe\xff") or (encoding == _UTF16BE and not data.startswith(b"\xff\xfe"))
    return data.decode("utf-16-be" if is_big else "utf-16-le", "surrogatepass").removeprefix("\ufeff")


def _encode(name: str, text: Text, version: int) -> bytes:
    """In the encoding that the frame had, where that will do, so that its old text keeps its bytes."""
    parts = [text.description] * (name in ("COMM", "TXXX")) + text.value.split("\0")
    encoding = text.encoding
    if encoding == _LATIN1 and max("".join(parts), default="") > "\xff":
        encoding = _UTF8 if version == 4 else _UTF16
    joined = "\0".join("\ufeff" * (encoding == _UTF16) + part for part in parts)
    codec = ("latin-1", "utf-16-le", "utf-16-be", "utf-8")[encoding]
    data = joined.encode(codec, "surrogateescape" if encoding == _UTF8 else "surrogatepass")
    return bytes([encoding]) + (text.language.ljust(3, b"\0") if name == "COMM" else b"") + data


def _resynchronise(data: bytes) -> bytes:
    return data.replace(b"\xff\0", b"\xff")


def _unsynchronise(data: bytes) -> bytes:
    return _FALSE_SYNC.sub(b"\xff\0", data)


def _synchsafe(number: int) -> bytes:
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))
