"""Write other key finders' answers for a manifest's audio, as a table that evaluate.py reads.

python -m benchmarks.peers DATA/gtzan peers.csv
"""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from benchmarks.processes import PEERS, serving
from keynet.data.readers.manifest import read_manifest
from keynet.data.sources import FileSource
from keynet.errors import KeynetError
from keynet.io.text import write_csv


def write_answers(manifest: Path, table: Path) -> None:
    """A column for each peer, in lower case. A file that a peer fails on gets an empty cell."""
    pieces = read_manifest(manifest)
    rows: list[list[str | None]] = [[piece.name] for piece in pieces]
    for peer in PEERS:
        with serving(peer) as ask:
            for row, piece in zip(rows, tqdm(pieces, peer, disable=None), strict=True):
                assert isinstance(piece.source, FileSource)
                reply = ask(peer, piece.source.path)
                row.append(reply[0] if reply else None)
    write_csv(table, ["path", *map(str.lower, PEERS)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__.splitlines()[0])
    parser.add_argument("manifest", type=Path, help="a CSV file, or a folder with a manifest.csv")
    parser.add_argument("table", type=Path, help="the CSV file to write")
    options = parser.parse_args()
    try:
        write_answers(options.manifest, options.table)
    except (KeynetError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
