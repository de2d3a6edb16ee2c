"""The command line."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from keynet.data.prepare.billboard import prepare_billboard
from keynet.data.prepare.fmak import prepare_fmak
from keynet.data.prepare.gtzan import prepare_gtzan
from keynet.data.prepare.midi_files import (
    prepare_atonal,
    prepare_nottingham,
    prepare_pop909,
    prepare_winterreise,
)
from keynet.data.prepare.note_tables import prepare_dcml, prepare_when_in_rome
from keynet.errors import KeynetError
from keynet.io.files import describe_error
from keynet.io.text import terminal_text

# Each takes SOURCE and the set's folder, and returns lines to print.
_MIDI_SETS = {
    "atonal": prepare_atonal,
    "dcml": prepare_dcml,
    "nottingham": prepare_nottingham,
    "pop909": prepare_pop909,
    "when_in_rome": prepare_when_in_rome,
    "winterreise": prepare_winterreise,
}
_NAMES = ("gtzan", "billboard", "fmak", *_MIDI_SETS)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m keynet.data.prepare",
        description="Convert a data set's public download into DATA/NAME, or DATA/midi/NAME. "
        "docs/development/data.md says what to download.",
    )
    parser.add_argument("name", metavar="NAME", choices=_NAMES, help=", ".join(_NAMES))
    parser.add_argument(
        "source", metavar="SOURCE", type=Path, help="the folder of downloads, unpacked or not"
    )
    parser.add_argument("data", metavar="DATA", type=Path, help="the collection's folder")
    parser.add_argument(
        "--without-test", action="store_true", help="leave out the test part of GTZAN's split"
    )
    options = parser.parse_args(arguments)
    source, data = options.source.expanduser(), options.data.expanduser()
    folder = data / "midi" / options.name if options.name in _MIDI_SETS else data / options.name
    try:
        if options.name == "gtzan":
            lines = prepare_gtzan(source, folder, with_test=not options.without_test)
        elif options.name in _MIDI_SETS:
            lines = _MIDI_SETS[options.name](source, folder)
        elif options.name == "fmak":
            lines = prepare_fmak(source, folder)
        else:
            lines = prepare_billboard(source, folder)
    except KeynetError as error:
        sys.exit(f"error: {terminal_text(str(error))}")
    except OSError as error:
        sys.exit(terminal_text(f"error: {error.filename or folder}: {describe_error(error)}"))
    except KeyboardInterrupt:
        sys.exit(130)
    print(*map(terminal_text, lines), sep="\n")


if __name__ == "__main__":
    logging.basicConfig(format="warning: %(message)s")
    main()
