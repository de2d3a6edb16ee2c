"""`keynet-export`: a checkpoint to a file that the key finder runs without torch."""

import argparse
import logging
import sys
from pathlib import Path

from keynet.errors import KeynetError
from keynet.io.files import describe_error
from keynet.io.outputs import refuse_input_as_output, writing_output
from keynet.registry import import_plugins
from keynet.support.installation import needing
from keynet.support.printable import terminal_text


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="keynet-export",
        description="Export the checkpoint of a key model to one ONNX file, for keynet --model.",
        epilog="example: keynet-export outputs/run/model.ckpt mine.onnx",
    )
    add = parser.add_argument
    add("checkpoint", metavar="CKPT", help="a file, or a shipped model such as pretrained-open-audio")
    add("output", metavar="OUT.onnx", type=Path, help="the file to write")
    add(
        "--plugins",
        metavar="MODULES",
        action="extend",
        type=lambda names: names.split(","),
        help="import your modules first, such as mine for mine.py; separate several with commas",
    )
    add(
        "--graph",
        action="store_true",
        help="write one ordinary ONNX graph, from samples to probabilities, for other programs",
    )
    add(
        "--global-only",
        action="store_true",
        help="export a model that finds local keys in its own way, which cannot be traced, without them",
    )
    options = parser.parse_args()
    if options.output.suffix.lower() != ".onnx":
        parser.error("the name of the output must end in .onnx")
    return options


def main() -> None:
    options = _parse()
    logging.basicConfig(format="warning: %(message)s")
    try:
        refuse_input_as_output(options.output, [options.checkpoint])
        with needing("exporting"):
            from keynet.export.graph import export_graph
            from keynet.export.writing import export_checkpoint

            import_plugins(options.plugins)
            with writing_output(options.output) as temporary:
                if options.graph:
                    export_graph(options.checkpoint, temporary)
                else:
                    export_checkpoint(options.checkpoint, temporary, options.global_only)
    except KeynetError as error:
        sys.exit(f"error: {terminal_text(str(error))}")
    except OSError as error:
        sys.exit(terminal_text(f"error: {options.output}: {describe_error(error)}"))
    except KeyboardInterrupt:
        sys.exit(130)
