"""RIFF's INFO list: the only tag that some programs read in a WAV file. It has a comment and no key."""

import re
from collections.abc import Iterator

from keynet.library.tags.fields import BLANKS, guess_text, to_utf8
from keynet.library.tags.systems.id3v2 import Id3Tag
from keynet.library.tags.systems.inheritance import Inherited, text_in_id3

CHUNK_NAME = re.compile(rb"[ -~]{4}")
_HEADER_BYTES = 8
_NAMES = {
    b"INAM": "TITLE", b"IART": "ARTIST", b"IPRD": "ALBUM", b"ICMT": "COMMENT", b"ICRD": "DATE", b"IGNR": "GENRE",
    b"IPRT": "TRACKNUMBER", b"ITRK": "TRACKNUMBER", b"ICOP": "COPYRIGHT", b"ISFT": "ENCODING",
    b"ITCH": "ENCODEDBY", b"IENG": "ARRANGER", b"IBSU": "ARTISTWEBPAGE", b"IBPM": "BPM", b"IMUS": "COMPOSER",
    b"PRT1": "DISCSUBTITLE", b"IDIT": "ENCODINGTIME", b"ISRC": "ISRC", b"IPUB": "LABEL", b"ILNG": "LANGUAGE",
    b"IWRI": "LYRICIST", b"IMED": "MEDIA", b"ISTR": "PERFORMER", b"ICNT": "RELEASECOUNTRY", b"IEDT": "REMIXER",
}  # fmt: skip
_COPIED = (b"INAM", b"IART", b"IPRD", b"IGNR")


class InfoList:
    """`data` is what follows the word `INFO`. Every field but the comment keeps its bytes."""

    def __init__(self, data: bytes) -> None:
        self.data, self.is_changed = data, False

    @classmethod
    def from_id3(cls, tag: Id3Tag) -> "InfoList":
        """Some readers show only this list once a file has one, so a new one repeats the title and artist."""
        texts = {name: text_in_id3(tag, _NAMES[name]) for name in _COPIED}
        return cls(
            b"".join(_field(name, to_utf8(text)) for name, text in texts.items() if text.strip(BLANKS))
        )

    def fields(self) -> Inherited:
        texts = ((_NAMES[name], guess_text(value)) for name, value, _, _ in self._walk() if name in _NAMES)
        return {name: text for name, text in texts if text.strip(BLANKS)}

    def comment(self) -> str | None:
        return next((guess_text(value) for name, value, _, _ in self._walk() if name == b"ICMT"), None)

    def write_comment(self, text: str | None) -> None:
        old, start, end = next((each[1:] for each in self._walk() if each[0] == b"ICMT"), (b"", 0, 0))
        new = b""
        if text is not None:
            text = text.partition("\0")[0]
            stays_latin1 = to_utf8(guess_text(old)) != old and max(text, default="") <= "\xff"
            new = _field(b"ICMT", text.encode("latin-1") if stays_latin1 else to_utf8(text))
        self.data, self.is_changed = self.data[:start] + new + self.data[end:], True

    def _walk(self) -> Iterator[tuple[bytes, bytes, int, int]]:
        """Each field's name, value, start and end."""
        position = 0
        while position + _HEADER_BYTES <= len(self.data):
            start = position + _HEADER_BYTES
            end = start + int.from_bytes(self.data[position + 4 : start], "little")
            padded_end = end + ((end - start) % 2 and not CHUNK_NAME.match(self.data, end))
            yield (
                self.data[position : position + 4],
                self.data[start:end].partition(b"\0")[0],
                position,
                padded_end,
            )
            position = padded_end


def _field(name: bytes, value: bytes) -> bytes:
    return name + (len(value) + 1).to_bytes(4, "little") + value + bytes(2 - len(value) % 2)
