"""FMAK: an expert's key for each track, joined to the chords that a recogniser found in its first minute."""

from pathlib import Path

from keynet.data.prepare.downloads import downloaded_files
from keynet.data.prepare.spelling import spelled
from keynet.data.readers.manifest import MANIFEST_NAME
from keynet.errors import UnreadableFileError
from keynet.io.atomic import replacing
from keynet.io.tables import read_table
from keynet.io.text import write_csv
from keynet.theory import parse_label

_KEYS = "fma_keys_metadata.csv"
# The artists are not given, but the ids of an album's tracks are mostly adjacent.
_IDS_IN_BLOCK, _BLOCKS_FOR_EACH_VALID = 1000, 5


def prepare_fmak(source: Path, folder: Path) -> list[str]:
    """Returns lines that say what was written, and what was left out."""
    rows, left_out = [], 0
    with downloaded_files(source, rf"{_KEYS}|[0-9]+\.lab", without=folder) as found:
        table = next((path for path in found if path.name == _KEYS), None)
        if table is None:
            raise UnreadableFileError(source, f"it lacks {_KEYS}")
        charts = {int(path.stem): path for path in found if path.parent.name == "chords" and path != table}
        for row in read_table(table, ("track_id", "key_and_mode")):
            if not row.cells["track_id"].isdecimal():
                raise row.error(f"track_id is {row.cells['track_id'][:60]!r}; expected a number")
            track, label = int(row.cells["track_id"]), row.parse("key_and_mode", parse_label)
            if track not in charts:
                left_out += 1
                continue
            name, block = f"{track:06}.chords.lab", track // _IDS_IN_BLOCK
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as temporary:
                temporary.write_bytes(charts[track].read_bytes())
            split = "train" if block % _BLOCKS_FOR_EACH_VALID else "valid"
            rows.append([name, spelled(label), f"block{block}", split])
    if not rows:
        raise UnreadableFileError(source, "it lacks the tracks' chords, such as chords/10.lab")
    write_csv(folder / MANIFEST_NAME, ["path", "key", "group", "split"], rows)
    lines = [f"{folder / MANIFEST_NAME}: {len(rows)} tracks"]
    return [*lines, f"left out: {left_out} that have no file of chords"] if left_out else lines
