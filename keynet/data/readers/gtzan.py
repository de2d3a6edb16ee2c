"""GTZAN (Tzanetakis and Cook, 2002) with Alexander Lerch's key labels."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

from keynet.data.piece import Piece
from keynet.data.readers._paths import CLIP_SUFFIXES, existing_path, find_files, is_file
from keynet.data.readers.manifest import MANIFEST_NAME, read_manifest
from keynet.data.sources import FileSource
from keynet.errors import UnreadableFileError
from keynet.io.files import FilePath
from keynet.io.tables import read_table
from keynet.io.tables.decimals import is_number, read_numbers
from keynet.registry import DATASETS
from keynet.theory import Label
from keynet.theory.spelling import key_from_a_based_index

CLIP = r"[a-z]+\.\d{5}"
LABEL_SUFFIX = ".lerch.txt"
_DEPTH = 5  # as in a clone of the labels: gtzan_key/gtzan_key/genres/blues/blues.00000.lerch.txt
_UNKNOWN = -1  # a modulation or an unknown key, which is not "no key"


@DATASETS.register("gtzan")
def read_gtzan(path: FilePath | None = None) -> list[Piece]:
    """The clips, found by name. Artists and splits come from a manifest.csv, where the folder has one."""
    folder = existing_path(path, "the folder that holds genres/ and gtzan_key/")
    labels = find_files(folder, CLIP, [LABEL_SUFFIX], _DEPTH)
    if not labels:
        raise UnreadableFileError(folder, "no key labels, such as gtzan_key/genres/pop/pop.00000.lerch.txt")
    audio = find_files(folder, CLIP, CLIP_SUFFIXES, _DEPTH)
    listed = read_manifest(folder) if is_file(folder / MANIFEST_NAME) else []
    listings = {PurePosixPath(piece.name).stem: piece for piece in listed}
    pieces = []
    for clip in sorted(labels.keys() | audio.keys()):
        genre = clip.partition(".")[0]
        file = audio.get(clip, folder / "genres" / genre / f"{clip}.wav")
        label = read_label(labels[clip]) if clip in labels else None
        piece = Piece(file.relative_to(folder).as_posix(), FileSource(file), label, columns={"genre": genre})
        listing = listings.get(clip, piece)
        pieces.append(replace(piece, group=listing.group, split=listing.split))
    return pieces


def read_label(path: Path) -> Label | None:
    rows = read_table(path, ["key"], fit=lambda cells: len(cells) == 1 and is_number(cells[0]))
    if len(rows) != 1:
        raise UnreadableFileError(path, f"expected one key number; found {len(rows)} lines")
    [[number]] = read_numbers(rows, ["key"])
    if number == _UNKNOWN:
        return None
    if not number.is_integer():
        raise rows[0].error(f"unknown key number {number:g}; expected a whole number")
    return Label.of_key(rows[0].parse("key", lambda _: key_from_a_based_index(int(number))))
