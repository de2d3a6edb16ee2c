"""`keynet-export`: a checkpoint to a file that the key finder runs without torch."""

import argparse
import sys
from pathlib import Path

from keynet.errors import KeynetError
from keynet.io.files import describe_error
from keynet.io.text import terminal_text
from keynet.support.installation import needing


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="keynet-export",
        description="Export a checkpoint of model=keynet to one ONNX file, for keynet --model.",
        epilog="example: keynet-export outputs/run/model.ckpt mine.onnx",
    )
    parser.add_argument("checkpoint", metavar="CKPT", help="a file, pretrained-audio or pretrained-midi")
    parser.add_argument("output", metavar="OUT.onnx", type=Path, help="the file to write")
    options = parser.parse_args()
    if options.output.suffix.lower() != ".onnx":
        parser.error("the name of the output must end in .onnx")
    try:
        with needing("exporting"):
            from keynet.export.writing import export_checkpoint

            export_checkpoint(options.checkpoint, options.output)
    except KeynetError as error:
        sys.exit(f"error: {terminal_text(str(error))}")
    except OSError as error:
        sys.exit(terminal_text(f"error: {options.output}: {describe_error(error)}"))
    except KeyboardInterrupt:
        sys.exit(130)
