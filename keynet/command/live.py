"""`--live`: a line at each change of key, as a stream arrives."""

import json
import sys
from contextlib import nullcontext

from keynet.command.options import Options
from keynet.command.printing import clock_time, key_name
from keynet.command.processing import piped_stdin
from keynet.command.reporter import print_message, write_lines
from keynet.detection.estimate import Estimate, fields_of
from keynet.detection.listener import Listener
from keynet.detection.loading import load_audio_analyser
from keynet.errors import KeynetError
from keynet.io.audio import stream_live
from keynet.io.files import describe_error
from keynet.library.paths import STDIN


def follow_stream(options: Options) -> int:
    """Listen until the stream ends, and return the exit status."""
    (path,) = options.paths
    try:
        rate = load_audio_analyser(options.model).sample_rate
        listener = Listener(rate, model=options.model, sensitivity=options.sensitivity)
    except KeynetError as error:
        print_message("error", str(error))
        return 2
    try:
        # A named pipe is welcome here.
        opened = nullcontext(piped_stdin()) if path == STDIN else open(path, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        print_message("error", f"{path}: {describe_error(error)}")
        return 1
    key = None
    try:
        with opened as file:
            for block in stream_live(
                file, rate, options.raw, path, lambda text: print_message("warning", f"{path}: {text}")
            ):
                if (estimate := listener.feed(block)).key != key:
                    key = estimate.key
                    write_lines([_line(options, listener.time, estimate)])
    except KeynetError as error:
        print_message("error", str(error))
        return 1
    return 0


def _line(options: Options, time: float, estimate: Estimate) -> str:
    notation = options.output_notation()
    if options.json:
        fields = fields_of(estimate, notation, options.probabilities)
        return json.dumps({"path": options.paths[0], "time": round(time, 2), **fields})
    name = key_name(estimate.key, notation)
    if not sys.stdout.isatty():
        return f"{time:.2f}\t{name}"
    camelot = estimate.key.camelot if estimate.key else "-"
    return f"{clock_time(time):>7}  {name:<9} {camelot:<4} {estimate.confidence:>4.0%}"
