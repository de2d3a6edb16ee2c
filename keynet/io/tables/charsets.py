"""The text of a table or a playlist, in whichever encoding it was saved."""

import re
from pathlib import Path

from charset_normalizer import from_bytes

from keynet.errors import UnreadableFileError
from keynet.io.files import describe_error

# Paths and keys look like no language, so their looks would mislead: `F♯` would lose to `Fâ™¯`.
_RANKS = {"utf_8": 0, "utf_16_le": 2, "utf_16_be": 2}
_NOT_TEXT = re.compile("[\x00-\x06]")


def read_text(path: Path, encoding: str | None = None) -> str:
    r"""The file's text, with `\n` for every line end. A file that is not Unicode is in `encoding`, or cp1252."""
    return read_text_and_encoding(path, encoding)[0]


def read_text_and_encoding(path: Path, encoding: str | None = None) -> tuple[str, str]:
    """As `read_text`, and the name of the encoding that was taken."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UnreadableFileError(path, describe_error(error)) from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableFileError(path, "this is a workbook or an archive, not text; save it as CSV")
    encodings = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", encoding or "cp1252"]
    matches = from_bytes(data, cp_isolation=encodings, threshold=100, preemptive_behaviour=False)
    texts = [each for each in matches if not _NOT_TEXT.search(str(each))]
    match = min(texts, key=lambda each: _RANKS.get(each.encoding, 1), default=None)
    if match is None:
        raise UnreadableFileError(
            path, f"this is not a text file in UTF-8, UTF-16 or {encoding or 'cp1252'}; save it as UTF-8"
        )
    # Files that were joined have byte-order marks inside, and DOS ends a file with Ctrl-Z.
    text = str(match).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text, match.encoding
