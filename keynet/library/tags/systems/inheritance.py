"""Fields that a new tag takes over, as readers show only the best kind of tag that has any.

They go by their names in Vorbis comments, which are also TagLib's.
"""

import re
from collections.abc import Mapping

from keynet.library.tags.fields import BLANKS, RefusalError
from keynet.library.tags.systems.id3v2 import Id3Tag

Inherited = Mapping[str, str]  # zeros divide several values

_FRAMES = {
    "ALBUM": "TALB", "ALBUMARTIST": "TPE2", "ALBUMARTISTSORT": "TSO2", "ALBUMSORT": "TSOA", "ARTIST": "TPE1",
    "ARTISTSORT": "TSOP", "BPM": "TBPM", "COMMENT": "COMM", "COMPILATION": "TCMP", "COMPOSER": "TCOM",
    "CONDUCTOR": "TPE3", "COPYRIGHT": "TCOP", "DATE": "TDRC", "DISCNUMBER": "TPOS", "ENCODEDBY": "TENC",
    "ENCODING": "TSSE", "GENRE": "TCON", "GROUPING": "GRP1", "INITIALKEY": "TKEY", "ISRC": "TSRC",
    "LABEL": "TPUB", "LANGUAGE": "TLAN", "LENGTH": "TLEN", "LYRICIST": "TEXT", "MEDIA": "TMED",
    "REMIXER": "TPE4", "SUBTITLE": "TIT3", "TITLE": "TIT2", "TITLESORT": "TSOT", "TRACKNUMBER": "TRCK",
    "WORK": "TIT1",
}  # fmt: skip
_NAMES = {frame: name for name, frame in _FRAMES.items()} | {"TYER": "DATE"}
_NO_LANGUAGE = b"XXX"  # FFmpeg 9 adds any other to the name of the field


def best_id3_version(fields: Inherited) -> int:
    """More programs read 2.3, but it has no whole dates and no lists."""
    is_plain = re.fullmatch(r"\d{4}", fields.get("DATE", "0000")) and "\0" not in "".join(fields.values())
    return 3 if is_plain else 4


def add_to_id3(tag: Id3Tag, fields: Inherited) -> None:
    for name, value in reversed(list(fields.items())):
        frame = _FRAMES.get(name)
        if frame is None or (frame == "TKEY" and len(value) > 3):
            tag.add("TXXX", value, name)
        elif frame == "COMM":  # readers take one value from each
            for part in reversed(value.split("\0")):
                tag.add(frame, part, language=_NO_LANGUAGE)
        else:
            tag.add("TYER" if frame == "TDRC" and tag.version < 4 else frame, value)


def fields_of_id3(tag: Id3Tag) -> Inherited:
    fields: dict[str, str] = {}
    for frame, text in tag.texts():
        if not text.value.strip(BLANKS):
            continue
        name = text.description.upper() if frame.name == "TXXX" else _NAMES.get(frame.name)
        if not name or (text.description and frame.name != "TXXX") or not re.fullmatch("[ -<>-}]+", name):
            raise RefusalError(f"a new tag would hide the frame {frame.name} of the ID3 tag in front")
        value = genre_name(text.value) if name == "GENRE" else text.value
        fields[name] = f"{fields[name]}\0{value}" if name in fields else value
    return fields


def text_in_id3(tag: Id3Tag, name: str) -> str:
    """The first value of a field such as `TITLE`, or nothing."""
    found = tag.find(_FRAMES[name])
    text = found[1].value if found else ""
    return (genre_name(text) if name == "GENRE" else text).partition("\0")[0]


def genre_name(genre: str) -> str:
    """ID3 may give a genre by its number, as `(17)`."""
    from mutagen.id3 import TCON

    return "\0".join(TCON(text=genre.split("\0")).genres)
