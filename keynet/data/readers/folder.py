"""Music with no manifest and no labels: every audio file, MIDI file and score below a folder."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from keynet.data.piece import Piece
from keynet.data.readers._paths import distinct_names, existing_paths, in_corpus
from keynet.data.sources import FileSource
from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath, describe_error
from keynet.io.folders import find_music
from keynet.registry import DATASETS

logger = logging.getLogger(__name__)


@DATASETS.register("folder")
def read_folder(path: FilePath | Sequence[FilePath] | None = None) -> list[Piece]:
    """The files of one folder, or of several. Those that share a subfolder, such as an album, are a group."""
    folders = existing_paths(path, "a folder of music, or a list of them")
    pieces: dict[Path, Piece] = {}
    for folder, corpus in zip(folders, distinct_names(folders), strict=True):
        found = _pieces_below(folder)
        for piece in in_corpus(found, corpus) if len(folders) > 1 else found:
            assert isinstance(piece.source, FileSource)
            pieces.setdefault(piece.source.path.resolve(), piece)
    return list(pieces.values())


def _pieces_below(folder: Path) -> list[Piece]:
    if not folder.is_dir():
        raise UnreadableFileError(folder, "not a folder")
    pieces = []
    for found in find_music([str(folder)]):
        if isinstance(found, OSError):
            logger.warning("skipped %s: %s", found.filename, describe_error(found))
            continue
        name = Path(os.path.relpath(found, folder))
        group = name.parent if name.parent.name else name
        # With no label there is nothing to score, so nothing is held out.
        pieces.append(Piece(name.as_posix(), FileSource(Path(found)), None, (), group.as_posix(), "train"))
    if not pieces:
        raise UnreadableFileError(folder, "there is no audio or MIDI file, and no score, in this folder")
    return pieces
